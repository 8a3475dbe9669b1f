// Packs rows into a sheet as they arrive.
import {
  Chunk,
  Column,
  COUNT_BITS,
  ESCAPE_ZEROS,
  Mode,
  MODE_BITS,
  Packed,
  schemaOfTag,
} from "../format/chunk.ts";
import { Node } from "../format/node.ts";
import { END_TIME_MS, FIRST_TIME_MS } from "../format/time.ts";
import { putBits, putSized, zigzag } from "./bits.ts";
import { Coder, Lane, Row, Sheet, State } from "./blocks.ts";
import { writeNumber } from "./lists.ts";
import { type Block, bytesIn, type List, wordsOf } from "./bridge/memory.ts";
import { admit, Flag, note, rest, review, REVIEW_ROWS, symbolOf } from "./modes.ts";
import { orderOf } from "./predictor.ts";
import { addRowTo } from "./totals.ts";

const MOST_SEGMENT_ROWS = (1 << COUNT_BITS) - 1;
/** Constant rows take next to no room, and their page must still be written some day. */
export const MOST_PAGE_ROWS = 1 << 18;
/** Of a packed chunk. A row that is copied from a malformed page may have four numbers of 64 bits. */
const MOST_HEADER_BYTES = 43;
/** Where the first column's `State` starts. */
const FIRST_STATE = 2 * Sheet.Columns;

function putCell(words: Int32Array, bytes: Uint8Array, at: number, value: number): void {
  const symbol = symbolOf(words, at, value);
  let width = words[at + State.Mode] & Mode.Coding;
  if (width > Mode.Widest) {
    width = orderOf(words, at);
    const quotient = (symbol >>> width) | 0;
    if (quotient >>> 0 >= ESCAPE_ZEROS) {
      putBits(words, bytes, 0, ESCAPE_ZEROS);
      return putSized(words, bytes, symbol);
    }
    putBits(words, bytes, 1 << quotient, quotient + 1);
  }
  putBits(words, bytes, symbol, width);
}

/** Leaves room for the count, and tells the modes that have changed. */
function startSegment(words: Int32Array, bytes: Uint8Array, end: number): void {
  words[Coder.Bit] += COUNT_BITS;
  for (let at = FIRST_STATE; at < end; at += State.Writing) {
    const isUntold = words[at + State.Flags] & Flag.Untold;
    putBits(words, bytes, isUntold, 1);
    if (!isUntold) continue;
    putBits(words, bytes, words[at + State.Mode], MODE_BITS);
    putSized(words, bytes, zigzag(words[at + State.Base]));
  }
}

/** Writes so many bits at `at`, wherever the sheet's own place is. */
function putCount(words: Int32Array, bytes: Uint8Array, at: number, count: number): void {
  const bit = words[Coder.Bit];
  words[Coder.Bit] = at;
  putBits(words, bytes, count, COUNT_BITS);
  words[Coder.Bit] = bit;
}

/**
 * Adds the row of a lane or a cursor to the sheet, and returns 1. Returns 0 if the sheet has no room for it, or holds
 * another schema; the sheet's rows are then as they were.
 * @entry
 */
