import { fault } from "../../hal/errors.ts";
import type { Platform } from "../../hal/platform.ts";
import type { Duration, Stream, StreamOptions, Value } from "../api.ts";
import { parseDuration } from "../runtime/duration.ts";
import { every, type Report } from "../runtime/every.ts";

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

/** The wall clock and the uptime are read at two instants, so their difference wavers by less than this. */
const CLOCK_SLACK_MS = 10;

/**
 * Reads a stream's sensors on schedule, and returns a function that stops it. A read that throws, rejects or
 * does not answer in time is reported, and logged as a row of missing values.
 */
export function sample(
  stream: Pick<Stream, "append">,
  options: SampledStream,
  platform: Platform,
  report: Report,
): () => void {
  let clockOffsetMs = NaN;
  /** When the read that has yet to answer was due. */
  let awaitedMs: number | undefined;

  /** A row bears the time at which it was due, because evenly spaced times cost nothing to store. */
  function log(dueMs: number, reading?: Reading): void {
    if (dueMs !== awaitedMs) return;
    awaitedMs = undefined;
    const offsetMs = platform.now() - Math.floor(platform.uptime());
    if (!(Math.abs(offsetMs - clockOffsetMs) < CLOCK_SLACK_MS)) clockOffsetMs = offsetMs;
    if (!reading && options.channels) reading = Object.keys(options.channels).map(() => NaN);
    if (reading) stream.append(reading, dueMs + clockOffsetMs);
  }

  function read(dueMs: number): void {
    if (awaitedMs !== undefined) {
      report(fault("TIMEOUT", "read"));
      log(awaitedMs);
    }
    awaitedMs = dueMs;
    const answer = (reading: Reading): void => log(dueMs, reading);
    const fail = (error: unknown): void => {
      report(error);
      log(dueMs);
    };
    try {
      const result = options.read!(answer) as (Reading & Partial<PromiseLike<Reading>>) | undefined;
      if (result && result.length >= 0) answer(result);
      else if (result instanceof Object && result.then) result.then(answer, fail);
    } catch (error) {
      fail(error);
    }
  }

  const stop = every(platform, parseDuration(options.every!), read, report);
  return () => {
    awaitedMs = undefined;
    stop();
  };
}
