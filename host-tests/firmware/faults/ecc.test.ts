import { expect, test } from "vitest";
import { locate } from "../../../firmware/blocks/table.ts";
import type { Volume } from "../../../firmware/blocks/volume.ts";
import { ChainField, FIRST_LOG_CHAIN, JOURNAL_CHAIN } from "../../../firmware/format/chain.ts";
import { chipPage, type Medium, SMALL_MEDIA } from "../../../scripts/bench/cuts/media.ts";
import { Rig } from "../../../scripts/bench/cuts/rig.ts";
import { RowsModel } from "../../../scripts/bench/cuts/rows-model.ts";
import { WORKLOADS } from "../../../scripts/bench/cuts/scenarios.ts";

/** This part tells a few corrected bits from many. */
const MEDIUM: Medium = { ...SMALL_MEDIA[0], chip: "gd5f1gq4ue" };

const inChain = (volume: Volume, id: number, ordinal: number): number =>
  locate(volume, volume.chains[id], ordinal);

const PAGES: Record<string, (volume: Volume) => number[]> = {
  "old rows": (volume) => [inChain(volume, FIRST_LOG_CHAIN, 3)],
  "the newest rows": (volume) => [
    inChain(volume, FIRST_LOG_CHAIN, volume.chains[FIRST_LOG_CHAIN][ChainField.Tail] - 2),
  ],
  "the journal": (volume) => [
    inChain(volume, JOURNAL_CHAIN, volume.chains[JOURNAL_CHAIN][ChainField.Tail] - 1),
  ],
  "the map": ({ map, flash }) => [1, 2].map((back) => map!.block * flash.pagesPerBlock + map!.page - back),
  "the anchor": ({ anchor, flash }) =>
    [1, 2].map((back) => anchor!.block * flash.pagesPerBlock + anchor!.page - back),
};

/** A store that has lost its power, and the chip's numbers for those pages of it. */
function logged(place: string): [Rig, RowsModel, number[]] {
  const model = new RowsModel(WORKLOADS.mixed);
  const rig = new Rig(MEDIUM, [model]);
  rig.boot();
  rig.work(70);
  rig.reset();
  return [rig, model, PAGES[place](rig.log).map((page) => chipPage(MEDIUM, rig.chip, page))];
}

test("corrected reads are counted, and nothing is rewritten for them", () => {
  const [rig, model, [page]] = logged("old rows");
  rig.chip.setReadQuality(page, "corrected");
  rig.boot();
  rig.pass(1000);
  expect(rig.store.status().corrected).toBe(0);
  const { programs } = rig.chip.counters;
  expect(model.read(rig).numbers).toHaveLength(model.offered);
  rig.pass(1000);
  expect(rig.store.status().corrected).toBeGreaterThan(0);
  expect(rig.chip.counters.programs).toBe(programs);
});

test.each(Object.keys(PAGES))(
  "a page of %s that is near its ECC limit is rewritten before it dies",
  (place) => {
    const [rig, model, pages] = logged(place);
    for (const page of pages) rig.chip.setReadQuality(page, "near-limit");
    rig.boot();
    model.read(rig);
    rig.pass(1000);
    rig.reset();
    for (const page of pages) {
      if (rig.chip.cells.get(page).quality) rig.chip.setReadQuality(page, "uncorrectable");
    }
    rig.check();
  },
);

test("an uncorrectable page is reported by each query, and by reclaim as it passes", () => {
  const [rig, model, [page]] = logged("old rows");
  rig.chip.setReadQuality(page, "uncorrectable");
  rig.boot();
  const { numbers, report } = model.read(rig);
  const lost = model.offered - numbers.length;
  expect(report.damaged).toBe(1);
  expect(lost).toBeGreaterThan(0);

  rig.workUntil(() => rig.log.chains[FIRST_LOG_CHAIN][ChainField.First] > 3);
  const later = model.read(rig);
  expect(rig.errors.map(({ code }) => code)).toEqual(["DAMAGED"]);
  expect(later.report.damaged).toBe(0);
  expect(later.numbers.length + later.report.rolledUp!.rows).toBe(model.offered - lost);
});
