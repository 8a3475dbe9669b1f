import { describe, expect, test } from "vitest";
import type { StreamOptions, Summary } from "../../../firmware/api.ts";
import { addSpare } from "../../../firmware/blocks/allocator.ts";
import { readChain } from "../../../firmware/blocks/chain.ts";
import type { Page } from "../../../firmware/blocks/page.ts";
import { ChainField } from "../../../firmware/format/chain.ts";
import { Node, Total } from "../../../firmware/format/node.ts";
import { Header } from "../../../firmware/format/page.ts";
import { infoOf, queryRollUps } from "../../../firmware/store/inspect.ts";
import { seededRandom } from "../../../hal/fake/random.ts";
import { assertRows, assertTotals, byInterval, type ModelRow, select } from "./model.ts";
import { chip, DAY, HOUR, type Medium, Rig, START_MS, tinyNand } from "./rig.ts";

const CHANNELS = { a: {}, b: {} };

/** Logs `count` more rows of about five bytes, a third of whose `b` is missing, and adds them to `rows`. */
function log(rig: Rig, rows: ModelRow[], count: number, everyMs: number, name = "s") {
  const random = seededRandom(rows.length);
  const next = (): [number[], number] => {
    const values: Record<string, number> = { a: Math.floor(random() * 2e6) - 1e6 };
    if (random() > 1 / 3) values.b = 1000 + Math.floor(random() * 1000);
    const time = START_MS + rows.length * everyMs;
    rows.push({ seq: rows.length + 1, time, values });
    return [[values.a, values.b], time];
  };
  rig.fill(count, next, 1000, name);
}

function lapped(count: number, everyMs: number, options: StreamOptions = {}, medium: Medium = tinyNand(24)) {
  const rig = new Rig(medium, { s: { channels: CHANNELS, ...options } });
  const rows: ModelRow[] = [];
  log(rig, rows, count, everyMs);
  rig.reboot();
  return { rig, rows };
}

function rollUpsOf(rig: Rig): number[][] {
  const nodes: number[][] = [];
  rig.clock.wait((done) => queryRollUps(rig.log, "s", {}, (node) => nodes.push([...node]), done));
  return nodes;
}

test("ten times a 32-block NAND, with reboots: totals are exact and raw rows fill 70% of it", () => {
  const names = [..."abcdefgh"];
  const rig = new Rig(chip("w25n01gv", { blockCount: 32 }), {
    s: { channels: Object.fromEntries(names.map((name) => [name, {}])) },
  });
  const chipBytes = 32 * 64 * 2048;
  const count = (10 * chipBytes) / 32;
  const random = seededRandom(1);
  const columns = names.map(() => Int32Array.from({ length: count }, () => (random() - 0.3) * 2e9));
  const chain = () => rig.log.chains[2];
  let leastPages = Infinity;
  for (let row = 0; row < count; row += 64) {
    const steps = columns.map((column) => column.subarray(row, row + 64));
    rig.makeRoom(2048);
    rig.store.stream("s").appendBatch({ steps, time: START_MS + row * 10_000, every: 10_000 });
    rig.clock.advance(640_000);
    if (row % (64 * 997) === 0) rig[row % 128 ? "cut" : "reboot"]();
    const { first, tail } = infoOf(chain());
    if (first) leastPages = Math.min(leastPages, tail - first);
  }
  rig.reboot();

  const [whole] = rig.summaries().items;
  expect(whole).toMatchObject({
    rows: count,
    exact: true,
    from: START_MS,
    to: START_MS + (count - 1) * 10_000,
  });
  columns.forEach((column, at) => {
    expect(whole.channels[names[at]]).toEqual({
      count,
      min: column.reduce((a, b) => Math.min(a, b)),
      max: column.reduce((a, b) => Math.max(a, b)),
      mean: column.reduce((a, b) => a + b) / count,
    });
  });
  const { items, rolledUp } = rig.rows();
  expect(items.length + rolledUp!.rows).toBe(count);
  expect(items.every((row, at) => row.values.h === columns[7][rolledUp!.rows + at])).toBe(true);
  expect(leastPages).toBeLessThan(32 * 64);
  expect(leastPages / (32 * 64)).toBeGreaterThanOrEqual(0.7);
  // The same at the end, not counting the index.
  let rowPages = 0;
  for (let ordinal = chain()[ChainField.First]; ordinal < chain()[ChainField.Tail]; ordinal++) {
    const { header } = rig.clock.wait<Page>((done) => readChain(rig.log, chain(), ordinal, done));
    if (header && !header[Header.Level]) rowPages++;
  }
  expect(rowPages / (32 * 64)).toBeGreaterThanOrEqual(0.7);
  expect(rig.errors).toEqual([]);
});

