// An accelerometer at 100 Hz beside a slow stream, on a card that is already full and that stalls.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "csv-parse/sync";
import type { Row, Store, Stream } from "../../../firmware/api.ts";
import { ChainField } from "../../../firmware/format/chain.ts";
import { hurry, type LogStore } from "../../../firmware/store/inspect.ts";
import { open } from "../../../firmware/varve.ts";
import type { Done } from "../../../hal/errors.ts";
import { type Chip, type ChipOptions, createChip } from "../../../hal/fake/chips.ts";
import { VirtualClock } from "../../../hal/fake/clock.ts";
import { seededRandom } from "../../../hal/fake/random.ts";
import { PAPER_CARD, START_MS } from "./trial.ts";

const TRACE = join("accel", "user1_hand_1506421989895.csv");
const STEP = 0.001;
export const AXES = { x: { step: STEP }, y: { step: STEP }, z: { step: STEP } };
const STREAMS = {
  walk: { channels: AXES, deadline: "2s" },
  slow: { channels: { second: {} }, deadline: "5s" },
};
export const BATCH_ROWS = 25;
const FILLER_ROWS = 250;

/** 2 MiB with the paper's timings. Every 50th sector written also stalls it for 500 ms. */
export const STALLING_CARD = { blockCount: 16, timings: PAPER_CARD.timings, stallEvery: 50 };

/** Milliseconds from the start, then each axis in steps. */
export type Reading = number[];

/** The trace's lines start with nanoseconds since boot and the three axes. */
export function realWalk(data: string): Reading[] {
  const lines: string[][] = parse(readFileSync(join(data, TRACE)));
  return lines.map(([timeNs, x, y, z]) => [
    Math.floor((Number(timeNs) - Number(lines[0][0])) / 1e6),
    ...[x, y, z].map((value) => Math.round(Number(value) / STEP) | 0),
  ]);
}

/** A stand-in of the trace's length: two paces a second, read at uneven times. */
export function syntheticWalk(seed: number): Reading[] {
  const random = seededRandom(seed);
  let timeMs = 0;
  return Array.from({ length: 19_405 }, () => [
    (timeMs += 2 + Math.floor(random() * 17)),
    ...[0, 5000, 8000].map((rest) => Math.round(rest + 3000 * Math.sin(timeMs / 80) + random() * 200) | 0),
  ]);
}

export interface WalkOutcome {
  /** Rows of both streams that did not come back, after a power cut, with their time and values. */
  lost: number;
  /** As the store counted them. */
  dropped: number;
  late: number;
  /** The longest that a batch waited for its confirmation. */
  worstMs: number;
  reclaimedPages: number;
  programs: number;
}

function mount(chip: Chip, clock: VirtualClock): LogStore {
  const store = clock.wait((done: Done<Store>) => open(chip.connect(), STREAMS, { platform: clock }, done));
  store.on("error", (error) => {
    throw error;
  });
  return store as LogStore;
}

/** Logs noise until each further block has to be reclaimed. */
function fill(store: LogStore, clock: VirtualClock): void {
  const noise = (): Int32Array => Int32Array.from({ length: FILLER_ROWS }, () => clock.random() * 1e9);
  const steps = [noise(), noise(), noise()];
  const { log } = store;
  const stream = store.stream("walk");
  while (log.free > log.lowWater) {
    stream.appendBatch({ steps, time: clock.now(), every: 1 }, undefined, "none");
    clock.advance(FILLER_ROWS);
    clock.settle();
  }
}

function missingFrom(stream: Stream, expected: Reading[], step: number, clock: VirtualClock): number {
  const rows: Row[] = [];
  clock.wait((done) =>
    stream.query({ from: expected[0][0] }, (row) => rows.push(row), done as Done<unknown>),
  );
  const isKept = (reading: Reading, row?: Row): boolean =>
    !!row &&
    [row.time, ...Object.values(row.values).map((value) => Math.round(value / step))].join() ===
      reading.join();
  return (
    expected.filter((reading, at) => !isKept(reading, rows[at])).length +
    Math.max(0, rows.length - expected.length)
  );
}

/** Each batch is appended at the time of its last reading, with the default queue and a board's pace. */
export function logWalk(readings: Reading[], id: string, options: ChipOptions): WalkOutcome {
  const clock = new VirtualClock({ seed: options.seed, timeMs: START_MS });
  const chip = createChip(id, clock, options);
  let store = mount(chip, clock);
  fill(store, clock);

  const { chain } = store.log.buffers[0];
  const before = { first: chain[ChainField.First], programs: chip.counters.programs };
  const startMs = clock.now();
  const walk = readings.map(([atMs, ...axes]) => [startMs + atMs, ...axes]);
  const slow: Reading[] = [];
  let worstMs = 0;
  for (let first = 0; first < walk.length; first += BATCH_ROWS) {
    const batch = walk.slice(first, first + BATCH_ROWS);
    const [time, ...axes] = batch[0].map((_, column) => batch.map((reading) => reading[column]));
    clock.advance(time.at(-1)! - clock.now());
    const givenMs = clock.uptime();
    store.stream("walk").appendBatch({ steps: axes.map((axis) => Int16Array.from(axis)), time }, () => {
      worstMs = Math.max(worstMs, clock.uptime() - givenMs);
    });
    if (clock.now() - startMs < 1000 * slow.length) continue;
    store.stream("slow").append([slow.length]);
    slow.push([clock.now(), slow.length]);
  }
  // No flush: the deadlines alone must bring the last rows to the chip.
  clock.settle();
  const reclaimedPages = chain[ChainField.First] - before.first;
  const programs = chip.counters.programs - before.programs;
  clock.reset();
  chip.powerOn();

  store = mount(chip, clock);
  hurry(store);
  const counts = store.status().streams;
  return {
    lost:
      missingFrom(store.stream("walk"), walk, STEP, clock) +
      missingFrom(store.stream("slow"), slow, 1, clock),
    dropped: counts.walk.dropped + counts.slow.dropped,
    late: counts.walk.late + counts.slow.late,
    worstMs,
    reclaimedPages,
    programs,
  };
}
