// @module varve-plain optional
// The coding of a board without the kernel: rows are staged in columns, and sealed into plain chunks of whole bytes.
import type { Bytes } from "../../../hal/natives.ts";
import { HAS_NOR } from "../../../hal/nor.ts";
import { Column, MISSING, schemaOfTag } from "../../format/chunk.ts";
import { Node } from "../../format/node.ts";
import { END_TIME_MS } from "../../format/time.ts";
import { Row, Sheet } from "../../kernel/blocks.ts";
import type { Block } from "../../kernel/bridge/memory.ts";
import { createSheet, usedBytes } from "../../kernel/bridge/sheet.ts";
import { pack } from "../../runtime/numbers.ts";
import { addChunk, predict } from "./chunks.ts";
import { closePage, FIRST_ROOM_BYTES } from "./pages.ts";
import { chunkOf, positionOf } from "./plain-chunk.ts";
import type { RowBuffer, Sequel, Staging, Writer } from "./state.ts";

export const HAS_PLAIN = true;

const CHUNK_ROWS = 64;
const RULE_CHUNK_ROWS = 32;
/** Staging holds at most this many numbers. */
const STAGED_VALUES = 768;
/** The most that a chunk's header takes beside its columns' ranges, and how many rows' worth those can take. */
const HEADER_BYTES = 40;
const RANGE_ROWS = 3;

/** Closes the page, whose own last row is not the buffer's while some are staged. */
function closeBefore(log: Writer, buffer: RowBuffer): void {
  const sheet = buffer.page;
  const seq = sheet[Row.Seq];
  if (usedBytes(sheet)) sheet[Row.Seq] = sheet[sheet[Sheet.NodeAt] + Node.LastSeq];
  closePage(log, buffer);
  buffer.page[Row.Seq] = seq;
}

/** Readies the page for a chunk of that tag and those channels. A page keeps its totals only if they share a schema. */
export function fitPage(log: Writer, buffer: RowBuffer, tag: number, channels: number): void {
  if (schemaOfTag(tag) !== buffer.page[buffer.page[Sheet.NodeAt] + Node.Schema]) closeBefore(log, buffer);
  if (buffer.page[Row.Capacity] === channels) return;
  buffer.page = createSheet(buffer.page, channels, FIRST_ROOM_BYTES);
  buffer.nodeBytes = undefined;
}

/** Moves as many staged rows to the page as fit, and closes it if some do not. Those stay staged. */
function sealSome(log: Writer, buffer: RowBuffer, staging: Staging): void {
  let rows = staging.rows;
  fitPage(log, buffer, staging.tag, staging.channels);
  while (rows > 0) {
    const chunk = chunkOf(staging, 0, rows);
    const spareBytes = addChunk(log, buffer, chunk);
    if (spareBytes >= 0) break;
    rows += Math.floor((spareBytes * rows) / chunk.data.length);
    if (!usedBytes(buffer.page)) rows = Math.max(rows, 1);
  }
  if (rows === staging.rows) return void (buffer.staging = undefined);
  closeBefore(log, buffer);
  if (rows < 1) return;
  const position = positionOf(staging, rows);
  staging.seq = position[0];
  staging.time = position[1];
  staging.rows -= rows;
  staging.cells.set(new Int32Array(staging.cells.subarray(rows)));
}

/** Moves every staged row to a page. */
export function seal(log: Writer, buffer: RowBuffer): void {
  while (buffer.staging) sealSome(log, buffer, buffer.staging);
}

/**
 * Stages a row's sequence number and time. Returns its place in the columns, which the caller then fills.
 * @resident
 */