describe("tiers", () => {
  const TIERS = { 1: 13, 2: 10, 3: 7, 4: 4 } as Record<number, number>;

  test.each([
    ["hours", 27_000, 20_000, [1]],
    ["hours, then days", 40_000, 60_000, [1, 2]],
    ["days, then months", 30_000, HOUR, [2, 3]],
    ["months, then years", 20_000, DAY, [3, 4]],
  ])("%s: each roll-up is aligned, and equals a sum over its rows", (_, count, everyMs, tiers) => {
    const { rig, rows } = lapped(count, everyMs, {}, tinyNand(33));
    const nodes = rollUpsOf(rig).sort((a, b) => a[Node.FirstSeq] - b[Node.FirstSeq]);
    expect([...new Set(nodes.map((node) => node[Node.Resolution]))]).toEqual(expect.arrayContaining(tiers));
    let nextSeq = 1;
    for (const node of nodes) {
      const own = rows.slice(node[Node.FirstSeq] - 1, node[Node.LastSeq]);
      const label = (row: ModelRow) =>
        new Date(row.time).toISOString().slice(0, TIERS[node[Node.Resolution]] ?? 0);
      const totals = Object.keys(CHANNELS).flatMap((name) => {
        const values = own.map((row) => row.values[name]).filter((value) => value !== undefined);
        if (!values.length) return Array(Total.Fields).fill(0);
        return [values.length, Math.min(...values), Math.max(...values), values.reduce((a, b) => a + b)];
      });
      expect(label(own[0])).toBe(label(own.at(-1)!));
      expect([node[Node.Rows], node[Node.FirstSeq], ...node.slice(Node.FirstTime)]).toEqual([
        own.length,
        nextSeq,
        own[0].time,
        own.at(-1)!.time,
        ...totals,
      ]);
      nextSeq += own.length;
    }
    assertRows(rig.rows().items, rows.slice(nextSeq - 1));
  });
});

describe("a query that reaches roll-ups", () => {
  const { rig, rows } = lapped(19_000, 60_000, {}, tinyNand(33));
  const firstRaw = rig.rows().items[0];
  const summary = (options: object): Summary => rig.summaries(options).items[0];

  test("gives no roll-up as a row, and says what it left out", () => {
    const { items, rolledUp } = rig.rows();
    assertRows(items, rows.slice(firstRaw.seq - 1));
    expect(rolledUp).toEqual({ rows: firstRaw.seq - 1, until: firstRaw.time - 60_000, resolution: HOUR });
    expect(rig.rows({ to: START_MS + HOUR })).toMatchObject({ items: [], rolledUp: { rows: 60 } });
  });

  test("says nothing of roll-ups that cannot match", () => {
    expect(rig.rows({ from: firstRaw.time }).rolledUp).toBeUndefined();
    expect(rig.rows({ where: [["b", ">", 2000]] }).rolledUp).toBeUndefined();
    expect(rig.rows({ last: 10 }).rolledUp).toBeUndefined();
    expect(summary({ from: firstRaw.time + 1 })).toMatchObject({ exact: true, resolution: 0 });
  });

  test("is exact over whole hours, across the start of the raw rows too", () => {
    const range = { from: START_MS + HOUR, to: firstRaw.time + 90_000 };
    expect(summary(range)).toMatchObject({ exact: true, resolution: HOUR });
    assertTotals(summary(range), select(rows, range));
    const hours = byInterval(rows, HOUR);
    const { items } = rig.summaries({ every: "1h" });
    expect(items.map((hour) => [hour.from, hour.exact])).toEqual(
      [...hours.keys()].map((from) => [from, true]),
    );
    for (const hour of items) assertTotals(hour, hours.get(hour.from)!);
  });

  test("is exact for no interval when it cannot tell where the newest so many begin", () => {
    const { items } = rig.summaries({ last: 18_990, every: "1d" });
    expect(items.map((day) => day.exact)).toEqual(Array(14).fill(false));
    expect(rig.summaries({ last: 2000, every: "1d" }).items.map((day) => day.exact)).toEqual([
      true,
      true,
      true,
    ]);
  });

  test.each([
    ["time", { from: START_MS + HOUR / 2 }],
    ["value", { where: [["a", ">", 0]] }],
    ["a missing value", { where: [["b", ">", 0]] }],
    ["interval", { every: "10m" }],
    ["count", { last: 18_990 }],
  ])("is not exact when a roll-up is cut by %s", (_, options) => {
    expect(summary(options)).toMatchObject({ exact: false, resolution: HOUR });
  });
});

