import { describe, expect, test } from "vitest";
import { ChainField, JOURNAL_CHAIN } from "../../../firmware/format/chain.ts";
import { ANCHOR_CANDIDATES, Use } from "../../../firmware/format/map.ts";
import { powerGated } from "../../../scripts/bench/cuts/power-gated.ts";
import { chipPage, type Medium, REAL_MEDIA, SMALL_MEDIA } from "../../../scripts/bench/cuts/media.ts";
import { liveThroughCuts } from "../../../scripts/bench/cuts/random-cuts.ts";
import { Rig } from "../../../scripts/bench/cuts/rig.ts";
import { RowsModel, type Workload } from "../../../scripts/bench/cuts/rows-model.ts";
import { WORKLOADS } from "../../../scripts/bench/cuts/scenarios.ts";
import { expectRecovery } from "../../../scripts/bench/cuts/sweep.ts";

function logging(medium: Medium, workload: Workload = WORKLOADS.urgent): Rig {
  const rig = new Rig(medium, [new RowsModel(workload)]);
  rig.boot();
  rig.work(5);
  return rig;
}

describe.each(REAL_MEDIA)("with the pages and blocks of a real $name", (medium) => {
  test("random cuts cost no confirmed row", () => {
    const { cuts, confirmedRows } = liveThroughCuts(3, 60, medium);
    expect(cuts.program).toBeGreaterThan(15);
    expect(confirmedRows).toBeGreaterThan(60);
  });

  test("a board that loses its power after each reading keeps them all", () => {
    expect(powerGated(medium, 120).rows).toBe(120);
  });
});

test("a board that loses its power after each reading still reclaims once its chip is full", () => {
  expect(powerGated(SMALL_MEDIA[1], 3500).rows).toBe(3500);
});

test("a brown-out that tears map after map never costs the last whole one", () => {
  const rig = logging(REAL_MEDIA[0]);
  const volume = rig.log;
  rig.workUntil(() => volume.map === volume.anchor && volume.chains[JOURNAL_CHAIN][ChainField.First]);
  rig.reset();
  for (let boot = 0; boot < 8; boot++) {
    rig.watch = (kind) => kind === "program" && rig.chip.cutAt(1, "good-then-bad");
    const wasCut = rig.untilCut(() => {
      rig.boot();
      rig.work();
    });
    expect(wasCut).toBe(true);
    const decayed = rig.fork();
    decayed.chip.decay();
    decayed.check();
  }
});

test.each(SMALL_MEDIA)(
  "on $name, a map that has left one of the first blocks is not taken for an anchor",
  (medium) => {
    const rig = logging({ ...medium, options: { ...medium.options, blockCount: 20 } });
    const volume = rig.log;
    const isLow = (): boolean =>
      volume.map!.block < ANCHOR_CANDIDATES && volume.table[volume.map!.block] === Use.Map;
    for (const wanted of [true, false]) rig.workUntil(() => !(volume.isStale = isLow() !== wanted));
    rig.work(40);
    rig.reset();
    rig.check();
  },
);

/** Boots many times. Each time, the power goes in the write that follows a page of that chain. */
function expectNoWaste(rig: Rig, chain: number): void {
  const { free } = rig.log;
  rig.reset();
  for (let boot = 0; boot < 60; boot++) {
    let isInChain = false;
    rig.watch = (kind, page) => {
      if (kind !== "program") return;
      if (isInChain) rig.chip.cutNow();
      const { table } = rig.log;
      const use = table[Math.floor(page / rig.chip.pagesPerBlock)] - Use.Chained;
      isInChain = Math.floor(use / table.length) === chain;
    };
    const wasCut = rig.untilCut(() => {
      rig.boot();
      rig.workUntil(() => false);
    });
    expect(wasCut).toBe(true);
  }
  expect(rig.reader().store.status().freeBlocks).toBeGreaterThanOrEqual(free - 2);
  rig.expected = ["QUEUE_FULL"];
  expectRecovery(rig);
}

describe.each(SMALL_MEDIA)("on $name, brown-outs use up no blocks", (medium) => {
  test("in the journal's rewrite", () => expectNoWaste(logging(medium), JOURNAL_CHAIN));

  test("in reclaim", () => {
    const rig = logging(medium, WORKLOADS.paged);
    rig.workUntil(() => rig.log.chains[2][ChainField.First] && rig.log.free < rig.log.lowWater + 1);
    expectNoWaste(rig, 3);
  });
});

test("a boot writes a map before any page, since a card keeps the pages of earlier boots", () => {
  const rig = logging(SMALL_MEDIA[2]);
  rig.close();
  rig.reset();
  rig.boot();
  const { table } = rig.log;
  const uses: number[] = [];
  rig.watch = (kind, page) =>
    kind === "program" && uses.push(table[Math.floor(page / rig.chip.pagesPerBlock)]);
  rig.work();
  expect(uses[0]).toBeLessThan(Use.Chained);
  expect(uses.at(-1)).toBeGreaterThanOrEqual(Use.Chained);
});

test("a pointer that cuts may have left unstable is written again before a row depends on it", () => {
  const [medium] = SMALL_MEDIA;
  const model = new RowsModel(WORKLOADS.urgent);
  const rig = new Rig(medium, [model]);
  rig.boot();
  const { map: first } = rig.log;
  while (rig.log.map === first) {
    rig.log.isStale = true;
    rig.flush();
  }
  const { map, anchor, pagesPerBlock } = rig.log;
  expect([map!.page, map === anchor]).toEqual([2, false]);
  rig.reset();
  rig.boot();
  rig.work(5);
  rig.flush();
  rig.reset();
  for (const back of [1, 2]) {
    const page = chipPage(medium, rig.chip, anchor!.block * pagesPerBlock + anchor!.page - back);
    rig.chip.setReadQuality(page, "uncorrectable");
  }
  rig.check();
  expect(model.confirmed).toBeGreaterThanOrEqual(5);
});