export function place(log: Writer, buffer: RowBuffer, row: Block): number {
  const steps = row[Row.Seq] - buffer.page[Row.Seq];
  const elapsedMs = row[Row.Time] - buffer.page[Row.Time];
  let staging = buffer.staging;
  let jitter = 0;
  while (staging && staging.rows === staging.capacity) {
    sealSome(log, buffer, staging);
    staging = buffer.staging;
  }
  if (staging) {
    if (staging.rows === 1) staging.period = Math.floor(elapsedMs / steps);
    jitter = elapsedMs - steps * staging.period;
    // Within a chunk, time never goes back.
    if (row[Row.Tag] !== staging.tag || elapsedMs < 0 || Math.abs(jitter) + steps >= -MISSING) {
      seal(log, buffer);
      staging = undefined;
    }
  }
  buffer.page[Row.Seq] = row[Row.Seq];
  buffer.page[Row.Time] = row[Row.Time];
  if (!staging) staging = startStaging(buffer, row);
  else if (staging.isUneven || jitter || steps > 1) {
    if (!staging.isUneven) staging.cells.fill(0, 0, Column.Channels * staging.capacity);
    staging.isUneven = true;
    // The first row needs neither. It repeats the second's, so that steady ones take no bytes.
    for (let at = staging.rows > 1 ? staging.rows : 0; at <= staging.rows; at++) {
      staging.cells[at] = steps - 1;
      staging.cells[staging.capacity + at] = jitter;
    }
  }
  const isEven =
    staging.rows && !staging.isUneven && row[Row.Time] + staging.capacity * staging.period < END_TIME_MS;
  staging.evenRows = isEven ? staging.capacity : 0;
  return staging.rows++;
}

export function stagingRows(buffer: RowBuffer, channels: number): number {
  const wanted = buffer.stream.rules ? RULE_CHUNK_ROWS : CHUNK_ROWS;
  return Math.min(wanted, Math.floor(STAGED_VALUES / (Column.Channels + channels)));
}

function startStaging(buffer: RowBuffer, row: Block): Staging {
  const columns = Column.Channels + row[Row.Channels];
  const capacity = stagingRows(buffer, row[Row.Channels]);
  return (buffer.staging = {
    rows: 0,
    evenRows: 0,
    capacity,
    cells: new Int32Array(columns * capacity),
    period: 0,
    channels: row[Row.Channels],
    tag: row[Row.Tag],
    seq: row[Row.Seq],
    time: row[Row.Time],
  });
}

/** Takes the row of a lane or a cursor. */
export function stageRow(log: Writer, buffer: RowBuffer, row: Block): void {
  const at = place(log, buffer, row);
  const staging = buffer.staging!;
  for (let column = Column.Channels + staging.channels; --column >= Column.Channels;)
    staging.cells[column * staging.capacity + at] = row[Row.Cells + column];
}

/** The staged rows after `savedSeq`, as chunks that each fit a page even if every column is at its widest. */
export function stagedChunks(log: Writer, buffer: RowBuffer, savedSeq: number, base?: number[]): Bytes[] {
  const staging = buffer.staging;
  const chunks: Bytes[] = [];
  if (!staging) return chunks;
  const most =
    Math.floor((log.roomBytes - HEADER_BYTES) / (4 * (Column.Channels + staging.channels))) - RANGE_ROWS;
  // Rows skip sequence numbers but never repeat them, so no more than this many are unsaved.
  let row = Math.max(0, staging.rows - (buffer.page[Row.Seq] - savedSeq));
  for (; row < staging.rows; row += most) {
    const chunk = chunkOf(staging, row, Math.min(most, staging.rows - row));
    chunks.push(pack(chunk.header, base) + chunk.data);
    if (HAS_NOR && log.flash.medium === "nor") log.sequel = { buffer, base: predict(chunk.header) };
  }
  return chunks;
}

/** One unsaved row, relative to the chunk that the journal ends with. Nothing if that leaves no room for it. */
export function plainSequel(log: Writer, sequel: Sequel, roomBytes: number): Bytes | void {
  const chunk = stagedChunks(log, sequel.buffer, sequel.buffer.savedSeq, sequel.base)[0];
  if (chunk && chunk.length <= roomBytes) return chunk;
}

/** The staged rows, as the body of a page for a reader. */
export function stagedBody(buffer: { staging?: unknown }): Bytes | void {
  const staging = buffer.staging as Staging | undefined;
  const chunk = staging && chunkOf(staging, 0, staging.rows);
  return chunk && pack(chunk.header) + chunk.data;
}