describe("whenFull", () => {
  test("overwrite keeps the newest rows and no roll-ups", () => {
    const { rig, rows } = lapped(30_000, 1000, { whenFull: "overwrite" });
    const { items, rolledUp } = rig.rows();
    expect(items.length).toBeGreaterThan(5000);
    expect(items.length).toBeLessThan(15_000);
    expect(rolledUp).toBeUndefined();
    assertRows(items, rows.slice(-items.length));
    assertTotals(rig.summaries().items[0], rows.slice(-items.length));
  });

  test("stop keeps every row that it took, and refuses the rest until the setting changes", () => {
    const rig = new Rig(tinyNand(24), { s: { channels: CHANNELS, whenFull: "stop" } });
    const rows: ModelRow[] = [];
    expect(() => log(rig, rows, 30_000, 1000)).toThrow("FULL");
    rows.pop();
    expect(rows.length).toBeGreaterThan(5000);
    rig.reboot();
    expect(() => rig.clock.wait((done) => rig.store.stream("s").append([1, 1], done))).toThrow("FULL");
    expect(rig.store.status().streams.s.dropped).toBe(2);
    assertRows(rig.rows().items, rows);

    rig.streams.s.whenFull = "roll-up";
    rig.reboot();
    log(rig, rows, 5000, 1000);
    assertTotals(rig.summaries().items[0], rows);
  });

  test("a stream that has stopped loses nothing to one that goes on", () => {
    const rig = new Rig(tinyNand(32), {
      s: { channels: CHANNELS, whenFull: "stop" },
      t: { channels: CHANNELS },
    });
    const [stopped, going]: ModelRow[][] = [[], []];
    expect(() => log(rig, stopped, 30_000, 1000)).toThrow("FULL");
    stopped.pop();
    log(rig, going, 20_000, 1000, "t");
    rig.reboot();
    assertRows(rig.rows().items, stopped);
    assertTotals(rig.summaries({}, "t").items[0], going);
  });
});

describe("the victim", () => {
  test("is the oldest block of the longest chain, and goes to that rule's own roll-ups", () => {
    const rules = { channel: "a", ranges: [{ to: 900_000 }, { from: 900_000 }] };
    const { rig, rows } = lapped(40_000, 60_000, { rules }, tinyNand(48));
    const rare = rig.rows({ where: [["a", ">=", 900_000]] });
    assertRows(rare.items, select(rows, { where: [["a", ">=", 900_000]] }));
    expect(rare.rolledUp).toBeUndefined();
    const [common] = rig.summaries({ where: [["a", "<", 900_000]] }).items;
    expect([common.exact, common.resolution > 0]).toEqual([true, true]);
    assertTotals(common, select(rows, { where: [["a", "<", 900_000]] }));
  });

  test("is reclaimed while the log is idle, so that no append has to wait", () => {
    const { rig, rows } = lapped(1, 1000, {}, tinyNand(130, 4));
    for (let round = 0; round < 600; round++) {
      log(rig, rows, 100, 1000);
      expect(rig.log.queuedBytes).toBe(0);
      expect(rig.store.status().freeBlocks).toBeGreaterThan(rig.log.reserve + rig.log.leave);
    }
    expect(rig.clock.pendingTimers).toBe(0);
    expect(rig.rows({ to: START_MS + HOUR }).rolledUp).toBeDefined();
  });

  test("is taken from a paused query only when rows need its room, and the query is told", () => {
    const { rig, rows } = lapped(14_000, 1000);
    let code: string | undefined;
    const query = rig.store.stream("s").query(
      {},
      () => query.pause(),
      (error) => (code = error?.code),
    );
    log(rig, rows, 14_000, 1000);
    for (let left = 1000; left-- && !code; rig.clock.settle()) query.resume();
    expect(code).toBe("OVERTAKEN");
    assertTotals(rig.summaries().items[0], rows);
  });
});

test("rows get the least worn free block, and roll-ups the most worn", () => {
  const rig = new Rig(tinyNand(24, 64), { s: { channels: CHANNELS, keep: "1h" } });
  const volume = rig.log;
  /** Makes the spares differ in wear, runs `use`, and returns the wear of the block that the chain then ends in. */
  const wearTaken = (id: number, use: () => void) => {
    while (volume.spares.length < 3) rig.clock.wait((done) => addSpare(volume, done));
    volume.spares.forEach((spare, at) => (spare.wear = [50, 90, 10][at]));
    use();
    return volume.chains[id][ChainField.Wear];
  };
  const rows: ModelRow[] = [];
  expect(wearTaken(2, () => log(rig, rows, 200, 1000))).toBe(11);
  log(rig, rows, 3000, 1000);
  expect(volume.chains[3]).toBeUndefined();
  expect(wearTaken(3, () => log(rig, rows, 1000, 1000))).toBe(91);
});
