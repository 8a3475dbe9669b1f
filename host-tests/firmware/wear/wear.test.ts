// Levelling in a whole store: a record that is rewritten all the time, beside rows that lie still.
import { describe, expect, test } from "vitest";
import { addSpare, readPlace } from "../../../firmware/blocks/allocator.ts";
import { appendPage, readChain } from "../../../firmware/blocks/chain.ts";
import { moveBlock } from "../../../firmware/blocks/move.ts";
import type { Page } from "../../../firmware/blocks/page.ts";
import { locate } from "../../../firmware/blocks/table.ts";
import { createChain, type Place } from "../../../firmware/blocks/volume.ts";
import { ChainField, FIRST_LOG_CHAIN, RECORDS_CHAIN } from "../../../firmware/format/chain.ts";
import { Use } from "../../../firmware/format/map.ts";
import { Header } from "../../../firmware/format/page.ts";
import { wake } from "../../../firmware/queue/queue.ts";
import { restOf } from "../../../firmware/runtime/numbers.ts";
import type { WearOptions } from "../../../firmware/wear/api.ts";
import { level } from "../../../firmware/wear/wear.ts";
import { seededRandom } from "../../../hal/fake/random.ts";
import { type Medium, SMALL_MEDIA } from "../../../scripts/bench/cuts/media.ts";
import { Rig } from "../../../scripts/bench/cuts/rig.ts";
import { RowsModel } from "../../../scripts/bench/cuts/rows-model.ts";
import { cutAtEveryOperation, type Scenario } from "../../../scripts/bench/cuts/sweep.ts";
import { counter, RecordsModel } from "../records/model.ts";

const [NAND] = SMALL_MEDIA;
const models = (): [RecordsModel, RowsModel] => [
  new RecordsModel(counter),
  new RowsModel({ name: "rows", rows: 20 }),
];
const update = (rig: Rig): void => rig.models[0].step(rig);
const log = (rig: Rig): void => rig.models[1].step(rig);
const chain = (rig: Rig, id = FIRST_LOG_CHAIN) => rig.log.chains[id];
const firstPage = (rig: Rig, id?: number): number =>
  locate(rig.log, chain(rig, id), chain(rig, id)[ChainField.First]);

function boot(rig: Rig, options?: WearOptions): void {
  rig.boot();
  if (options) level(rig.store, options);
}

function repeat(rig: Rig, step: (rig: Rig) => void, isReached: () => boolean): void {
  for (let steps = 0; !isReached(); step(rig)) if (steps++ > 5000) throw new Error("It never got there");
}

/** Levelling gets the turn that an erase would give it. */
function giveTurn({ log: volume }: Rig): void {
  volume.onErase!(0);
  volume.chore = true;
  wake(volume);
}

function withStillRows(
  medium: Medium,
  pages: number,
  options?: WearOptions,
  rig = new Rig(medium, models()),
): Rig {
  boot(rig, options);
  repeat(rig, log, () => chain(rig)[ChainField.Head] >= pages);
  rig.flush();
  return rig;
}

/** By block, as the store knows them. */
function countsOf(rig: Rig): number[] {
  const volume = rig.log;
  rig.pass(1000);
  return Array.from(volume.table, (_, block) => {
    const spare = volume.spares.find((place) => place.block === block);
    return (spare ?? rig.wait<Place>((done) => readPlace(volume, block, done))).wear;
  });
}

/** Leaves out the anchors, which the allocator does not hand out. */
const pooled = (rig: Rig, counts: ArrayLike<number>): number[] =>
  Array.from(counts).filter((_, block) => rig.log.table[block] !== Use.Anchor);

