import { describe, expect, test } from "vitest";
import { type Medium, SMALL_MEDIA } from "../../../scripts/bench/cuts/media.ts";
import { FAILING, FAILING_NEXT } from "../../../scripts/bench/cuts/mishaps.ts";
import { Rig } from "../../../scripts/bench/cuts/rig.ts";
import { RowsModel } from "../../../scripts/bench/cuts/rows-model.ts";
import { SCENARIOS, WORKLOADS } from "../../../scripts/bench/cuts/scenarios.ts";
import {
  cutAtEveryOperation,
  expectRecovery,
  mishapAtEveryOperation,
} from "../../../scripts/bench/cuts/sweep.ts";
import { ChainField } from "../../../firmware/format/chain.ts";

const withBad = (medium: Medium, badBlocks: number[]): Medium => ({
  ...medium,
  options: { ...medium.options, blockCount: 24, badBlocks },
});

function logging(medium: Medium): [Rig, RowsModel] {
  const model = new RowsModel({ ...WORKLOADS.mixed, rows: 30 });
  const rig = new Rig(medium, [model]);
  rig.boot();
  return [rig, model];
}

describe.each(SMALL_MEDIA)("$name", (medium) => {
  test.each([[[0, 1]], [[0, 1, 6, 7, 23]]])("works past full with blocks %j bad from the start", (bad) => {
    const [rig] = logging(withBad(medium, bad));
    rig.workUntil(() => rig.log.chains[2][ChainField.First] > 40);
    rig.reset();
    expectRecovery(rig);
    expect(rig.reader().store.status().badBlocks).toBe(bad.length);
  });

  test("a first format with blocks 0 and 1 bad can be cut anywhere", () => {
    expect(cutAtEveryOperation(SCENARIOS[0], withBad(medium, [0, 1, 6])).program).toBeGreaterThan(10);
  });

  const scenarios = SCENARIOS.filter(({ name }) =>
    /^(first|append|journal into|map into a new|refresh)/.test(name),
  );
  test.each([FAILING, FAILING_NEXT])("a $name at any write costs no row and no error", (mishap) => {
    for (const scenario of scenarios)
      expect(mishapAtEveryOperation(scenario, medium, mishap)).toBeGreaterThan(5);
  });

  test("an index page that is tried again in another block can be cut anywhere", () => {
    const index = SCENARIOS.find(({ name }) => name === "index")!;
    let failures = 0;
    function act(rig: Rig): void {
      let hasFailed = false;
      rig.watch = (kind, page) => {
        const { indexing } = rig.store ? rig.log : {};
        if (
          hasFailed ||
          kind !== "program" ||
          !indexing?.[ChainField.Open] ||
          !(page % rig.chip.pagesPerBlock)
        )
          return;
        FAILING.strike(rig, page);
        hasFailed = true;
        failures++;
      };
      index.act(rig);
    }
    cutAtEveryOperation({ ...index, act }, medium);
    expect(failures).toBeGreaterThan(0);
  });

  test.each(["program", "erase"] as const)("a block that fails to %s is retired for good", (only) => {
    const [rig] = logging(withBad(medium, []));
    rig.chip.failBlock(10, { only });
    rig.workUntil(() => rig.log.chains[2][ChainField.First]);
    rig.close();
    rig.reset();
    // A card erases by itself, so only its writes can fail.
    const isBad = only === "program" || rig.chip.medium !== "sd";
    expect(rig.reader().store.status().badBlocks).toBe(+isBad);
    rig.check();
  });

  test("a medium that wears out says so, and keeps what it has", () => {
    const [rig, model] = logging(medium);
    rig.work(20);
    for (let block = 0; block < rig.chip.blockCount; block++) rig.chip.failBlock(block);
    rig.work(3);
    expect(new Set(rig.errors.map(({ code }) => code))).toEqual(new Set(["WORN_OUT"]));
    expect(model.offer(rig)).toBe(false);
    expect(model.read(rig).numbers.length).toBeGreaterThanOrEqual(600);
    rig.pass(60_000);
    expect(rig.clock.pendingTimers).toBe(0);
    rig.expected = ["WORN_OUT"];
    rig.reset();
    rig.check();
    rig.boot();
    expect(model.read(rig).numbers.length).toBeGreaterThanOrEqual(600);
  });
});
