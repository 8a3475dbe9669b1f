// One stream's sampler, as plain state. Functions that are not in use then take no RAM.
import type { Duration, Store, StreamOptions, Value } from "../api.ts";
import { type Append, count } from "./counts.ts";
import type { Reporter } from "./faults.ts";
import { StreamCount } from "./places.ts";

/** One value for each channel, in order. */
export type Reading = ArrayLike<Value>;

export interface SampledStream extends StreamOptions {
  /** How often `read` is called. Without both, the stream takes only what your own code appends. */
  every?: Duration;
  /** Reads at the clock's round times: with "15m", at :00, :15, :30 and :45. */
  align?: boolean;
  /** Returns a reading or a promise of one, or hands it to `answer` before the next is due. */
  read?: (answer: (reading: Reading) => void) => Reading | PromiseLike<Reading> | void;
}

export interface SampledStore extends Store {
  samplers: Record<string, Sampler>;
}

export interface SamplerOwner extends Reporter {
  store?: Store;
  program: { zoneMs?: number };
}

export interface Sampler {
  /** The time at which the latest read was due. A row bears it, because evenly spaced times cost nothing to store. */
  timeMs: number;
  periodMs: number;
  seconds: () => number;
  /** The square of how far from its time a turn may be and still be usual. */
  leeway: number;
  options: SampledStream;
  /** Takes each row. A module that wants to see the rows puts its own function here. */
  append: Append;
  owner: SamplerOwner;
  name: string;
  /** The wall clock less the uptime. */
  offsetMs: number;
  /** Unset once the sampler has stopped. */
  timer?: unknown;
  /** What `read` is given. It is replaced after each use, so that a late or second answer is ignored. */
  answer?: (reading: Reading) => void;
  /** The read that has yet to answer. */
  awaited?: Awaited;
  /** What `answer` was given before `read` had returned. */
  early?: [Reading];
}

interface Awaited {
  /** An uptime. */
  dueMs: number;
  /** Until it answers, the next turn is unusual. This is the leeway to go back to, if that timer is still the same. */
  leeway: number;
  timer: unknown;
  /** An uncaught error has been put down to it. */
  isBlamed?: boolean;
}

/** A leeway that no turn is within. */
export const UNUSUAL = -1;
/** The wall clock and the uptime are read at two instants, so their difference wavers by less than this. */
const CLOCK_SLACK_MS = 10;

/** An uptime. */
export function nextDueMs(sampler: Sampler): number {
  return sampler.timeMs + sampler.periodMs - sampler.offsetMs;
}

/** How far the clock has been set since the sampler last followed it. */
export function clockShiftMs(sampler: Sampler): number {
  const platform = sampler.owner.platform;
  const shiftMs = platform.now() - Math.floor(platform.uptime()) - sampler.offsetMs;
  return Math.abs(shiftMs) < CLOCK_SLACK_MS ? 0 : shiftMs;
}

/** Counts a failed read, and logs a row of missing values for it. */
export function logFailure(sampler: Sampler, timeMs: number): void {
  const channels = sampler.options.channels;
  if (!sampler.timer) return;
  count(sampler.owner.store!, sampler.name, StreamCount.FailedReads, 1);
  if (channels)
    sampler.append(
      Object.keys(channels).map(() => NaN),
      timeMs,
    );
}

/** Nothing for a stream without `read`. */
export function samplerOf(store: Store, name: string): Sampler | undefined {
  return (store as SampledStore).samplers[name];
}
