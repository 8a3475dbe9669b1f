// Makes sheets and cursors, and gets at what a sheet holds.
import { Column } from "../../format/chunk.ts";
import { END_SEQ, Node, nodeLength } from "../../format/node.ts";
import { Cursor, Row, Sheet, State } from "../blocks.ts";
import { copy } from "./copy.ts";
import { type Block, bytesIn, createBlock, type List, mayStandIn } from "./memory.ts";

/** A plain chunk's header can be this much longer than a packed chunk's columns. */
const HEADER_SURPLUS = 3;

/** `from` must fit. @inline */
export const copyInto = (to: Block, at: number, from: Uint8Array): unknown => copy(bytesIn(to), at, from);

/** An empty sheet whose last row is taken to be `row`. */
export function createSheet(row: Block, channels: number, roomBytes: number): Block {
  const nodeAt = Sheet.Columns + (Column.Channels + channels) * (State.Writing / 2);
  const bodyAt = 8 * (nodeAt + nodeLength(channels));
  const sheet = createBlock((bodyAt + roomBytes + 7) >> 3);
  // With the same columns, it also takes over how they are best coded.
  const isAlike = row[Sheet.NodeAt] === nodeAt;
  if (mayStandIn()) sheet.set(row.subarray(0, isAlike ? nodeAt : Row.Channels));
  copyInto(sheet, 0, new Uint8Array(row.buffer, 0, 8 * (isAlike ? nodeAt : Row.Channels)));
  sheet[Row.Capacity] = channels;
  sheet[Sheet.NodeAt] = nodeAt;
  sheet[Sheet.BodyAt] = sheet[Sheet.End] = bodyAt;
  sheet[Sheet.Limit] = bodyAt + roomBytes;
  return sheet;
}

/** Copies a sheet into a longer block of zeros, where it has so much room. */
export function moveSheet(sheet: Block, larger: Block, roomBytes: number): Block {
  if (mayStandIn()) larger.set(sheet.subarray(0, sheet[Sheet.BodyAt] >> 3));
  copyInto(larger, 0, bytesIn(sheet));
  larger[Sheet.Limit] = sheet[Sheet.BodyAt] + roomBytes;
  return larger;
}

/** Of a block that gives the sheet so much room. @inline */
export const lengthFor = (sheet: Block, roomBytes: number): number =>
  (sheet[Sheet.BodyAt] + roomBytes + 7) >> 3;

/** @inline */
export const usedBytes = (sheet: Block): number => sheet[Sheet.End] - sheet[Sheet.BodyAt];
/** @inline */
export const roomOf = (sheet: Block): number => sheet[Sheet.Limit] - sheet[Sheet.BodyAt];

/** A view, of a sheet that is not empty. More rows leave the rows in it as they are. */
export function bodyOf(sheet: Block): Uint8Array {
  return bytesIn(sheet).subarray(sheet[Sheet.BodyAt], sheet[Sheet.End]);
}

/** A view, of a sheet that is not empty. */
export function nodeOf(sheet: Block): List {
  const at = sheet[Sheet.NodeAt];
  return sheet.subarray(at, at + nodeLength(sheet[at + Node.Schema] && sheet[Row.Channels]));
}

/** At the start of a body. */
export function createCursor(channels: number): Block {
  const cursor = createBlock(
    Row.Cells + (Column.Channels + channels) * (1 + State.Reading / 2) + HEADER_SURPLUS,
  );
  cursor[Row.Capacity] = channels;
  cursor[Cursor.LastSeq] = END_SEQ;
  return cursor;
}

/** Where a cursor keeps the header of a plain chunk or of a piece. @inline */
export const headerAt = (cursor: Block): number => Row.Cells + Column.Channels + cursor[Row.Capacity];
