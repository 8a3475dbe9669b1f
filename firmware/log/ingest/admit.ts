// Decides whether a request is taken, and keeps the books either way.
import { type Done, type ErrorCode, fault, type VarveError } from "../../../hal/errors.ts";
import type { Duration, Value } from "../../api.ts";
import { StreamField } from "../../format/map.ts";
import { END_TIME_MS, FIRST_TIME_MS } from "../../format/time.ts";
import { report, tell } from "../../queue/queue.ts";
import { soon } from "../../runtime/steps.ts";
import type { Inlet, LogStream, Writer } from "../write/state.ts";
import { addWaiter, saveCounts, waitingShare } from "../write/waiters.ts";
import { age } from "./age.ts";
import { HAS_LATE, isTooLate } from "./late.ts";

/**
 * The glue calls it for every row that it does not take itself.
 * @public
 */
export interface Append {
  (values: ArrayLike<Value>, time?: number | Done, done?: Done | Duration, deadline?: Duration): boolean;
  into?: Inlet;
}

/** @inline */
export const isTime = (timeMs: number): boolean => timeMs >= FIRST_TIME_MS && timeMs < END_TIME_MS;

/** Counts the rows as dropped and tells the caller. Without a callback, a run of refusals is reported once. */
export function refuse(log: Writer, stream: LogStream, rows: number, error: VarveError, done?: Done): false {
  if (!log.readOnly && !log.closed) stream.fields[StreamField.Dropped] += rows;
  saveCounts(log);
  if (done) soon(log, () => tell(log, done, error));
  else if (stream.refused !== error.code) report(log, error);
  stream.refused = error.code;
  return false;
}

/** Why a request of about so many bytes cannot be taken, if it cannot. */
export function objection(
  log: Writer,
  stream: LogStream,
  bytes: number,
  allowedMs: number,
  done?: Done,
): VarveError | void {
  const group = stream.carrier || stream;
  let code: ErrorCode | undefined;
  if (log.closed || !stream.tag) code = "READ_ONLY";
  else if (log.readOnly) return log.failure || fault("READ_ONLY");
  else if (group.fields[StreamField.Full]) code = "FULL";
  else if (bytes > log.queueBytes) return fault("BAD_ARGUMENT", "over queueBytes");
  else if (
    // One stream's full pages do not keep out another's single row.
    (log.queuedBytes + bytes > log.queueBytes &&
      (bytes || group.buffers.some((buffer) => buffer.filled.length))) ||
    (done && waitingShare(log, group) >= 1)
  ) {
    return log.failure || fault("QUEUE_FULL");
  } else if (HAS_LATE && stream.dropLate && isTooLate(log, bytes, allowedMs)) code = "LATE";
  if (code) return fault(code);
}

export function taken(log: Writer, stream: LogStream, timeMs: number, allowedMs: number, done?: Done): true {
  if (stream.refused) stream.refused = undefined;
  if (stream.keepMs) age(log, stream, timeMs);
  if (done || allowedMs < Infinity) addWaiter(log, stream, allowedMs, done);
  return true;
}
