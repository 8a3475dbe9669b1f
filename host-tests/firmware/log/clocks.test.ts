// Rows are stored and found whatever the clock does.
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import type { StreamOptions } from "../../../firmware/api.ts";
import { assertRows, assertTotals, byInterval, type ModelRow, select } from "./model.ts";
import { chip, DAY, HOUR, type Medium, Rig, START_MS, tinyNand } from "./rig.ts";

const PLAIN: StreamOptions = { channels: { level: {} } };
const RULED: StreamOptions = { ...PLAIN, rules: { channel: "level", ranges: [{ to: 300 }, { from: 600 }] } };
const SET_FROM = Date.UTC(2004, 0);
const GPS_EPOCH = Date.UTC(1980, 0, 6);

/** A board, and the times that its rows must have: those that the clock showed, until it is first set. */
class Board extends Rig {
  readonly expected: ModelRow[] = [];
  /** This boot's rows from a clock that is still unset, each with its uptime. */
  private unset: [ModelRow, number][] = [];

  constructor(medium: Medium, options: StreamOptions, timeMs: number) {
    super(medium, { s: options });
    this.restart("close", timeMs);
  }

  restart(how: "close" | "cut", timeMs: number) {
    if (how === "close") this.close();
    else this.clock.wait((done) => this.store.flush(done));
    this.clock.reset();
    this.clock.setClock(timeMs);
    this.open();
    this.unset = [];
  }

  setClock(timeMs: number) {
    this.clock.setClock(timeMs);
    if (timeMs < SET_FROM) return;
    const nowMs = Math.floor(this.clock.uptime());
    for (const [row, uptimeMs] of this.unset.splice(0)) row.time = timeMs - (nowMs - uptimeMs);
  }

  logRows(count: number, everyMs = 1000) {
    let { seq } = this.store.status().streams.s;
    const rowAt = (): [number[]] => {
      this.makeRoom();
      const row = { seq, time: this.clock.now(), values: { level: (seq++ * 7919) % 1000 } };
      this.expected.push(row);
      if (row.time < SET_FROM) this.unset.push([row, Math.floor(this.clock.uptime())]);
      return [[row.values.level]];
    };
    this.fill(count, rowAt, everyMs);
  }

  expectRows() {
    const { items } = this.rows();
    assertRows(items, this.expected);
    expect(items.map((row) => row.doubtful)).toEqual(this.expected.map((row) => row.time < SET_FROM));
    expect(this.errors).toEqual([]);
  }

  expectDays(from: number, to: number) {
    const days = [...byInterval(select(this.expected, { from, to }), DAY)].sort((a, b) => a[0] - b[0]);
    const { items } = this.summaries({ from, to, every: "1d" });
    expect(items.map((day) => day.from)).toEqual(days.map(([start]) => start));
    items.forEach((day, at) => assertTotals(day, days[at][1]));
  }
}

describe.each(["w25n01gv", "w25q80", "sd"])("%s", (id) => {
  const medium = chip(id, { blockCount: 16 });

  test("after a flat battery, rows export in write order, and those of an unset boot are doubtful", () => {
    const board = new Board(medium, PLAIN, START_MS);
    board.logRows(50);
    board.restart("cut", 0);
    board.logRows(50);
    board.restart("cut", 0);
    board.logRows(50);
    board.setClock(START_MS + DAY);
    board.logRows(50);
    board.restart("cut", 0);
    board.expectRows();
    expect(board.rows().items.flatMap((row, at) => (row.doubtful ? at : []))).toEqual(
      Array.from({ length: 50 }, (_, at) => 50 + at),
    );
  });

  test.each([3, 100, 3000])(
    "%i rows gain their true time, and keep it through a cut with no flush",
    (count) => {
      const board = new Board(medium, { ...PLAIN, deadline: "1m" }, 0);
      board.logRows(count);
      board.clock.settle();
      board.setClock(START_MS);
      board.expectRows();
      board.clock.settle();
      board.clock.reset();
      board.open();
      board.expectRows();
      expect(board.rows({ from: START_MS - count * 1000 - 60_000, to: START_MS }).items).toHaveLength(count);
      expect(board.rows({ to: SET_FROM }).items).toEqual([]);
    },
  );

  test.each([3, 100])("the clock may be set at any step of confirming the last of %i rows", (count) => {
    for (let steps = 0, hasEnded = false; !hasEnded; steps++) {
      const board = new Board(medium, PLAIN, 0);
      board.logRows(count);
      board.store.flush();
      for (let step = 0; step < steps; step++) hasEnded = !board.clock.step();
      board.setClock(START_MS);
      board.clock.settle();
      board.clock.reset();
      board.open();
      board.expectRows();
    }
  });
});

test.each([3, 200])("%i rows gain their true time after a receiver has first given wrong ones", (count) => {
  const board = new Board(tinyNand(32), PLAIN, 0);
  board.logRows(count);
  for (let second = 0; second < 100; second++) {
    board.setClock(GPS_EPOCH + second * 1000 + (second % 7));
    board.logRows(1);
  }
  board.setClock(START_MS);
  board.restart("cut", 0);
  const { items } = board.rows();
  expect(items.filter((row) => row.doubtful)).toEqual([]);
  // Each setting before the last may have moved the clock by a few milliseconds.
  expect(Math.max(...items.map((row, at) => Math.abs(row.time - board.expected[at].time)))).toBeLessThan(
    1000,
  );
});

