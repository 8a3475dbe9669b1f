// Reads a stream's sensors on schedule. The usual turn is one short function; all else is out of its way.
import { byName } from "../../hal/natives.ts";
import { parseDuration } from "../runtime/duration.ts";
import { leniently } from "../store/care.ts";
import { alignSchedule, HAS_ALIGN, watchClock } from "./align.ts";
import { awaitReading, HAS_ANSWERS, renewAnswer, timeOut } from "./answers.ts";
import { bound } from "./bound.ts";
import { count, countBadValue } from "./counts.ts";
import { report } from "./faults.ts";
import { BAD_VALUE, StreamCount } from "./places.ts";
import {
  clockShiftMs,
  logFailure,
  nextDueMs,
  type Reading,
  type SampledStream,
  type Sampler,
  type SamplerOwner,
  UNUSUAL,
} from "./state.ts";

export type { Reading, SampledStream };

/** So a clock that is set by more than this is noticed at the next turn. */
const MOST_LEEWAY_MS = 100;

/**
 * `found` is only a local variable, which costs less as a parameter: first the lateness, then the reading.
 * @resident
 */
function turn(sampler: Sampler, found?: unknown): void {
  if (
    (found = sampler.seconds() * 1000 - (sampler.timeMs += sampler.periodMs)) * (found as number) <
      sampler.leeway ||
    reschedule(sampler)
  ) {
    try {
      if (!HAS_ANSWERS) sampler.append((sampler.options as { read(): Reading }).read(), sampler.timeMs);
      else if ((found = sampler.options.read!(sampler.answer!)) && (found as Reading).length)
        sampler.append(found as Reading, sampler.timeMs);
      else awaitReading(sampler, found as Reading | undefined);
    } catch (error) {
      fail(sampler, error);
    }
  }
}

function fail(sampler: Sampler, error: unknown): void {
  report(sampler.owner, sampler.name, error);
  if (HAS_ANSWERS) renewAnswer(sampler);
  logFailure(sampler, sampler.timeMs);
}

function noteBadValue(sampler: Sampler, at: number): void {
  report(
    sampler.owner,
    sampler.name,
    BAD_VALUE + countBadValue(sampler.owner.store!, sampler.name, sampler.options, at),
  );
}

/** Nothing is logged after this, unless a timer is set again. */
export function stopSampler(sampler: Sampler): void {
  if (sampler.timer) sampler.owner.platform.cancel(sampler.timer);
  sampler.timer = 0;
}

/** Sets a timer for the next read alone. */
export function wakeWhenDue(sampler: Sampler): void {
  const platform = sampler.owner.platform;
  const wake = (): void => {
    sampler.timer = 0;
    turn(sampler);
  };
  stopSampler(sampler);
  sampler.leeway = UNUSUAL;
  sampler.timer = platform.later(wake, nextDueMs(sampler) - platform.uptime());
}

/** Setting the clock moves the rows' times, and not the schedule, unless that is aligned. Returns true if it has moved. */
function followClock(sampler: Sampler): boolean | void {
  const shiftMs = clockShiftMs(sampler);
  sampler.offsetMs += shiftMs;
  if (HAS_ALIGN && shiftMs && sampler.options.align) {
    // After a small correction the same round time is next, so that none is read twice or left out.
    if (Math.abs(shiftMs) >= sampler.periodMs) alignSchedule(sampler);
    wakeWhenDue(sampler);
    return true;
  }
  sampler.timeMs += shiftMs;
}

/** Begins an unusual turn: counts the reads that are a whole period late, and sets the timer anew. Returns whether to read now. */
function reschedule(sampler: Sampler): boolean {
  const platform = sampler.owner.platform;
  const periodMs = sampler.periodMs;
  sampler.timeMs -= periodMs;
  if (followClock(sampler)) return false;
  const lateMs = platform.uptime() - nextDueMs(sampler);
  const skipped = Math.max(0, Math.floor(lateMs / periodMs));
  const leewayMs = Math.min(periodMs / 2, MOST_LEEWAY_MS);
  sampler.timeMs += (skipped + 1) * periodMs;
  // The timer is set before the read, so that the read can stop it. One that repeats keeps this turn's lateness.
  if (platform.repeat && Math.abs(lateMs) < leewayMs / 2) {
    stopSampler(sampler);
    sampler.leeway = leewayMs * leewayMs;
    sampler.timer = platform.repeat(turn, periodMs, sampler);
  } else wakeWhenDue(sampler);
  count(sampler.owner.store!, sampler.name, StreamCount.Skipped, skipped);
  if (HAS_ANSWERS) timeOut(sampler);
  return true;
}

/** The next read is at once, or at the next round time. A read that is awaited is given the new period to answer. */
export function setPeriod(sampler: Sampler, periodMs: number): void {
  const nowMs = sampler.owner.platform.now();
  sampler.offsetMs = nowMs - Math.floor(sampler.owner.platform.uptime());
  sampler.periodMs = periodMs;
  sampler.timeMs = HAS_ANSWERS && sampler.awaited ? nowMs : nowMs - periodMs;
  if (HAS_ALIGN && sampler.options.align) alignSchedule(sampler);
  wakeWhenDue(sampler);
}

/** Starts to read into the owner's open store, from a timer. */
export function startSampler(owner: SamplerOwner, name: string, options: SampledStream): Sampler {
  // The fields of the usual turn come first, where Espruino finds them soonest.
  const sampler = {
    timeMs: 0,
    periodMs: 0,
    leeway: UNUSUAL,
    // Without `repeat` no turn is usual, whatever this gives.
    seconds: owner.platform.seconds || Date.now,
    options: options,
    owner: owner,
    name: name,
  } as Sampler;
  sampler.append = options.channels
    ? leniently(owner.store!, name, bound(sampler, byName(noteBadValue)))
    : owner.store!.stream(name).append;
  if (HAS_ANSWERS) renewAnswer(sampler);
  setPeriod(sampler, parseDuration(options.every));
  if (HAS_ALIGN && options.align) watchClock(sampler, byName(followClock));
  return sampler;
}
