// @module varve-packed optional
// What the journal is given of a packed page: the rows that it lacks, packed again as a chunk of their own.
import { type Bytes, E } from "../../../hal/natives.ts";
import { HAS_NOR } from "../../../hal/nor.ts";
import { Cursor, Row, Sheet, Stop } from "../../kernel/blocks.ts";
import type { Block } from "../../kernel/bridge/memory.ts";
import { bodyOf, createCursor, createSheet } from "../../kernel/bridge/sheet.ts";
import { copyRows } from "../../kernel/scan.ts";
import type { RowBuffer, Sequel, Writer } from "./state.ts";

export const HAS_PACKED = true;

/** More rows than fit this are cheaper to copy as they lie in their page. */
const TAIL_BYTES = 384;

/** Nothing if the rows are too many for the sheet or for a slice. */
function copyUnsaved(buffer: RowBuffer, sheet: Block): Bytes | void {
  const page = buffer.page;
  const trail = (buffer.trail ||= createCursor(page[Row.Capacity]));
  trail[Cursor.LastSeq] = page[Row.Seq];
  if (copyRows(trail, bodyOf(page), sheet) === Stop.End) return E.toString(bodyOf(sheet));
}

/** The unsaved rows of the page being filled, or nothing if the whole page is to be written instead. */
export function packedTail(log: Writer, buffer: RowBuffer): Bytes | void {
  const page = buffer.page;
  // Of a stream's rules, only the one that was saved last keeps its trail.
  if (buffer.stream.rules)
    buffer.stream.buffers.forEach((other) => other === buffer || (other.trail = undefined));
  try {
    const sheet = createSheet(page, page[Row.Capacity], Math.min(TAIL_BYTES, log.roomBytes));
    sheet[Row.Seq] = buffer.savedSeq;
    const tail = copyUnsaved(buffer, sheet);
    if (HAS_NOR && tail && log.flash.medium === "nor") log.sequel = { buffer, sheet };
    return tail;
  } catch {
    // RAM has no run for the sheet or the trail. The whole page needs none.
  }
}

/** One unsaved row, as the next of the chunk that the journal ends with. Nothing if it needs a chunk of its own. */
export function packedSequel(sequel: Sequel, roomBytes: number): Bytes | void {
  const sheet = sequel.sheet!;
  sheet[Sheet.IsBare] = 1;
  sheet[Sheet.End] = sheet[Sheet.BodyAt];
  sheet[Sheet.Limit] = Math.min(sheet[Sheet.Limit], sheet[Sheet.BodyAt] + roomBytes);
  return copyUnsaved(sequel.buffer, sheet);
}
