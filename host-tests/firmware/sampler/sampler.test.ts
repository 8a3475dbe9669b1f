import { afterEach, describe, expect, test, vi } from "vitest";
import { setPeriod } from "../../../firmware/sampler/sampler.ts";
import { type Reading, type SampledStream, samplerOf } from "../../../firmware/sampler/state.ts";
import { BoardClock } from "./board-clock.ts";
import { rig, START_MS } from "./rig.ts";

afterEach(() => vi.restoreAllMocks());

function sampling(read: SampledStream["read"], more: SampledStream = {}, clock?: BoardClock) {
  const board = rig({ streams: { s: { every: "1s", channels: { a: {}, b: {} }, read, ...more } } }, clock);
  const firstMs = board.open();
  return {
    ...board,
    firstMs,
    table: () => board.rows().map(({ time, values }) => [time - firstMs, values.a ?? NaN, values.b ?? NaN]),
    counts() {
      board.clock.wait(board.logger.stop);
      return board.health().streams.s;
    },
  };
}

test("rows are evenly spaced, though timers are late by chance", () => {
  const clock = new BoardClock({ timeMs: START_MS });
  const { table, counts } = sampling(() => [1, 2], {}, clock);
  const later = clock.later.bind(clock);
  clock.later = (task, delayMs) => later(task, delayMs && delayMs + 140 * clock.random());
  clock.advance(499_500);
  clock.later = later;
  expect(table()).toEqual(Array.from({ length: 500 }, (_, row) => [row * 1000, 1, 2]));
  expect(counts().skipped).toBe(0);
});

test("a repeating timer serves nearly every turn, and its drift never parts a row from its time", () => {
  const errorsMs: number[] = [];
  const { clock, firstMs } = sampling(
    () => (errorsMs.push(clock.now() - firstMs - 10 * errorsMs.length), [1, 2]),
    {
      every: "10ms",
    },
  );
  clock.advance(600_000);
  expect(errorsMs.length).toBeGreaterThanOrEqual(60_000);
  expect(Math.max(...errorsMs.map(Math.abs))).toBeLessThanOrEqual(6);
  expect(clock.repeats).toBeGreaterThan(1);
  expect(clock.repeats).toBeLessThan(10);
});

test("every sample of a 10 ms stream is stored or counted as skipped, and none is read late in a burst", () => {
  const { clock, firstMs, table, counts } = sampling(() => [clock.now() - firstMs, 0], { every: "10ms" });
  for (let turn = 0; turn < 200; turn++) {
    clock.block(55 * clock.random());
    clock.advance(200);
  }
  const rows = table();
  expect(rows.filter(([dueMs, readMs]) => dueMs % 10 || Math.abs(readMs - dueMs) > 10)).toEqual([]);
  const { skipped } = counts();
  expect(skipped).toBeGreaterThan(200);
  expect(rows.length + skipped).toBe(rows.at(-1)![0] / 10 + 1);
});

test("a read that throws is a row of missing values, is counted, and the next is read", () => {
  let reads = 0;
  const { clock, table, said, counts } = sampling(() => {
    if (++reads === 2) throw new Error("no sensor");
    return [reads, NaN];
  });
  clock.advance(2500);
  expect(table()).toEqual([
    [0, 1, NaN],
    [1000, NaN, NaN],
    [2000, 3, NaN],
  ]);
  expect(said).toEqual(["varve: Error: no sensor"]);
  expect(counts()).toMatchObject({ failedReads: 1, skipped: 0, dropped: 0 });
  expect(counts().badValues).toEqual({});
});

test("a bad value costs only its cell, and is counted by channel", () => {
  const bad = [[1, Infinity], [2, "dry"], [3, ""], [4, 2 ** 31], [5], [-Infinity, 6]];
  const readings = [...bad, ["7", true], [8, null]] as Reading[];
  const { clock, table, counts, logger } = sampling(() => readings.shift()!);
  clock.advance(7500);
  expect(
    table()
      .map(([, a, b]) => `${a} ${b}`)
      .join(),
  ).toBe("1 NaN,2 NaN,3 NaN,4 NaN,5 NaN,NaN 6,7 1,8 NaN");
  const refusals: unknown[] = [];
  expect(logger.store!.stream("s").append([1, Infinity], (error) => refusals.push(error?.code))).toBe(false);
  expect(counts()).toMatchObject({ badValues: { a: 1, b: 5 }, failedReads: 0, dropped: 1 });
  expect(refusals).toEqual(["RANGE"]);
});

