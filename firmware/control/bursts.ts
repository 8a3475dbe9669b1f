// @module varve-bursts optional
// Keeps only the rows around each trigger. The latest rows wait in a ring of fixed size; a trigger makes them due,
// and a timer hands those to the store a few at a time.
import type { Done } from "../../hal/errors.ts";
import type { Platform } from "../../hal/platform.ts";
import type { Store } from "../api.ts";
import { parseDuration } from "../runtime/duration.ts";
import { attempt } from "../runtime/every.ts";
import type { Burst, ControlledStream, WordedReading } from "./api.ts";
import { type Append, complain, isRow } from "./stage.ts";

export const HAS_BURSTS = true;

const ROWS_PER_SLICE = 2;

export interface Ring {
  burst: Burst;
  platform: Platform;
  next: Append;
  /** Row after row: its time, then its values. */
  cells: Float64Array;
  width: number;
  capacity: number;
  /** The place of the oldest row, how many are held, and how many of the oldest are due. */
  first: number;
  held: number;
  due: number;
  /** The times of the rows that the latest trigger keeps. */
  fromMs: number;
  toMs: number;
  /** Flushes and closes that wait for the due rows. */
  waiting: (() => void)[];
  isDraining: boolean;
}

/** With one more for the trigger's own row. */
export function ringRows(stream: ControlledStream): number {
  const burst = stream.burst!;
  return 1 + (burst.rows || Math.ceil(parseDuration(burst.before) / parseDuration(stream.every)));
}

/** Takes the oldest row out, and logs it if it is due. */
function release(ring: Ring): void {
  const start = ring.first * ring.width;
  ring.first = (ring.first + 1) % ring.capacity;
  ring.held--;
  if (!ring.due) return;
  ring.due--;
  ring.next(ring.cells.subarray(start + 1, start + ring.width), ring.cells[start]);
}

function drain(ring: Ring): void {
  for (let rows = ROWS_PER_SLICE; rows-- && ring.due;) release(ring);
  ring.isDraining = ring.due > 0;
  if (ring.due) ring.platform.later(() => drain(ring), 0);
  else ring.waiting.splice(0, ring.waiting.length).forEach((resume) => resume());
}

function makeDue(ring: Ring): void {
  ring.due = ring.held;
  if (ring.due && !ring.isDraining) {
    ring.isDraining = true;
    ring.platform.later(() => drain(ring), 0);
  }
}

export function trigger(ring: Ring, timeMs: number): void {
  ring.fromMs = timeMs - parseDuration(ring.burst.before);
  ring.toMs = timeMs + parseDuration(ring.burst.after);
  // Rows that are too old, or from before the clock was set back, make way unless an earlier trigger keeps them.
  while (ring.held && !ring.due) {
    const oldestMs = ring.cells[ring.first * ring.width];
    if (oldestMs >= ring.fromMs && oldestMs <= ring.toMs) break;
    release(ring);
  }
  makeDue(ring);
}

/** Returns the row as numbers. */
function hold(ring: Ring, values: WordedReading, timeMs: number): number[] {
  if (ring.held === ring.capacity) release(ring);
  const start = ((ring.first + ring.held++) % ring.capacity) * ring.width;
  const row: number[] = [];
  for (let at = 0; at < values.length; at++) {
    const value = values[at];
    // What is no number stays a bad value, for the store to count.
    row.push(
      value === null || value === undefined || value !== value
        ? NaN
        : value === "" || isNaN(+value)
          ? Infinity
          : +value,
    );
  }
  ring.cells[start] = timeMs;
  ring.cells.set(row, start + 1);
  return row;
}

function afterDue(ring: Ring, call: (done?: Done) => void): (done?: Done) => void {
  return (done) => (ring.isDraining ? void ring.waiting.push(() => call(done)) : call(done));
}

/** The store's `flush` and `close` then wait for the rows that are due. */
export function createRing(next: Append, store: Store, stream: ControlledStream, platform: Platform): Ring {
  const width = 1 + Object.keys(stream.channels!).length;
  const capacity = ringRows(stream);
  const ring: Ring = {
    burst: stream.burst!,
    platform,
    next,
    cells: new Float64Array(width * capacity),
    width,
    capacity,
    first: 0,
    held: 0,
    due: 0,
    fromMs: NaN,
    toMs: NaN,
    waiting: [],
    isDraining: false,
  };
  store.flush = afterDue(ring, store.flush);
  store.close = afterDue(ring, store.close);
  return ring;
}

export function withBursts(ring: Ring): Append {
  return (values, timeMs, done, deadline) => {
    if (!isRow(values, ring.width - 1)) return ring.next(values, timeMs, done, deadline);
    if (done || deadline !== undefined) {
      // Such a row must reach the chip, so it is a trigger.
      trigger(ring, timeMs);
      while (ring.due) release(ring);
      return ring.next(values, timeMs, done, deadline);
    }
    const row = hold(ring, values, timeMs);
    if (ring.burst.when && attempt(ring.burst.when, row, complain)) trigger(ring, timeMs);
    else if (timeMs >= ring.fromMs && timeMs <= ring.toMs) makeDue(ring);
    return true;
  };
}
