// Reads one stream's sensors on a schedule that goes on across a change of app.
import { fault } from "../../hal/errors.ts";
import type { Platform } from "../../hal/platform.ts";
import type { Reading, SampledStream } from "../sampler/sampler.ts";
import type { Plan } from "./api.ts";

export interface Sink {
  /** Without a reading if the read failed. */
  row(plan: Plan, timeMs: number, reading?: Reading): void;
  skipped(plan: Plan, count: number): void;
  failed(origin: string | number, error: unknown): void;
}

export interface Schedule {
  plan: Plan;
  read: NonNullable<SampledStream["read"]>;
  /** When the next sample is due, by the wall clock. */
  dueMs: number;
  /** When the read that has yet to answer was due. */
  awaitedMs?: number;
}

/** Now, or the next round time. */
export function firstDueMs(plan: Plan, nowMs: number): number {
  if (plan.alignMs === undefined) return nowMs;
  return Math.ceil((nowMs + plan.alignMs) / plan.periodMs) * plan.periodMs - plan.alignMs;
}

/** Keeps the wait as long as it was. Round times stay as they are unless the clock has moved by a whole period. */
export function followClock(schedule: Schedule, platform: Platform, shiftMs: number): void {
  const plan = schedule.plan;
  if (plan.alignMs === undefined) schedule.dueMs += shiftMs;
  else if (Math.abs(shiftMs) >= plan.periodMs) schedule.dueMs = firstDueMs(plan, platform.now());
}

/** A sample that is less than a period late is still taken, and bears the time at which it was due. */
export function sampleIfDue(schedule: Schedule, nowMs: number, sink: Sink): void {
  const plan = schedule.plan;
  if (nowMs < schedule.dueMs) return;
  const missed = Math.floor((nowMs - schedule.dueMs) / plan.periodMs);
  const dueMs = schedule.dueMs + missed * plan.periodMs;

  function end(timeMs: number, reading?: Reading, error?: unknown): void {
    if (timeMs !== schedule.awaitedMs) return;
    schedule.awaitedMs = undefined;
    const isRead = reading && reading.length;
    if (!isRead) sink.failed(plan.name, error || fault("BAD_ARGUMENT", "read gave no values"));
    sink.row(plan, timeMs, isRead ? reading : undefined);
  }
  const answer = (reading: Reading): void => end(dueMs, reading);
  const fail = (error: unknown): void => end(dueMs, undefined, error);

  if (schedule.awaitedMs !== undefined) end(schedule.awaitedMs, undefined, fault("TIMEOUT", "read"));
  if (missed) sink.skipped(plan, missed);
  schedule.dueMs = dueMs + plan.periodMs;
  schedule.awaitedMs = dueMs;
  let result: (Reading & Partial<PromiseLike<Reading>>) | undefined;
  try {
    result = schedule.read(answer) as typeof result;
  } catch (error) {
    fail(error);
  }
  if (result && result.length >= 0) answer(result);
  else if (result instanceof Object && result.then) result.then(answer, fail);
}
