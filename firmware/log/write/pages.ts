// A chain's pages in RAM: one grows as it is filled, and is then queued for the chip.
import { BARE_NODE_BYTES, nodeLength } from "../../format/node.ts";
import { Row } from "../../kernel/blocks.ts";
import type { Block } from "../../kernel/bridge/memory.ts";
import { createSheet, grown, roomOf, usedBytes } from "../../kernel/bridge/sheet.ts";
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
  buffer.page = createSheet(sheet, sheet[Row.Capacity], FIRST_ROOM_BYTES);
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

/** Does one thing towards room for a row that the page has not taken: fits it to the row, grows it, or closes it. */
export function makeRoom(log: Writer, buffer: RowBuffer, row: Block): void {
  const sheet = buffer.page;
  const channels = row[Row.Channels];
  const most = fullRoom(log, buffer, channels);
  if (!usedBytes(sheet) && sheet[Row.Capacity] !== channels) {
    buffer.page = createSheet(sheet, channels, FIRST_ROOM_BYTES);
    buffer.nodeBytes = undefined;
  } else if (roomOf(sheet) < most) {
    const least = Math.min(most, roomOf(sheet) + GROWTH_BYTES);
    buffer.page = grown(sheet, least, buffer.stream.rules ? least : most);
  } else closePage(log, buffer);
}
