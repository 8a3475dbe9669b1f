import { expect, test } from "vitest";
import type { Condition } from "../../../firmware/api.ts";
import { infoOf } from "../../../firmware/store/inspect.ts";
import { DAY, HOUR, Rig, START_MS, tinyNand } from "./rig.ts";

function logged(count: number, pace?: number) {
  const rig = new Rig(tinyNand(128), { s: { channels: { v: { step: 0.1 } } } }, pace);
  rig.fill(count, (row) => [[row / 10]]);
  return rig;
}

test("an empty stream, and an empty range, give nothing", () => {
  for (const [rig, options] of [
    [logged(0), {}],
    [logged(500), { from: START_MS + 9000, to: START_MS }],
    [logged(500), { last: 0 }],
  ] as const) {
    expect(rig.rows(options).items).toEqual([]);
    expect(rig.summaries(options).items).toEqual([]);
    expect(rig.summaries({ ...options, every: "1h" }).items).toEqual([]);
  }
});

test("a channel may be called what every object has", () => {
  const rig = new Rig(tinyNand(32), { s: { channels: { constructor: {}, valueOf: {} } } as never });
  rig.fill(2, (row) => [[row, 5]]);
  expect(Object.entries(rig.summaries().items[0].channels)).toEqual([
    ["constructor", { count: 2, min: 0, max: 1, mean: 0.5 }],
    ["valueOf", { count: 2, min: 5, max: 5, mean: 5 }],
  ]);
});

test("rows that are still in RAM are found without the chip", () => {
  const { items, reads } = logged(100).rows();
  expect([items.length, reads]).toEqual([100, 0]);
});

test.each<[Condition[1], number, number]>([
  ["=", 0.3, 1],
  ["=", 0.35, 0],
  ["<", 0.3, 3],
  ["<=", 0.3, 4],
  [">", 0.7, 2],
  [">=", 0.7, 3],
  [">=", 0.65, 3],
  ["<", Infinity, 10],
])("v %s %d holds for %i of 0 to 0.9", (sign, value, count) => {
  expect(logged(10).rows({ where: [["v", sign, value]] }).items).toHaveLength(count);
});

test("a pause inside the callback holds the very next row, and a cancel ends the query in silence", () => {
  const rig = logged(1000);
  const seen: unknown[] = [];
  const query = rig.store.stream("s").query(
    {},
    (row) => (seen.push(row.seq) < 3 ? query.pause() : query.cancel()),
    () => seen.push("done"),
  );
  for (const expected of [[1], [1, 2], [1, 2, 3], [1, 2, 3]]) {
    rig.clock.settle();
    expect(seen).toEqual(expected);
    query.resume();
    query.resume();
  }
  expect(rig.log.readers).toBe(0);
});

test("on a board a slice gives at most one row, and a row that is due is confirmed meanwhile", () => {
  const rig = logged(0, 1);
  // Rows that fill pages: simulated time passes only while the chip is read.
  rig.fill(3000, (row) => [[row % 2 ? 1e4 : 0]]);
  let rows = 0;
  let rowsAtConfirm = Infinity;
  const stream = rig.store.stream("s");
  stream.query({}, () => ++rows === 10 && stream.append([0], undefined, () => (rowsAtConfirm = rows), 0));
  for (let before = 0; rig.clock.step(); before = rows) expect(rows - before).toBeLessThan(2);
  expect(rows).toBe(3000);
  expect(rowsAtConfirm).toBeLessThan(3000);
});

test("a callback that throws ends its query, and the log goes on", () => {
  const rig = logged(10);
  const fail = () => {
    throw new Error("mine");
  };
  expect(() => rig.clock.wait((done) => rig.store.stream("s").query({}, fail, done as never))).toThrow(
    "mine",
  );
  rig.fill(10, () => [[0]]);
  expect([rig.log.readers, rig.rows().items.length]).toEqual([0, 20]);
});

test("intervals come in time order although the clock went back, and rows in write order", () => {
  const rig = logged(0, 1);
  const days = [9, 8, 30, 1, 8, 20, 2, 3, 4];
  rig.fill(days.length, (row) => [[row], START_MS + days[row] * DAY + HOUR]);
  expect(rig.rows().items.map((row) => row.values.v)).toEqual([...days.keys()]);
  const { items } = rig.summaries({ every: "1d" });
  expect(items.map((day) => (day.from - START_MS) / DAY)).toEqual([1, 2, 3, 4, 8, 9, 20, 30]);
  expect(items[4].channels.v).toEqual({ count: 2, min: 1, max: 4, mean: 2.5 });
});

test("rows and roll-ups from before the clock was set gain their true times", () => {
  const rig = new Rig(tinyNand(20), { s: { channels: { v: {} } } });
  rig.close();
  rig.clock.setClock(0);
  rig.open();
  const startMs = rig.clock.now();
  rig.fill(20_000, (row) => [[row % 2 ? 1e6 : 0]], 60_000);
  const shiftMs = START_MS - rig.clock.now();
  rig.clock.setClock(START_MS);
  for (const more of [100, 40_000]) {
    rig.fill(more, (row) => [[row % 2 ? 1e6 : 0]], 60_000);
    rig.reboot();
    expect(rig.rows().rolledUp).toBeDefined();
    expect(rig.summaries().items[0].from).toBe(startMs + shiftMs);
    expect(rig.summaries({ to: START_MS }).items[0]).toMatchObject({ rows: 20_000, exact: true });
  }
});

test("a rare value costs every page that no index covers, and after a close only the index and the pages that may hold it", () => {
  const rig = logged(0, 1);
  rig.fill(2500, (row) => [[row / 10], START_MS + 1000 * row + (row % 2) * 999]);
  const rare = { where: [["v", "=", 100]] as Condition[] };
  const { tail } = infoOf(rig.log.chains[2]);
  expect(tail).toBeGreaterThan(4);
  expect(rig.rows(rare)).toMatchObject({ items: [{ seq: 1001, time: START_MS + 1e6 }] });
  expect(rig.rows(rare).reads).toBeGreaterThanOrEqual(tail);
  rig.reboot();
  expect(rig.rows(rare)).toMatchObject({ items: [{ seq: 1001 }], reads: 2 });
});

test("a paused query gives the rows that were in RAM, from the pages that they have gone to since", () => {
  const rig = logged(1000, 1);
  const seqs: number[] = [];
  const query = rig.store.stream("s").query({}, ({ seq }) => seqs.push(seq) === 1 && query.pause());
  rig.fill(9000, (row) => [[row / 10]]);
  query.resume();
  rig.clock.settle();
  expect(seqs).toEqual(Array.from({ length: 1000 }, (_, at) => at + 1));
});

test("so does one that is paused among those rows, while their page is written and later ones are filled", () => {
  const rig = logged(0, 1);
  const noise = (row: number) => ((row + 1) * 48_271) % 99_991;
  rig.fill(60, (row) => [[noise(row)]]);
  const values: number[] = [];
  const query = rig.store.stream("s").query({}, (row) => values.push(row.values.v) === 1 && query.pause());
  rig.clock.settle();
  expect(values).toHaveLength(1);
  rig.fill(2000, () => [[1e8 * rig.clock.random()]]);
  query.resume();
  rig.clock.settle();
  expect(values).toEqual(Array.from({ length: 60 }, (_, row) => noise(row)));
});