test("a channel keeps its count of bad values when the channels are reordered", () => {
  const stream = (channels: SampledStream["channels"], values: number[]) => ({
    streams: { s: { every: "1s", channels, read: () => values } },
  });
  const board = rig(stream({ a: {}, b: {} }, [1, Infinity]));
  board.clock.advance(2500);
  board.clock.wait(board.logger.stop);
  board.reboot(stream({ b: {}, c: {} }, [Infinity, Infinity]));
  board.clock.advance(1500);
  board.clock.wait(board.logger.stop);
  expect(board.health().streams.s.badValues).toEqual({ b: 5, c: 2 });
});

test("a callback's answer bears the time of the read; one that is late or repeated is not logged", () => {
  const delays = [300, 1500, 100, 0, 0];
  const { clock, table, said, counts } = sampling((answer) => {
    const delayMs = delays.shift()!;
    for (const copy of [1, 2]) {
      if (delayMs) clock.later(() => answer([delayMs, copy]), delayMs);
      else answer([0, copy]);
    }
  });
  clock.advance(4500);
  expect(table()).toEqual([
    [0, 300, 1],
    [1000, NaN, NaN],
    [2000, 100, 1],
    [3000, 0, 1],
    [4000, 0, 1],
  ]);
  expect(said).toEqual(["varve: Error: TIMEOUT: read"]);
  expect(counts().failedReads).toBe(1);
});

test("a promise is a reading, and its rejection or a bare number a failed one", async () => {
  const promises = [
    () => Promise.resolve([1, 2]),
    () => Promise.reject("nack"),
    () => Promise.resolve(5 as never),
  ];
  const { clock, table, said, counts } = sampling(() => promises.shift()!());
  for (const stepMs of [1, 1000, 1000]) await clock.advance(stepMs);
  expect(table()).toEqual([
    [0, 1, 2],
    [1000, NaN, NaN],
    [2000, NaN, NaN],
  ]);
  expect(said[0]).toBe("varve: nack");
  expect(counts().failedReads).toBe(2);
});

test("what a sensor's own timer throws is its read's error, and is not printed at each read", () => {
  const { clock, said, logger } = sampling(
    () => void clock.later(() => clock.onUncaught!(new Error("no ACK")), 5),
  );
  clock.advance(100_500);
  expect([said, logger.faults.s]).toEqual([["varve: Error: no ACK"], "Error: no ACK"]);
  clock.onUncaught!(new Error("a typing mistake"));
  expect(said[1]).toMatch(/^Uncaught Error: a typing mistake/);
});

test("nor is it printed when a stall brings two reads' errors together", () => {
  const { clock, said } = sampling(() => {});
  clock.advance(500);
  for (let stall = 0; stall < 20; stall++) {
    for (const error of [new Error("no ACK"), new Error("no ACK"), undefined]) clock.onUncaught!(error);
    clock.advance(1000);
  }
  expect(said).toEqual(["varve: Error: no ACK"]);
});

test("an error that Espruino has lost still fails the read, and does not hide one that is known", () => {
  const errors = [undefined, new Error("no ACK"), undefined];
  const { clock, logger } = sampling(() => void clock.later(() => clock.onUncaught!(errors.shift()), 5));
  const faults = [500, 1000, 1000].map((stepMs) => (clock.advance(stepMs), logger.faults.s));
  expect(faults).toEqual(["an uncaught error", "Error: no ACK", "Error: no ACK"]);
});

