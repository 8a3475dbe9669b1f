// @module varve-answers cold optional
// Reads that do not simply return their values, but give a promise or call back.
import { fault } from "../../hal/errors.ts";
import { byName } from "../../hal/natives.ts";
import { bound } from "./bound.ts";
import { report } from "./faults.ts";
import {
  clockShiftMs,
  logFailure,
  type Reading,
  type SampledStore,
  type Sampler,
  type SamplerOwner,
  UNUSUAL,
} from "./state.ts";

export const HAS_ANSWERS = true;

/** @uncompressed */
export function renewAnswer(sampler: Sampler): void {
  const answer = (reading: Reading): void => {
    if (sampler.answer !== answer || !sampler.timer) return;
    if (sampler.awaited) takeReading(sampler, reading);
    else sampler.early = sampler.early || [reading];
  };
  sampler.answer = answer;
  sampler.awaited = sampler.early = undefined;
}

/** Returns the time of the row that was awaited. */
function endWait(sampler: Sampler): number {
  const awaited = sampler.awaited!;
  if (sampler.timer === awaited.timer) sampler.leeway = awaited.leeway;
  renewAnswer(sampler);
  return awaited.dueMs + sampler.offsetMs + clockShiftMs(sampler);
}

function failAwaited(sampler: Sampler, error: unknown): void {
  if (!sampler.awaited!.isBlamed) report(sampler.owner, sampler.name, error);
  logFailure(sampler, endWait(sampler));
}

/** For when the next read is due. */
export function timeOut(sampler: Sampler): void {
  if (sampler.awaited) failAwaited(sampler, fault("TIMEOUT", "read"));
}

/** A stream of raw bytes may answer with nothing, and then has no row. */
function takeReading(sampler: Sampler, reading: Reading): void {
  if (sampler.options.channels && !(reading && reading.length >= 0))
    return failAwaited(sampler, fault("BAD_ARGUMENT", "values"));
  const timeMs = endWait(sampler);
  if (reading) sampler.append(reading, timeMs);
}

/** For a `read` that has returned no values. */
export function awaitReading(sampler: Sampler, result?: Reading & Partial<PromiseLike<Reading>>): void {
  const awaited = { dueMs: sampler.timeMs - sampler.offsetMs, leeway: sampler.leeway, timer: sampler.timer };
  sampler.awaited = awaited;
  sampler.leeway = UNUSUAL;
  if (sampler.early) return takeReading(sampler, sampler.early[0]);
  if (!(result instanceof Object)) return;
  if (result.then)
    result.then(sampler.answer, (error) => void (sampler.awaited === awaited && failAwaited(sampler, error)));
  else if (result.length === 0) takeReading(sampler, result);
}

/**
 * One uncaught error is put down to each read that is awaited. The others are printed as usual, unless they repeat
 * a stream's latest. Espruino loses the error itself if another timer that was due has run a `try`.
 */
function blame(owner: SamplerOwner, error?: Error): void {
  const samplers = owner.store ? (owner.store as SampledStore).samplers : {};
  for (const name in samplers) {
    const awaited = samplers[name].awaited;
    if (!awaited || awaited.isBlamed) continue;
    awaited.isBlamed = true;
    return report(owner, name, error || owner.faults[name] || "an uncaught error");
  }
  // After a stall, two reads' errors come in one wait.
  for (const name in samplers) if (error ? owner.faults[name] === "" + error : samplers[name].awaited) return;
  console.log("Uncaught " + error + "\n" + ((error instanceof Object && error.stack) || ""));
}

/** A sensor's module may throw from its own timer, and Espruino would print that at every read. */
export function catchUncaught(owner: SamplerOwner): void {
  if (owner.platform.process) owner.platform.process.on("uncaughtException", bound(owner, byName(blame)));
}
