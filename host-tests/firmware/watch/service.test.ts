// The watch's service against a plain list of what its sensors gave.
import { beforeEach, describe, expect, test, vi } from "vitest";
import type { Row, Store } from "../../../firmware/api.ts";
import type { Logger, Program } from "../../../firmware/boot.ts";
import { open as openRecords } from "../../../firmware/records/records.ts";
import { channelKey, StreamCount } from "../../../firmware/sampler/places.ts";
import type { SampledStream } from "../../../firmware/sampler/sampler.ts";
import { SPOOL_BYTES } from "../../../firmware/watch/layout.ts";
import type { Done } from "../../../hal/errors.ts";
import { createChip, PowerCut } from "../../../hal/fake/chips.ts";
import { VirtualClock } from "../../../hal/fake/clock.ts";
import { seededRandom } from "../../../hal/fake/random.ts";
import type { StorageChip } from "../../../hal/fake/storage-chip.ts";
import { NodeWatch } from "../../../scripts/virtual/node-watch.ts";

const START_MS = Date.UTC(2026, 5, 1);
const MINUTE_MS = 60_000;
const BYTES = 400_000;

/** A watch whose one sensor counts its reads. */
function counting(
  stream: Partial<SampledStream> = {},
  { timeMs = START_MS, seed = 1, capacityBytes = 2 * BYTES } = {},
) {
  const clock = new VirtualClock({ timeMs, seed });
  const chip = createChip("internal", clock, { bytes: BYTES, spoolBytes: SPOOL_BYTES, seed, capacityBytes });
  const reads: number[] = [];
  const read = () => [reads.push(clock.now()), reads.length / 8, undefined];
  const channels = { count: {}, eighths: { step: 0.125 }, absent: {} };
  const program: Program = {
    streams: { wrist: { every: "1m", deadline: "10m", channels, read, ...stream } },
  };
  const watch = new NodeWatch(chip as StorageChip, program);
  void watch.varve;
  return { watch, clock, chip: watch.chip, reads };
}

function rowsOf(watch: NodeWatch, name = "wrist"): Row[] {
  const rows: Row[] = [];
  const store = watch.clock.wait((done: Done<Store>) => watch.varve.use(done));
  watch.clock.wait<unknown>((done) => store.stream(name).query({}, (row) => rows.push(row), done));
  return rows;
}

const countsOf = (watch: NodeWatch) => rowsOf(watch).map(({ values }) => values.count);
const upTo = (last: number) => Array.from({ length: last }, (_, at) => at + 1);

let printed: string[];
beforeEach(() => {
  printed = [];
  const spy = vi.spyOn(console, "log").mockImplementation((line) => printed.push(line));
  return () => spy.mockRestore();
});

describe("a change of app", () => {
  test.each([1, 2, 3])(
    "loses no row, repeats none and keeps their spacing, at any moment (seed %i)",
    (seed) => {
      const random = seededRandom(seed);
      const { watch, clock, reads } = counting({ every: "10s" });
      for (let change = 0; change < 300; change++) {
        const use = random();
        if (use < 0.2) watch.varve.use(() => {});
        // Some apps are killed in the middle of opening, draining or closing.
        if (use < 0.1) for (let steps = 400 * random(); steps > 0; steps--) clock.step();
        else clock.advance(100_000 * random() ** 2);
        watch.changeApp(100 + 2000 * random());
      }
      const rows = rowsOf(watch);
      expect(rows.length).toBeGreaterThan(500);
      expect(rows.map(({ time, values }) => ({ time, values }))).toEqual(
        upTo(reads.length).map((count) => ({
          time: START_MS + (count - 1) * 10_000,
          values: { count, eighths: count / 8 },
        })),
      );
      expect(printed).toEqual([]);
      expect(watch.varve.store!.status().boots).toBe(1);
    },
  );

  test("opens no store, and takes a few bytes of Storage", () => {
    const { watch, clock, chip } = counting();
    clock.advance(MINUTE_MS);
    const [mounts, written] = [watch.mounts, chip.counters.bytesProgrammed];
    for (let change = 0; change < 20; change++) watch.changeApp();
    expect(watch.mounts).toBe(mounts);
    expect((chip.counters.bytesProgrammed - written) / 20).toBeLessThan(64);
  });

  test("that never leaves time for a drain still loses nothing", () => {
    const { watch, reads } = counting({ every: "1s" });
    for (let change = 0; change < 600; change++) watch.changeApp(900);
    expect(countsOf(watch)).toEqual(upTo(reads.length));
    expect(reads.length).toBeGreaterThan(535);
  });

  test("keeps `kept`, which a restart does not", () => {
    const { watch } = counting();
    watch.varve.kept.steps = 41;
    watch.changeApp();
    expect(watch.varve.kept).toEqual({ steps: 41 });
    watch.emptyRam();
    expect(watch.varve.kept).toEqual({});
  });

  test("has a read that had yet to answer made again", () => {
    let asked = 0;
    const { watch, clock } = counting({
      read: (answer) => void clock.later(() => answer([++asked, 0, 0]), 5000),
    });
    clock.advance(MINUTE_MS + 1000);
    watch.changeApp();
    clock.advance(10_000);
    expect(rowsOf(watch).map(({ time, values }) => [time - START_MS, values.count])).toEqual([
      [0, 1],
      [MINUTE_MS, 2],
    ]);
  });
});