test("rows of raw bytes gain their true time too", () => {
  const rig = new Rig(tinyNand(32), { s: { bytes: true } });
  rig.clock.setClock(0);
  rig.fill(20, () => [Array(100).fill(7)]);
  rig.clock.setClock(START_MS);
  rig.cut();
  expect(rig.rows().items.map((row) => row.time)).toEqual(
    Array.from({ length: 20 }, (_, row) => START_MS - (20 - row) * 1000),
  );
});

test("a board that boots unset every time is corrected every time, if it is set within a few rows", () => {
  const board = new Board(tinyNand(64), { ...PLAIN, deadline: 0 }, 0);
  for (let boot = 1; boot <= 60; boot++) {
    board.logRows(5);
    board.setClock(START_MS + boot * DAY);
    board.logRows(5);
    board.restart(boot % 2 ? "cut" : "close", 0);
  }
  board.expectRows();
});

test("1,000 boots that each log 70 rows before the clock is set are all corrected, on a chip that laps", () => {
  const board = new Board(tinyNand(32, 8, 1024), PLAIN, 0);
  for (let boot = 1; boot <= 1000; boot++) {
    board.logRows(70);
    board.setClock(START_MS + boot * DAY);
    board.restart(boot % 2 ? "cut" : "close", 0);
  }
  const { items, rolledUp } = board.rows();
  expect(rolledUp!.rows).toBeGreaterThan(35_000);
  assertRows(items, board.expected.slice(-items.length));
  expect(board.summaries({ to: SET_FROM }).items).toEqual([]);
  assertTotals(board.summaries().items[0], board.expected);
  expect(board.errors).toEqual([]);
});

test("past 32 late corrections, the next is reported and its rows stay doubtful", () => {
  const board = new Board(tinyNand(256), PLAIN, 0);
  for (let boot = 1; boot <= 33; boot++) {
    // Rows in a page that is still open would simply be moved.
    board.logRows(700);
    if (boot < 33) board.setClock(START_MS + boot * DAY);
    else board.clock.setClock(START_MS + boot * DAY);
    board.restart("close", 0);
  }
  expect(board.errors.splice(0).map(String)).toEqual(["Error: FULL: clock corrections"]);
  board.expectRows();
});

test("times from the year 0 to 9999, repeated and in any order, come back to the millisecond", () => {
  const [first, last] = [Date.parse("0000-01-01T00:00:00Z"), Date.parse("9999-12-31T23:59:59.999Z")];
  const edges = fc.constantFrom(first, last, 0, -1, 2 ** 31 * 1000, 2 ** 32 * 1000);
  const time = fc.oneof(edges, fc.integer({ min: first, max: last }), fc.integer(), fc.nat(3));
  const property = fc.property(fc.array(time, { maxLength: 150, size: "max" }), (times) => {
    const rig = new Rig(tinyNand(64), { s: PLAIN });
    rig.fill(times.length, (row) => [[row], times[row]]);
    rig.cut();
    expect(rig.rows().items.map((row) => row.time)).toEqual(times);
    for (const from of times.slice(0, 5)) {
      expect(rig.rows({ from, to: from + 1 }).items).toHaveLength(times.filter((at) => at === from).length);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 40 });
});

test("any history of jumps, repeats, resets and cuts leaves every row to be found by its time", () => {
  const real = fc.integer({ min: START_MS, max: START_MS + 5 * DAY });
  const event = fc.record({
    what: fc.constantFrom("set", "set", "close", "cut"),
    timeMs: fc.oneof(real, fc.constantFrom(0, START_MS)),
    rows: fc.oneof(fc.nat(3), fc.nat(400)),
    everyMs: fc.constantFrom(0, 1, 1000, HOUR / 4),
  });
  const options = fc.constantFrom(PLAIN, RULED, { ...PLAIN, deadline: "1h" });
  const property = fc.property(options, fc.array(event, { minLength: 4 }), (stream, events) => {
    const board = new Board(tinyNand(128), stream, 0);
    for (const { what, timeMs, rows, everyMs } of events) {
      board.logRows(rows, everyMs);
      if (what === "set") board.setClock(timeMs || (board.clock.now() % DAY) + 2000);
      else board.restart(what, timeMs);
    }
    board.expectRows();
    for (const { timeMs } of events) {
      const span = { from: timeMs - HOUR, to: timeMs + HOUR };
      assertRows(board.rows(span).items, select(board.expected, span));
    }
    board.expectDays(0, Infinity);
  });
  fc.assert(property, { seed: 1, numRuns: 30 });
});

test.each([PLAIN, RULED])("doubtful rows stay out of the roll-ups of real days (%#)", (options) => {
  const board = new Board(tinyNand(40), options, START_MS);
  const everyMs = 5 * 60_000;
  for (let day = 0; day < 40; day += 4) {
    board.logRows(300, everyMs);
    board.restart("cut", 0);
    board.logRows(100, everyMs);
    board.restart("close", 0);
    board.logRows(250, everyMs);
    board.setClock(START_MS + (day + 2.5) * DAY);
    board.logRows(100, everyMs);
    board.setClock(START_MS + (day + 1) * DAY);
    board.logRows(300, everyMs);
    board.setClock(START_MS + (day + 4) * DAY);
  }
  board.streams = { s: { ...options, keep: "1d" } };
  board.restart("close", START_MS + 41 * DAY);
  board.logRows(1500, everyMs);
  expect(board.rows().rolledUp!.rows).toBeGreaterThan(9000);
  board.expectDays(SET_FROM, Infinity);
  assertTotals(board.summaries({ to: SET_FROM }).items[0], select(board.expected, { to: SET_FROM }));
  expect(board.errors).toEqual([]);
});
