// @module varve-batch optional
// Takes many rows at once. Their values are copied a column at a time.
import { type Done, fault } from "../../../hal/errors.ts";
import type { Batch, Duration } from "../../api.ts";
import { Column } from "../../format/chunk.ts";
import { FIRST_VALUE, Lane, Row } from "../../kernel/blocks.ts";
import { createBlock } from "../../kernel/bridge/memory.ts";
import { addRows } from "../../kernel/encoder.ts";
import { parseDuration } from "../../runtime/duration.ts";
import { writesPlain } from "../write/coding.ts";
import type { LogStream, Writer } from "../write/state.ts";
import { closeLane } from "../write/waiters.ts";
import { isTime, objection, refuse, taken } from "./admit.ts";
import { addLaneRow } from "./append.ts";

/** The kernel is given at most this many values at a time, as a copy. */
const MOST_VALUES = 64;

/** The time between the rows, if that is a whole number, and otherwise -1. @inline */
const periodOf = (batch: Batch): number =>
  typeof batch.time === "number" && batch.every! >= 0 && batch.every! % 1 === 0 ? batch.every! : -1;

/** @inline */
const timeAt = (batch: Batch, row: number): number =>
  Math.floor(typeof batch.time === "number" ? batch.time + row * batch.every! : batch.time[row]);

function addOne(log: Writer, stream: LogStream, batch: Batch, row: number): void {
  const lane = stream.lane;
  batch.steps.forEach((column, channel) => (lane[FIRST_VALUE + channel] = column[row]));
  lane[Lane.NextTime] = timeAt(batch, row);
  addLaneRow(log, stream);
}

/** Has the kernel pack the rows from `first` up to `end`. */
function packRows(log: Writer, stream: LogStream, batch: Batch, first: number, end: number): void {
  const lane = stream.lane;
  const columns = batch.steps;
  const mostRows = Math.min(end - first, Math.ceil(MOST_VALUES / columns.length));
  const copy = createBlock((columns.length + 1) * mostRows);
  const everyMs = (lane[Lane.BatchEveryMs] = periodOf(batch));
  for (let from = first; from < end; from += mostRows) {
    const rows = (lane[Lane.BatchRows] = Math.min(end - from, mostRows));
    lane[Lane.BatchRow] = 0;
    for (let row = everyMs < 0 ? rows : 1; row--;) copy[row] = timeAt(batch, from + row);
    for (let at = columns.length; at--;) copy.set(columns[at].subarray(from, from + rows), (at + 1) * rows);
    while (!addRows(stream.buffers[0].page, lane, copy)) addLaneRow(log, stream);
  }
}

/** Stages those of the rows from `first` up to `end` that go on evenly from the staged ones. Returns how many. */
function stageRows(stream: LogStream, batch: Batch, first: number, end: number): number {
  const buffer = stream.buffers[0];
  const staging = buffer.staging!;
  const period = periodOf(batch);
  if (period < 0 || staging.isUneven || (staging.rows > 1 && staging.period !== period)) return 0;
  const rows = Math.min(end - first, staging.capacity - staging.rows);
  if (!rows) return 0;
  batch.steps.forEach((column, channel) =>
    staging.cells.set(
      column.subarray(first, first + rows),
      (Column.Channels + channel) * staging.capacity + staging.rows,
    ),
  );
  staging.period = period;
  staging.rows += rows;
  buffer.page[Row.Seq] = stream.lane[Row.Seq] += rows;
  buffer.page[Row.Time] = stream.lane[Row.Time] += rows * period;
  return rows;
}

export function appendBatch(
  log: Writer,
  stream: LogStream,
  batch: Batch,
  done?: Done,
  deadline?: Duration,
): boolean {
  const allowedMs = deadline === undefined ? stream.deadlineMs! : parseDuration(deadline);
  const columns = (batch && batch.steps) || [];
  const count = columns[0] ? columns[0].length : 0;
  const isList = count && typeof batch.time !== "number";
  let bytes = 0;
  let isSound =
    count && !stream.carrier && columns.length === stream.lane[Row.Channels] && (batch.time || !isList);
  columns.forEach((column) => {
    bytes += column.byteLength;
    // Other arrays can hold what a step count cannot, and would be stored wrongly.
    const isWhole = column instanceof Int32Array || (column as Int16Array).byteLength <= 2 * count;
    if (column.length !== count || !isWhole) isSound = false;
  });
  closeLane(log, stream);
  let error = objection(log, stream, bytes, allowedMs, done);
  if (!error && !isSound) error = fault("BAD_ARGUMENT", "batch");
  // Without a list, the first and the last time are the extremes.
  for (let row = 0, step = (!isList && count - 1) || 1; !error && row < count; row += step) {
    const time = isList ? (batch.time as number[])[row] : timeAt(batch, row);
    if (!isTime(time)) error = fault("RANGE", "time");
  }
  if (error) return refuse(log, stream, count, error, done);

  for (let row = 0; row < count;) {
    // The first row readies the lane and the page for the others.
    if (!row || stream.rules || writesPlain(log)) addOne(log, stream, batch, row++);
    if (row === count || stream.rules) continue;
    if (writesPlain(log)) row += stageRows(stream, batch, row, count);
    else {
      packRows(log, stream, batch, row, count);
      break;
    }
  }
  return taken(log, stream, timeAt(batch, count - 1), allowedMs, done);
}