test("left alone, it opens the store twice a day, and runs only its own timer between", () => {
  const { watch, clock, reads } = counting();
  clock.advance(4 * 1440 * MINUTE_MS + 1000);
  expect(watch.mounts).toBeGreaterThan(4);
  expect(watch.mounts).toBeLessThanOrEqual(10);
  expect(clock.pendingTimers).toBe(1);
  expect(countsOf(watch)).toEqual(upTo(reads.length));
});

test("a power cut at any operation costs at most the deadline's rows, and repeats none", () => {
  const random = seededRandom(4);
  const { watch, clock, chip, reads } = counting();
  const cutsMs: number[] = [];
  while (cutsMs.length < 150) {
    try {
      chip.cutAt(1 + Math.floor(400 * random()));
      for (;;) {
        if (random() < 0.3) watch.varve.use(() => {});
        clock.advance(120 * MINUTE_MS * random() ** 3);
        watch.changeApp();
      }
    } catch (error) {
      if (!(error instanceof PowerCut)) throw error;
      cutsMs.push(clock.now());
      watch.emptyRam();
      chip.powerOn();
      clock.advance(5000);
    }
  }
  const counts = countsOf(watch);
  const stored = new Set(counts);
  const isAtRisk = (count: number) =>
    cutsMs.some((ms) => ms >= reads[count - 1] && ms <= reads[count - 1] + 10 * MINUTE_MS);
  expect(counts.length).toBeGreaterThan(1000);
  expect(counts).toEqual([...stored].sort((a, b) => a - b));
  expect(upTo(reads.length).filter((count) => !stored.has(count) && !isAtRisk(count))).toEqual([]);
});

test("rows that share a time, or that rules thin out, come once through drains that are cut short", () => {
  const { watch, clock } = counting({
    every: undefined,
    read: undefined,
    rules: { channel: "eighths", ranges: [{ from: 100, threshold: 1e6 }] },
  });
  const kept: number[] = [];
  for (let round = 0; round < 40; round++) {
    clock.advance(MINUTE_MS);
    for (let row = 0; row < 200; row++) {
      const isKept = round % 2 || row % 3;
      expect(watch.varve.append("wrist", [200 * round + row, isKept ? 0 : 100, 0])).toBe(true);
      if (isKept) kept.push(200 * round + row);
      if (round % 2 === 0) clock.advance(1);
    }
    watch.varve.use(() => {});
    for (let steps = 25 * round; steps--;) clock.step();
    watch.changeApp();
    rowsOf(watch);
  }
  expect(countsOf(watch)).toEqual(kept);
});

test("reading `store` opens it at once with every row, and it closes when unused", () => {
  const { watch, clock } = counting();
  clock.advance(30.5 * MINUTE_MS);
  expect(watch.varve.store!.status().streams.wrist.seq).toBe(32);
  const { mounts } = watch;
  clock.advance(15_000);
  void watch.varve.store;
  expect(watch.mounts).toBe(mounts);
  clock.advance(25_000);
  expect(clock.pendingTimers).toBe(1);
});

test("rows from an unset clock get their times once it is set, but not those of an earlier boot", () => {
  const { watch, clock } = counting({ deadline: 0 }, { timeMs: 0 });
  clock.advance(2.5 * MINUTE_MS);
  watch.emptyRam();
  void watch.varve;
  clock.advance(1.5 * MINUTE_MS);
  watch.changeApp();
  clock.setClock(START_MS);
  clock.advance(MINUTE_MS);
  const rows = rowsOf(watch);
  expect(rows.map(({ doubtful }) => doubtful)).toEqual([true, true, true, false, false, false]);
  expect(rows.slice(3).map(({ time }) => Math.round((time - START_MS) / 2000))).toEqual([-46, -16, 14]);
});

test("an aligned stream is read at round times", () => {
  const { watch, clock } = counting({ align: true }, { timeMs: START_MS + 12_345 });
  for (let change = 0; change < 20; change++) {
    clock.advance(9000);
    watch.changeApp();
  }
  expect(rowsOf(watch).map(({ time }) => time - START_MS)).toEqual([60_000, 120_000, 180_000]);
});

