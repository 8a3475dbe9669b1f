// A chain's pages in RAM: one grows as it is filled, and is then queued for the chip.
import { BARE_NODE_BYTES, nodeLength } from "../../format/node.ts";
import { Row, Sheet } from "../../kernel/blocks.ts";
import { type Block, tryBlock } from "../../kernel/bridge/memory.ts";
import { createSheet, lengthFor, moveSheet, roomOf, usedBytes } from "../../kernel/bridge/sheet.ts";
import { wake } from "../../queue/queue.ts";
import type { RowBuffer, Writer } from "./state.ts";
import { cutOff } from "./waiters.ts";

/** A new page has only this much room at first, so that it takes little RAM while the last one is written. */
export const FIRST_ROOM_BYTES = 96;
/** A page that shares the pool with those of other rules grows by this much. */
const GROWTH_BYTES = 192;
/** What a number of a node is taken to need until one has been measured. */
const NUMBER_BYTES = 3;

/** Queues the page being filled, if it holds anything. */
export function closePage(log: Writer, buffer: RowBuffer): void {
  const sheet = buffer.page;
  if (!usedBytes(sheet)) return;
  // A rule may get no more rows for months, so its next page is fitted to the first.
  buffer.page = buffer.stream.rules
    ? createSheet(sheet, 0, 0)
    : createSheet(sheet, sheet[Row.Capacity], FIRST_ROOM_BYTES);
  buffer.filled.push(sheet);
  buffer.trail = buffer.base = undefined;
  buffer.stream.closedSeq = Math.max(buffer.stream.closedSeq || 0, sheet[Row.Seq]);
  log.queuedBytes += log.roomBytes;
  cutOff(log, buffer.stream);
  wake(log);
}

/** The most that the body of a page of so many channels may take. */
export function fullRoom(log: Writer, buffer: RowBuffer, channels: number): number {
  return log.roomBytes - Math.max(buffer.nodeBytes || NUMBER_BYTES * nodeLength(channels), BARE_NODE_BYTES);
}

/**
 * Moves the page being filled into a sheet that has been written, unless a query may be reading that. One run of RAM is
 * then kept from page to page, where a new one might not be found.
 */
export function reuseSheet(log: Writer, buffer: RowBuffer, sheet: Block): void {
  const page = buffer.page;
  if (!log.readers) buffer.isLent = false;
  if (buffer.isLent || buffer.stream.rules) return;
  if (page.length < sheet.length && lengthFor(page, log.roomBytes) <= sheet.length)
    buffer.page = moveSheet(page, sheet.fill(0), fullRoom(log, buffer, page[Row.Capacity]));
}

/**
 * Gives the page at least so much room. Without rules, and with no sheet about to come back from the chip, it takes all
 * at once, in a sheet that any later page will fit. Returns nothing if RAM has no run, and the page is to be closed instead.
 */
export function grow(log: Writer, buffer: RowBuffer, leastBytes: number, fullBytes: number): Block | void {
  const sheet = buffer.page;
  // One that has been used before may have the room already.
  if (lengthFor(sheet, fullBytes) <= sheet.length) {
    sheet[Sheet.Limit] = sheet[Sheet.BodyAt] + fullBytes;
    return sheet;
  }
  const whole = !buffer.stream.rules && !buffer.filled.length && tryBlock(lengthFor(sheet, log.roomBytes));
  const larger = whole || tryBlock(lengthFor(sheet, leastBytes));
  // With an empty page that would not help, so this throws.
  if (larger || !usedBytes(sheet))
    return (buffer.page = moveSheet(sheet, larger!, whole ? fullBytes : leastBytes));
}

/** Does one thing towards room for a row that the page has not taken: fits it to the row, grows it, or closes it. */
export function makeRoom(log: Writer, buffer: RowBuffer, row: Block): void {
  const sheet = buffer.page;
  const channels = row[Row.Channels];
  const most = fullRoom(log, buffer, channels);
  if (!usedBytes(sheet) && sheet[Row.Capacity] !== channels) {
    buffer.page = createSheet(sheet, channels, FIRST_ROOM_BYTES);
    buffer.nodeBytes = undefined;
    return;
  }
  if (roomOf(sheet) >= most) return closePage(log, buffer);
  if (!grow(log, buffer, Math.min(most, roomOf(sheet) + GROWTH_BYTES), most)) closePage(log, buffer);
}
