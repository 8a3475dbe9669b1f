// What a trace's times say as a whole: their range, their spacing, and whether early ones are real.
import { DAY_MS } from "./stamps.ts";
import type { TraceRow } from "./spool.ts";

/** A store doubts times before this, unless their stream is `dated`. */
const DOUBTED_BEFORE_MS = Date.UTC(2004, 0);
/** Where clocks begin when nobody sets them. */
const RESETS_MS = [0, Date.UTC(1980, 0, 1), Date.UTC(1980, 0, 6), Date.UTC(2000, 0), Date.UTC(2001, 0)];
const YEAR_MS = 365 * DAY_MS;
const HOUR_MS = DAY_MS / 24;
const SAMPLED_GAPS = 1001;

export interface Era {
  /** The earliest and the latest time. */
  fromMs: number;
  toMs: number;
  /** The usual distance between rows. */
  stepMs: number;
  /** Whether its times before 2004 are real dates. Undefined if it has none. */
  dated?: boolean;
}

/** `isStartGiven`: the user has said where the times begin. */
export function eraOf(rows: Iterable<TraceRow>, isStartGiven: boolean): Era {
  const gaps: number[] = [];
  let [fromMs, toMs, lastMs, lastEarlyMs, firstLateMs] = [Infinity, -Infinity, NaN, -Infinity, Infinity];
  for (const { time } of rows) {
    if (gaps.length < SAMPLED_GAPS && Math.abs(time - lastMs) > 0) gaps.push(Math.abs(time - lastMs));
    fromMs = Math.min(fromMs, time);
    toMs = Math.max(toMs, time);
    if (time < DOUBTED_BEFORE_MS) lastEarlyMs = Math.max(lastEarlyMs, time);
    else firstLateMs = Math.min(firstLateMs, time);
    lastMs = time;
  }
  const stepMs = gaps.sort((a, b) => a - b)[(gaps.length - 1) >> 1] ?? 1000;
  if (fromMs >= DOUBTED_BEFORE_MS) return { fromMs, toMs, stepMs };

  // An unset clock counts from 1970, or starts at an odd moment just after a reset, or leaps when it is set.
  const resetMs = RESETS_MS.find((ms) => fromMs >= ms && fromMs < ms + DAY_MS);
  const isUptime = fromMs < YEAR_MS && (stepMs < HOUR_MS || fromMs % 60_000 > 0);
  const leaps = firstLateMs < Infinity && firstLateMs - lastEarlyMs > Math.max(YEAR_MS, 100 * stepMs);
  const isUnset =
    isUptime || (resetMs !== undefined && (fromMs % 60_000 > 0 || leaps)) || (leaps && fromMs < YEAR_MS);
  return { fromMs, toMs, stepMs, dated: isStartGiven || !isUnset };
}