test("a read that throws is a row of missing values, and is printed once", () => {
  const { watch, clock } = counting({
    read() {
      throw new Error("no sensor");
    },
  });
  clock.advance(2.5 * MINUTE_MS);
  expect(rowsOf(watch).map(({ values }) => values)).toEqual([{}, {}, {}]);
  expect([printed, watch.varve.faults]).toEqual([["varve: Error: no sensor"], { wrist: "Error: no sensor" }]);
});

test("while Storage is full it says so and keeps its rows, and goes on once there is room", () => {
  const { watch, clock, chip, reads } = counting({}, { capacityBytes: 1e6 });
  clock.advance(MINUTE_MS);
  chip.meddle("film", 1e6 - chip.heldBytes(true) - 100);
  for (let hours = 0; hours < 200 && !watch.varve.error; hours++) clock.advance(60 * MINUTE_MS);
  expect(`${watch.varve.error}`).toContain("Storage is full");
  chip.meddle("film");
  clock.advance(15 * MINUTE_MS);
  expect(watch.varve.error).toBeFalsy();
  expect(countsOf(watch)).toEqual(upTo(reads.length));
});

test("it goes on when another program erases its spool", () => {
  const { watch, clock, chip } = counting({ deadline: 0 });
  clock.advance(2.5 * MINUTE_MS);
  rowsOf(watch);
  clock.advance(MINUTE_MS);
  chip.meddle("varve.new");
  clock.advance(2 * MINUTE_MS);
  expect(countsOf(watch)).toEqual([1, 2, 3, 5, 6]);
});

test("`stop` stores the spool's rows, so that a program with other channels can follow", () => {
  const { watch, clock } = counting();
  clock.advance(2.5 * MINUTE_MS);
  clock.wait(watch.varve.stop);
  expect([clock.pendingTimers, watch.varve.store]).toEqual([0, undefined]);
  watch.program = { streams: { wrist: { every: "1m", channels: { volts: {} }, read: () => [3] } } };
  watch.changeApp();
  clock.advance(1000);
  expect(rowsOf(watch).map(({ values }) => values.count ?? `${values.volts} V`)).toEqual([1, 2, 3, "3 V"]);
});

test("failed reads, bad values and skipped samples are counted in the store, open or not", () => {
  const readings = [[1, "word", 0], undefined, [3, Infinity, 0], [4, 0, 0]];
  const { watch, clock } = counting({
    read: () => (readings.push(readings.shift()), readings[3] ?? JSON.parse("no sensor")),
  });
  clock.advance(3.5 * MINUTE_MS);
  watch.changeApp(3 * MINUTE_MS);
  for (let turn = 0; turn < 18; turn++) {
    void watch.varve.store;
    clock.advance(10_000);
  }
  watch.changeApp();
  const rows = rowsOf(watch).map(({ values }) => values.count);
  const [counts] = (watch.varve as unknown as Logger).inspect("wrist");
  expect(rows).toEqual([1, undefined, 3, 4, 1, undefined, 3, 4]);
  expect([StreamCount.Skipped, StreamCount.FailedReads].map((place) => counts[place])).toEqual([2, 2]);
  expect(counts.slice(StreamCount.BadValues)).toEqual([channelKey("eighths"), 4]);
});

test("a restart is counted", () => {
  const { watch, clock } = counting();
  for (let restart = 0; restart < 3; restart++) {
    clock.advance(MINUTE_MS);
    watch.emptyRam();
    void watch.varve;
  }
  expect(watch.varve.store!.status().boots).toBe(4);
});

test("a record that an app wrote is there for the next", () => {
  const { watch, clock } = counting();
  for (let value = 1; value < 6; value++) {
    const records = openRecords(watch.varve.store!);
    if (value === 1) clock.wait<unknown>((done) => records.create("score", Int32Array.of(0), done));
    expect(clock.wait<unknown>((done) => records.read("score", done))).toEqual(Int32Array.of(value - 1));
    clock.wait((done) => records.write("score", Int32Array.of(value), done));
    watch.changeApp();
  }
});

test("a stream that an app has kept refuses rows once the store has closed", () => {
  const { watch, clock } = counting();
  const stream = watch.varve.store!.stream("wrist");
  expect(stream.append([1, 1, 1])).toBe(true);
  clock.advance(MINUTE_MS);
  expect(() => stream.append([2, 2, 2])).toThrow("ask varve.use again");
});

test("clearing empties the spool too", () => {
  const { watch, clock } = counting();
  clock.advance(15.5 * MINUTE_MS);
  clock.wait((done) => watch.varve.start(true, done));
  clock.advance(MINUTE_MS);
  expect(countsOf(watch)).toEqual([17]);
});

test("`append` refuses what it cannot log", () => {
  const { watch } = counting();
  expect(() => watch.varve.append("ankle", [1])).toThrow("BAD_ARGUMENT: stream ankle");
  expect(() => watch.varve.append("wrist", [1, 2, 3], NaN)).toThrow("BAD_ARGUMENT");
  expect(watch.varve.append("wrist", Array(500).fill(1))).toBe(false);
});
