// Requests between being taken and being confirmed.
import { type Done, fault, type VarveError } from "../../../hal/errors.ts";
import { markStale } from "../../blocks/volume.ts";
import { StreamField } from "../../format/map.ts";
import { Lane, Row } from "../../kernel/blocks.ts";
import { tell, wake } from "../../queue/queue.ts";
import { soon } from "../../runtime/steps.ts";
import type { LogStream, Waiter, Writer } from "./state.ts";

/** What one request with a callback counts for against `queueBytes`. */
const WAITER_BYTES = 64;
/** New counts of drops and misses reach the chip within this time. */
const COUNT_DELAY_MS = 5000;

/** How much of the RAM for waiting requests the stream has used, where 1 is all. @inline */
export const waitingShare = (log: Writer, stream: LogStream): number =>
  (stream.waiters.length * WAITER_BYTES) / log.queueBytes;

/** It was to be written at once, or whenever its page is. @inline */
const hasNoTimeLimit = (waiter: Waiter): boolean => !waiter.allowedMs || waiter.allowedMs === Infinity;

/** Has the counters written soon. */
export function saveCounts(log: Writer): void {
  if (log.countTimer || log.closed || log.readOnly) return;
  log.countTimer = log.platform.later(() => {
    log.countTimer = undefined;
    log.chore = markStale(log);
    wake(log);
  }, COUNT_DELAY_MS);
}

/** Has the stream's next row judged in full. The rows that have come through its lane join the entry that they share. */
export function closeLane(log: Writer, stream: LogStream): void {
  const lane = stream.lane;
  const waiter = stream.waiter;
  if (lane[Lane.IsOpen] && waiter && stream.deadlineMs! < Infinity && lane[Row.Seq] > waiter.seq) {
    waiter.requests += lane[Row.Seq] - waiter.seq;
    waiter.seq = lane[Row.Seq];
    // They are taken to have come as evenly as the last two did.
    waiter.lastDueMs = Math.min(
      waiter.dueMs + (waiter.requests - 1) * Math.max(lane[Row.Period], 0),
      log.platform.uptime() + waiter.allowedMs,
    );
  }
  lane[Lane.IsOpen] = 0;
}

/** The stream's rows so far are about to be written, and later ones will not be with them. */
export function cutOff(log: Writer, stream: LogStream): void {
  closeLane(log, stream);
  stream.isCutOff = true;
}

/** Waits for the last row that `stream` was given. A miss is counted if it was allowed any time at all. */
export function addWaiter(log: Writer, stream: LogStream, allowedMs: number, done?: Done): void {
  const group = stream.carrier || stream;
  const last = !done && stream.waiter;
  const seq = group.lane[Row.Seq];
  const dueMs = log.platform.uptime() + allowedMs;
  const share = waitingShare(log, group);
  if (
    last &&
    dueMs >= last.lastDueMs &&
    ((!group.isCutOff && allowedMs === last.allowedMs) || share >= 0.25)
  ) {
    last.seq = seq;
    last.lastDueMs = dueMs;
    last.requests++;
    return;
  }
  const waiter = { seq, dueMs, lastDueMs: dueMs, allowedMs, requests: 1, done, stream };
  group.waiters.push(waiter);
  if (!done) {
    if (stream.carrier && group.isCutOff)
      log.streams.forEach((other) => other.carrier && (other.waiter = undefined));
    stream.waiter = waiter;
    group.isCutOff = undefined;
  }

  // Callbacks cost RAM, so when half of those allowed are waiting they are served at once.
  const servedMs = done && share >= 0.5 ? 0 : dueMs;
  if (servedMs < group.dueMs) {
    group.dueMs = servedMs;
    group.allowedMs = allowedMs;
    wake(log);
  }
}

/** Requests that share an entry are taken to be evenly spaced. */
function countLate(log: Writer, waiter: Waiter, nowMs: number): void {
  const share = nowMs >= waiter.lastDueMs ? 1 : (nowMs - waiter.dueMs) / (waiter.lastDueMs - waiter.dueMs);
  waiter.stream.fields[StreamField.Late] += 1 + Math.floor((waiter.requests - 1) * share);
  saveCounts(log);
}

/** Adds the callbacks of the group's requests that have ended to `ended`. */
function confirmGroup(log: Writer, group: LogStream, ended: Done[], error?: VarveError): void {
  const nowMs = log.platform.uptime();
  const waiters = group.waiters;
  let savedSeq = error ? -1 : Infinity;
  closeLane(log, group);
  for (let at = group.buffers.length; at--;) {
    const buffer = group.buffers[at];
    if (buffer.page[Row.Seq] > buffer.savedSeq) savedSeq = Math.min(savedSeq, buffer.savedSeq);
  }
  group.dueMs = Infinity;
  group.waiters = [];
  for (let waiter; (waiter = waiters.shift());) {
    const isSaved = waiter.seq <= savedSeq;
    if (waiter.done && (isSaved || error)) {
      ended.push(waiter.done);
      waiter.done = undefined;
      // Its caller wanted to hear of it, so it is written as soon as the chip is back.
      if (error && hasNoTimeLimit(waiter)) waiter.dueMs = waiter.allowedMs = 0;
    }
    if (isSaved) {
      if (waiter.stream.waiter === waiter) waiter.stream.waiter = undefined;
      if (waiter.allowedMs && nowMs > waiter.dueMs) countLate(log, waiter, nowMs);
    } else if (group.waiters.push(waiter) && waiter.dueMs < group.dueMs) {
      group.dueMs = waiter.dueMs;
      group.allowedMs = waiter.allowedMs;
    }
  }
}

/** Ends the requests whose rows are now on the chip. With `error`, tells the others; their rows stay queued. */
export function confirm(log: Writer, error?: VarveError): void {
  const ended: Done[] = [];
  for (let at = 0; at < log.streams.length; at++) confirmGroup(log, log.streams[at], ended, error);
  wake(log);
  while (ended.length) tell(log, ended.shift()!, error);
}

/** Calls `done` once every row given so far is confirmed, or with the first error. */
export function flush(log: Writer, done?: Done): void {
  const groups = log.streams.filter((stream) => stream.buffers.length);
  const isShut = log.readOnly || log.closed;
  const error =
    isShut || groups.some((group) => waitingShare(log, group) >= 1)
      ? log.failure || fault(isShut ? "READ_ONLY" : "QUEUE_FULL")
      : undefined;
  let pending = groups.length;
  if (error || !pending) return done && soon(log, () => tell(log, done, error));
  if (log.countTimer) markStale(log);
  const ended: Done = (failure) => {
    if (failure ? pending > 0 : pending === 1) done!(failure);
    pending = failure ? 0 : pending - 1;
  };
  groups.forEach((group) => {
    closeLane(log, group);
    addWaiter(log, group, 0, done && ended);
  });
}
