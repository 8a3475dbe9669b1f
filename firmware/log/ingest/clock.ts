// Gives this boot's rows their true time, once a clock that was unset has been set.
import { fault } from "../../../hal/errors.ts";
import { markStale } from "../../blocks/volume.ts";
import { Fix } from "../../format/map.ts";
import { CLOCK_SET_MS } from "../../format/time.ts";
import { Cursor, Row, Stop } from "../../kernel/blocks.ts";
import { bodyOf, createCursor, createSheet, roomOf } from "../../kernel/bridge/sheet.ts";
import { report, useChip } from "../../queue/queue.ts";
import { writesPlain } from "../write/coding.ts";
import { writeJournal } from "../write/journal.ts";
import { seal } from "../write/plain.ts";
import type { LogStream, RowBuffer, Writer } from "../write/state.ts";
import { closeLane } from "../write/waiters.ts";
import { replay } from "./replay.ts";

/** A stream keeps this many corrections at a time. Reclaim frees them. Beyond that, rows from an unset clock stay doubtful. */
const MOST_FIXES = 32;
/** A smaller move of an unset clock is taken as making up for drift. */
const DRIFT_MS = 1000;

/** Packs the page being filled again, with the rows after `bootSeq` moved in time. */
function shiftPage(log: Writer, buffer: RowBuffer, bootSeq: number, shiftMs: number): void {
  const old = buffer.page;
  if (old[Row.Seq] <= bootSeq) return;
  const cursor = createCursor(old[Row.Capacity]);
  buffer.page = createSheet(old, old[Row.Capacity], roomOf(old));
  buffer.page[Row.Seq] = 0;
  buffer.trail = buffer.base = undefined;
  cursor[Cursor.ShiftAfterSeq] = bootSeq;
  cursor[Cursor.ShiftMs] = shiftMs;
  while (replay(log, cursor, bodyOf(old)) > Stop.Malformed);
}

/** Its rows of this boot are all in pages that are being filled. */
function isInReach(log: Writer, stream: LogStream, bootSeq: number): boolean {
  if (writesPlain(log)) stream.buffers.forEach((buffer) => seal(log, buffer));
  return !(stream.closedSeq! > bootSeq) && !stream.levels;
}

/** Returns true if the chip must be told. */
function fixStream(log: Writer, stream: LogStream, shiftMs: number, nowMs: number): unknown {
  const bootSeq = stream.bootSeq!;
  const seq = (stream.bootSeq = stream.lane[Row.Seq]);
  const isSet = nowMs >= CLOCK_SET_MS;
  const held = stream.heldFixes || [];
  let isShifted;
  if (nowMs - shiftMs >= CLOCK_SET_MS || stream.isDated) return;
  closeLane(log, stream);
  if (seq > bootSeq) {
    isShifted = isSet && isInReach(log, stream, bootSeq);
    if (isShifted) stream.buffers.forEach((buffer) => shiftPage(log, buffer, bootSeq, shiftMs));
    else if (stream.fixes.length + held.length < Fix.Fields * MOST_FIXES) held.push(bootSeq, seq, 0);
    else report(log, fault("FULL", "clock corrections"));
  }
  for (let at = 0; at < held.length; at += Fix.Fields) held[at + Fix.ShiftMs] += shiftMs;
  stream.heldFixes = isSet ? undefined : held;
  if (isSet) stream.fixes = stream.fixes.concat(held);
  return isShifted || (isSet && held.length);
}

/** The clock has just been moved by `shiftMs`. */
export function fixClock(log: Writer, shiftMs: number): void {
  const nowMs = log.platform.now();
  // A receiver without a fix may set a wrong time every second.
  if (log.closed || (nowMs < CLOCK_SET_MS && Math.abs(shiftMs) < DRIFT_MS)) return;
  if (!log.streams.filter((stream) => fixStream(log, stream, shiftMs, nowMs)).length) return;
  markStale(log);
  // This writes the map too. If it fails, the next write does the same again.
  useChip(
    log,
    (next) => (log.failure ? next() : writeJournal(log, next)),
    () => {},
  );
}