describe.each(SMALL_MEDIA)("on $name", (medium) => {
  test("the blocks under still rows take their share of the wear, across reboots", () => {
    const life = 24;
    const [off, on] = [undefined, { life }].map((options) => {
      const rig = withStillRows(medium, 70, options);
      rig.close();
      let updates = 0;
      for (; rig.log.wear < life; update(rig)) {
        if (updates++ % 400) continue;
        rig.reset();
        boot(rig, options);
      }
      rig.check();
      // A card has no erases to count.
      const counts = medium.chip === "sd" ? countsOf(rig) : rig.chip.eraseCounts;
      return { updates, least: Math.min(...pooled(rig, counts)) };
    });
    expect(off.least).toBeLessThan(3);
    expect(on.least).toBeGreaterThan(life / 2);
    expect(on.updates).toBeGreaterThan(1.15 * off.updates);
  });

  const scenario: Scenario = {
    name: "a move",
    models,
    prepare(rig) {
      withStillRows(medium, 1, undefined, rig).close();
      boot(rig);
      repeat(rig, update, () => chain(rig, RECORDS_CHAIN)?.[ChainField.Wear] > 7);
      rig.close();
    },
    act(rig) {
      const rows = rig.models[1] as RowsModel;
      boot(rig, { life: 8 });
      const page = firstPage(rig);
      const isMoving = (): boolean => rig.log.table.includes(Use.Moving);
      repeat(rig, () => (giveTurn(rig), rig.run(Infinity, isMoving)), isMoving);
      // The block grows while it is being moved.
      for (let row = 0; row < 80; row++) rows.offer(rig, row % 40 === 39);
      rig.run(Infinity, () => !rig.log.working);
      expect(firstPage(rig)).not.toBe(page);
    },
  };
  test("a move loses nothing, wherever it is cut", () => {
    expect(cutAtEveryOperation(scenario, medium).program).toBeGreaterThan(30);
  });
});

test.each(SMALL_MEDIA.slice(0, 2))(
  "erase counts on $name are exact, and cuts never set one back",
  (medium) => {
    const rig = withStillRows(medium, 20, { life: 10 });
    const random = seededRandom(3);
    const cuts = 40;
    repeat(rig, update, () => rig.log.wear > 6);
    expect(pooled(rig, countsOf(rig))).toEqual(pooled(rig, rig.chip.eraseCounts));
    rig.close();
    boot(rig);
    let known = pooled(rig, countsOf(rig));
    for (let cut = 0; cut < cuts; cut++) {
      // Each cut strikes an erase, or one of the two operations after it.
      let erases = 1 + Math.floor(random() * 3);
      rig.watch = (kind) =>
        void (kind === "erase" && !--erases && rig.chip.cutAt(1 + Math.floor(random() * 3)));
      rig.untilCut(() => repeat(rig, update, () => false));
      boot(rig, { life: 10 });
      const counts = pooled(rig, countsOf(rig));
      expect(counts.filter((count, at) => count < known[at] - 1)).toEqual([]);
      known = counts.map((count, at) => Math.max(count, known[at]));
    }
    // Only the erases since the last map can go uncounted.
    const missed = pooled(rig, rig.chip.eraseCounts).map((erases, at) => Math.abs(erases - known[at]));
    expect(missed.reduce((sum, erases) => sum + erases)).toBeLessThan(2 * cuts);
    rig.check();
  },
);

test("a block that a cut left blank, unknown to the map, does not pass for new", () => {
  const rig = withStillRows(NAND, 1);
  const { table, flash } = rig.log;
  repeat(rig, update, () => rig.log.wear > 6);
  rig.pass(1000);
  const block = table.indexOf(Use.Free);
  const erases = rig.chip.eraseCounts[block];
  rig.wait((done) => flash.erase(block, done));
  rig.reset();
  rig.mount({}, { readOnly: true });
  expect(erases).toBeGreaterThan(4);
  expect(countsOf(rig)[block]).toBeGreaterThanOrEqual(erases - 1);
});

test("a page that is full to the last byte moves to a block whose count takes more bytes", () => {
  const rig = new Rig(NAND, []);
  rig.boot();
  const volume = rig.log;
  const full = createChain(volume, [RECORDS_CHAIN]);
  let text = "";
  const lead = (roomBytes: number): string => (text = "x".repeat(roomBytes));
  rig.pass(1000);
  rig.wait<number>((done) => appendPage(volume, full, { lead, body: "", ageSeconds: 0, leave: 0 }, done));
  rig.wait((done) => addSpare(volume, done));
  volume.spares[0].wear = 99_999;
  const block = firstPage(rig, RECORDS_CHAIN) / volume.flash.pagesPerBlock;
  rig.wait((done) => moveBlock(volume, block, (step, next) => step(next), done));
  const page = rig.wait<Page>((done) => readChain(volume, full, 0, done));
  expect(page.header![Header.Wear]).toBe(100_000);
  expect(Buffer.from(restOf(page)).toString()).toBe(text);
});

