// Lists of whole numbers as bytes. Every header, node and map entry on the chip is such a list.
import { type Bytes, E } from "../../hal/natives.ts";
import { Node } from "../format/node.ts";
import { flat, type List, listOf } from "../kernel/bridge/memory.ts";
import { listLead, MOST_NUMBER_BYTES, readList, writeList } from "../kernel/lists.ts";

export interface Reader {
  bytes: Uint8Array;
  at: number;
  /** The list read last, which the next one may be relative to. */
  list?: List;
}

/** A list that is as long as `base` is stored as its differences from that. */
export function pack(list: ArrayLike<number>, base?: ArrayLike<number>): Bytes {
  const out = flat(new Uint8Array(MOST_NUMBER_BYTES * (list.length + 3)));
  const numbers = listOf(list);
  const before = listOf(base || 0);
  const length = writeList(numbers, before, out);
  return E.toString(out.subarray(0, length));
}

export function readNext(reader: Reader): List {
  const lead = listLead(reader.bytes, reader.at);
  const list = listOf(lead < 0 ? reader.list || 0 : lead);
  reader.at = readList(reader.bytes, reader.at, list);
  return (reader.list = list);
}

/** The numbers from `from` on, as a plain array. */
export function arrayOf(list: List, from?: number): number[] {
  return ([] as number[]).slice.call(list, from);
}

export function unpack(reader: Reader): number[] {
  return arrayOf(readNext(reader));
}

/** A page's own node. If it has outgrown the room that was left for it, it goes without its totals. */
export function packNode(node: List, roomBytes: number): Bytes {
  const packed = pack(node);
  if (packed.length <= roomBytes) return packed;
  const bare = node.subarray(1, Node.Channels);
  return pack([0].concat(arrayOf(bare)));
}

/** On a board these are the text's own bytes, which need not be flat. That does for a page's body. @inline */
export const viewOf = (text: Bytes): Uint8Array => new Uint8Array(E.toArrayBuffer(text));

/** For the kernel to read. */
export function bytesOf(text: Bytes): Uint8Array {
  return flat(viewOf(text));
}

/** What is left of the bytes. */
export function restOf(reader: Reader): Uint8Array {
  return reader.bytes.subarray(reader.at);
}

/** @inline */
export const hasMore = (reader: Reader): boolean => reader.at < reader.bytes.length;

/** @inline */
export const readerOf = (text: Bytes): Reader => ({ bytes: bytesOf(text), at: 0 });