test("a flaky sensor prints less than a Pico's buffer holds, and does not cost a write at each read", () => {
  const programs = (read: () => Reading) => {
    const { clock, chip, said } = sampling(read, { deadline: "1m" });
    clock.advance(3_600_000);
    expect(said.join("\r\n>").length).toBeLessThan(128);
    return chip.counters.programs;
  };
  let reads = 0;
  const flaky = programs(() => (++reads % 2 ? JSON.parse(`{${reads}`) : [1, Infinity]));
  expect(flaky).toBeLessThan(programs(() => [1, 2]) + 3 * 60);
});

test("setting the clock moves the rows' times, even in mid-read, but not the schedule", () => {
  let reads = 0;
  const { clock, table } = sampling((answer) => void clock.later(() => answer([reads++, 0]), 200));
  clock.advance(1100);
  clock.setClock(clock.now() + 60_000);
  clock.advance(1200);
  expect(table()).toEqual([
    [0, 0, 0],
    [61_000, 1, 0],
    [62_000, 2, 0],
  ]);
});

test("nothing is logged after a stop", () => {
  const { clock, logger, counts } = sampling((answer) => void clock.later(() => answer([1, 2]), 200));
  clock.advance(100);
  const store = logger.store!;
  expect(counts()).toMatchObject({ dropped: 0, failedReads: 0 });
  clock.settle();
  expect(store.status().streams.s).toEqual({ seq: 1, dropped: 0, late: 0 });
});

test("a module can see each row, and change the period", () => {
  const { clock, logger, table, counts } = sampling(() => [1, 2]);
  const sampler = samplerOf(logger.store!, "s")!;
  const append = sampler.append;
  sampler.append = (values, timeMs) => append([values[0], 9], timeMs);
  clock.advance(1500);
  setPeriod(sampler, 100);
  clock.advance(250);
  expect(table()).toEqual([0, 1000, 1500, 1600, 1700].map((timeMs) => [timeMs, 1, 9]));
  expect(counts().skipped).toBe(0);
});

describe("align", () => {
  const at = (time: string) => Date.parse(`2025-04-20T${time}Z`);
  const MINUTE_MS = 60_000;
  function aligned(timeMs: number, every = "15m", zoneMs?: number) {
    const clock = new BoardClock({ timeMs });
    const readAt: number[] = [];
    const read = () => (readAt.push(clock.now()), [1]);
    const board = rig({ zoneMs, streams: { s: { every, align: true, channels: { a: {} }, read } } }, clock);
    board.open();
    function times() {
      const rows = board.rows().filter((_, row) => readAt[row] > START_MS);
      expect(rows.map(({ time }) => time)).toEqual(
        readAt.filter((ms) => ms > START_MS).map((ms) => expect.closeTo(ms, -3.7)),
      );
      return rows
        .map(({ time }) => new Date(time).toISOString().slice(11, 23).replace(":00.000", ""))
        .join(" ");
    }
    return { ...board, times };
  }

  test("reads at round times", () => {
    const { clock, times } = aligned(at("06:07:23"));
    clock.advance(60 * MINUTE_MS);
    expect(times()).toBe("06:15 06:30 06:45 07:00");
  });

  test("counts them in the board's zone", () => {
    const { clock, times } = aligned(at("06:07:23"), "1d", 5.5 * 60 * MINUTE_MS);
    clock.advance(48 * 60 * MINUTE_MS);
    expect(times()).toBe("18:30 18:30");
  });

  test("finds them again once the clock is set, even if one comes before the read that was due", () => {
    const { clock, times, health, logger } = aligned(0);
    clock.advance(16 * MINUTE_MS);
    clock.setClock(at("06:14:00"));
    clock.advance(20 * MINUTE_MS);
    expect(times()).toBe("06:15 06:30");
    clock.wait(logger.stop);
    expect(health().problems).toEqual([]);
  });

  test("a small correction across a round time neither repeats it nor leaves it out", () => {
    const { clock, times } = aligned(at("06:14:00"));
    clock.advance(MINUTE_MS + 500);
    clock.setClock(at("06:14:58"));
    clock.advance(15 * MINUTE_MS);
    clock.setClock(at("06:30:01"));
    clock.advance(16 * MINUTE_MS);
    expect(times()).toBe("06:15 06:30 06:45");
  });
});
