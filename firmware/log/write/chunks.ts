// Adds a finished chunk to a page: a plain one, or a piece of raw bytes.
import type { Bytes } from "../../../hal/natives.ts";
import { Chunk, Plain } from "../../format/chunk.ts";
import { Node } from "../../format/node.ts";
import { Row, Sheet } from "../../kernel/blocks.ts";
import { bytesIn, listOf, mayStandIn } from "../../kernel/bridge/memory.ts";
import { roomOf, usedBytes } from "../../kernel/bridge/sheet.ts";
import { addNode } from "../../kernel/totals.ts";
import { pack, viewOf } from "../../runtime/numbers.ts";
import { fullRoom, grow } from "./pages.ts";
import type { RowBuffer, Writer } from "./state.ts";

/** A chunk's header and bytes, and the node that sums them up. */
export interface Sealed {
  header: number[];
  data: Bytes;
  node: number[];
}

/** What the header after this one is stored against: for even rows, its leading numbers come out the same. */
export function predict(header: number[]): number[] {
  const next = header.slice();
  next[Chunk.Seq] += header[Plain.Rows];
  next[Chunk.Time] += header[Plain.Rows] * header[Chunk.Period];
  return next;
}

/**
 * Adds the chunk to the page being filled, which has its channels, if it fits. Returns the room left after it:
 * negative if it does not.
 */
export function addChunk(log: Writer, buffer: RowBuffer, chunk: Sealed): number {
  const text = pack(chunk.header, buffer.base) + chunk.data;
  const used = usedBytes(buffer.page);
  const most = fullRoom(log, buffer, buffer.page[Row.Capacity]);
  const spareBytes = most - used - text.length;
  if (spareBytes < 0) return spareBytes;
  if (roomOf(buffer.page) < used + text.length && !grow(log, buffer, used + text.length, most)) return -most;
  const sheet = buffer.page;
  const node = sheet.subarray(sheet[Sheet.NodeAt], sheet[Sheet.NodeAt] + chunk.node.length);
  bytesIn(sheet).set(viewOf(text), sheet[Sheet.End]);
  sheet[Sheet.End] += text.length;
  sheet[Row.Channels] = sheet[Row.Capacity];
  sheet[Row.Seq] = Math.max(sheet[Row.Seq], chunk.node[Node.LastSeq]);
  if (used) addNode(node, listOf(chunk.node));
  else node.set(chunk.node);
  if (mayStandIn()) sheet.set(node, sheet[Sheet.NodeAt]);
  buffer.base = predict(chunk.header);
  return spareBytes;
}