export function putRow(sheet: Block, row: Block): number {
  const words = wordsOf(sheet);
  const bytes = bytesIn(sheet);
  const channels = row[Row.Channels] | 0;
  const nodeAt = sheet[Sheet.NodeAt] | 0;
  const rows = sheet[nodeAt + Node.Rows] | 0;
  const isBare = sheet[Sheet.IsBare] | 0;
  const tag = row[Row.Tag];
  if (channels > (sheet[Row.Capacity] | 0) || rows >= MOST_PAGE_ROWS) return 0;
  if (rows && schemaOfTag(tag) !== (sheet[nodeAt + Node.Schema] | 0)) return 0;

  const steps = row[Row.Seq] - sheet[Row.Seq];
  const jitter = row[Row.Time] - sheet[Row.Time] - steps * sheet[Row.Period];
  const isNewChunk =
    !rows || tag !== sheet[Row.Tag] || steps !== (steps | 0) || jitter !== (jitter | 0) ? 1 : 0;
  row[Row.Cells + Column.Skip] = isNewChunk ? 0 : (steps | 0) - 1;
  row[Row.Cells + Column.Jitter] = isNewChunk ? 0 : jitter | 0;

  const end = FIRST_STATE + (Column.Channels + channels) * State.Writing;
  let isNewSegment = words[Coder.Done] === MOST_SEGMENT_ROWS ? 1 : 0;
  for (let at = FIRST_STATE, cell = Row.Cells; at < end; at += State.Writing) {
    admit(words, at, row[cell++] | 0, isNewChunk);
    isNewSegment |= words[at + State.Flags] & Flag.Untold;
  }

  const startBit = words[Coder.Bit];
  words[Coder.EndBit] = (sheet[Sheet.Limit] | 0) * 8;
  if (isBare) {
    if (isNewSegment) return 0;
    words[Coder.Bit] = (sheet[Sheet.End] | 0) * 8;
    putBits(words, bytes, 1, 1);
  } else if (isNewChunk) {
    let at = sheet[Sheet.End] | 0;
    if ((at + MOST_HEADER_BYTES) * 8 > words[Coder.EndBit]) return 0;
    bytes[at++] = Packed.Fields;
    for (let field = Chunk.Tag; field < Packed.Fields; field++) at = writeNumber(bytes, at, row[field]);
    words[Coder.Bit] = at * 8;
  }
  const countAt = isNewSegment ? words[Coder.Bit] : words[Coder.DataAt];
  if (isNewSegment) startSegment(words, bytes, end);
  for (let at = FIRST_STATE, cell = Row.Cells; at < end; at += State.Writing)
    putCell(words, bytes, at, row[cell++] | 0);

  // The chunk always ends in a count of 0, so that the body can be read as it stands.
  const isTaken = words[Coder.Bit] + COUNT_BITS <= words[Coder.EndBit];
  if (!isTaken) words[Coder.Bit] = startBit;
  if (isTaken || rows) putCount(words, bytes, words[Coder.Bit], 0);
  if (!isTaken) return 0;
  sheet[Sheet.End] = (words[Coder.Bit] + (isBare ? 0 : COUNT_BITS) + 7) >> 3;
  if (!isBare) {
    words[Coder.Done] = isNewSegment ? 1 : words[Coder.Done] + 1;
    putCount(words, bytes, (words[Coder.DataAt] = countAt), words[Coder.Done]);
  }

  // Rows that stand alone cannot start a segment, so their modes are left as they are.
  const isReviewed = !isBare && ++words[Coder.Unreviewed] === REVIEW_ROWS;
  if (isReviewed) words[Coder.Unreviewed] = 0;
  for (let at = FIRST_STATE, cell = Row.Cells; at < end; at += State.Writing) {
    note(words, at, row[cell++] | 0);
    if (isReviewed) review(words, at);
    else if (!isBare) rest(words, at);
  }
  for (let field = Row.Tag; field <= (isNewChunk ? Row.Channels : Row.Time); field++)
    sheet[field] = row[field];
  addRowTo(sheet, nodeAt, row, row[Row.Time]);
  return 1;
}

/**
 * Gives the lane's cells the next sequence number and `Lane.NextTime`, and adds them to the sheet as `putRow` does.
 * @entry
 */
export function addRow(sheet: Block, lane: Block): number {
  const seq = lane[Row.Seq];
  const before = lane[Row.Time];
  const time = lane[Lane.NextTime];
  if (time < FIRST_TIME_MS || time >= END_TIME_MS) return 0;
  lane[Row.Seq] = seq + 1;
  lane[Row.Time] = time;
  lane[Row.Period] = time - before === ((time - before) | 0) ? time - before : 0;
  if (putRow(sheet, lane)) return 1;
  lane[Row.Seq] = seq;
  lane[Row.Time] = before;
  return 0;
}

/**
 * Adds the rows of a batch from `Lane.BatchRow` on. `batch` has a column of times, and then one for each channel.
 * Returns 0 if it has stopped at a row that the sheet does not take, which the lane then holds.
 * @entry
 */
export function addRows(sheet: Block, lane: Block, batch: List): number {
  const rows = lane[Lane.BatchRows] | 0;
  const channels = lane[Row.Channels] | 0;
  const everyMs = lane[Lane.BatchEveryMs];
  for (let row = lane[Lane.BatchRow] | 0; row < rows; row++) {
    lane[Lane.BatchRow] = row + 1;
    lane[Lane.NextTime] = everyMs < 0 ? batch[row] : batch[0] + row * everyMs;
    for (let channel = 0; channel < channels; channel++)
      lane[Row.Cells + Column.Channels + channel] = batch[(channel + 1) * rows + row];
    if (!addRow(sheet, lane)) return 0;
  }
  return 1;
}