test("without levelling too, a full log wears its blocks evenly", () => {
  const rig = new Rig({ ...SMALL_MEDIA[1], options: { blockCount: 32 } }, []);
  const random = seededRandom(1);
  const steps = [Int32Array.from({ length: 100 }, () => random() * 1e9)];
  rig.mount({ s: { channels: { a: {} } } });
  for (let hour = 0; rig.log.wear < 12; hour++) {
    rig.store.stream("s").appendBatch({ steps, time: Date.UTC(2026, 0, 1, hour), every: 36_000 });
    rig.pass(10_000);
  }
  const erases = pooled(rig, rig.chip.eraseCounts).sort((a, b) => a - b);
  expect(erases[erases.length >> 1]).toBeGreaterThanOrEqual(10);
});

test("records that lie still are moved too", () => {
  const rig = new Rig(NAND, models());
  const records = rig.models[0] as RecordsModel;
  withStillRows(NAND, 20, undefined, rig);
  records.create(rig, "still", new Uint8Array(1000).fill(7));
  const pages = [firstPage(rig), firstPage(rig, RECORDS_CHAIN)];
  const volume = rig.log;
  level(rig.store, { life: 20_000 });
  // As if the chip had been in use for long since.
  volume.stamp *= 2;
  for (let turn = 0; turn < 40; turn++) {
    for (const spare of volume.spares) spare.wear = Math.max(spare.wear, 15_000);
    volume.wear = Math.max(volume.wear, 15_000);
    giveTurn(rig);
    rig.pass(1000);
  }
  expect(firstPage(rig)).not.toBe(pages[0]);
  expect(firstPage(rig, RECORDS_CHAIN)).not.toBe(pages[1]);
  rig.check();
});

test("a young chip is not even read, and levelling leaves no timer", () => {
  const [off, on] = [undefined, {}].map((options) => {
    const rig = withStillRows(NAND, 20, options);
    repeat(rig, update, () => rig.store.status().wear > 3);
    rig.pass(10_000);
    expect(rig.clock.pendingTimers).toBe(0);
    return rig.chip.counters;
  });
  expect(on).toEqual(off);
});

test("closing the store gives up a move, and frees its block", () => {
  const rig = withStillRows(NAND, 20, { life: 12 });
  const { table } = rig.log;
  repeat(rig, update, () => table.includes(Use.Moving));
  const chained = table.filter((use) => use >= Use.Chained + FIRST_LOG_CHAIN * table.length);
  const blocks = Array.from(chained, (use) => table.indexOf(use));
  rig.close();
  expect(Array.from(chained, (use) => table.indexOf(use))).toEqual(blocks);
  expect(table).not.toContain(Use.Moving);
  rig.check();
});

test.each(SMALL_MEDIA)("a worn-out $name turns read-only, says so, and stays readable", (medium) => {
  const rig = withStillRows(medium, 20, { life: 12 });
  rig.expected = ["WORN_OUT"];
  const isWorn = (): boolean => rig.errors.length > 0;
  rig.watch = (kind, page) => {
    const block = Math.floor(page / rig.chip.pagesPerBlock);
    if (kind === "erase" && rig.chip.eraseCounts[block] >= 12) rig.chip.failBlock(block);
  };
  // The listener is told once. So is the caller, if its update was under way.
  const told = rig.attempt(() => repeat(rig, update, isWorn)) ? 1 : 2;
  rig.pass(10_000);
  expect(rig.errors.map(({ code }) => code)).toEqual(Array(told).fill("WORN_OUT"));
  const { programs, erases } = rig.chip.counters;
  expect(() => update(rig)).toThrow("WORN_OUT");
  expect((rig.models[1] as RowsModel).offer(rig)).toBe(false);
  expect(rig.wait((done) => rig.store.records!.read("count", done as never))).toHaveLength(2);
  expect(rig.chip.counters).toMatchObject({ programs, erases });
  rig.check();
});

test.each([{ life: 0 }, { life: NaN }, { lambda: 0 }, { lambda: 101 }])("%j is refused", (options) => {
  expect(() => boot(new Rig(NAND, []), options)).toThrow("BAD_ARGUMENT");
});
