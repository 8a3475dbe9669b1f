// Adds rows and nodes to a node.
import { Column, MISSING, schemaOfTag } from "../format/chunk.ts";
import { Node, Total } from "../format/node.ts";
import { Row } from "./blocks.ts";
import type { Block, List, Wide } from "./bridge/memory.ts";

/** Makes the lowest and highest at `at` take in two more. Unless `hasAny`, they meant nothing before. */
function widen(list: List, at: number, hasAny: number, low: Wide, high: Wide): void {
  if (!hasAny || low < list[at]) list[at] = low;
  if (!hasAny || high > list[at + 1]) list[at + 1] = high;
}

/** Adds to the number at `at`. Returns 1 unless that was 0. */
function add(list: List, at: number, more: Wide): number {
  const before = list[at];
  list[at] = before + more;
  return before ? 1 : 0;
}

/** Adds a row, at `time`, to the node that starts at `at`. A node of no rows may hold anything. */
export function addRowTo(list: List, at: number, row: Block, time: Wide): void {
  const seq = row[Row.Seq];
  const channels = row[Row.Channels] | 0;
  const hasRows = add(list, at + Node.Rows, 1);
  if (!hasRows) {
    list[at + Node.Schema] = channels ? schemaOfTag(row[Row.Tag]) : 0;
    for (let place = 0; place < channels * Total.Fields; place++) list[at + Node.Channels + place] = 0;
  }
  widen(list, at + Node.FirstSeq, hasRows, seq, seq);
  widen(list, at + Node.FirstTime, hasRows, time, time);
  at += Node.Channels;
  for (let channel = 0; channel < channels; channel++, at += Total.Fields) {
    const value = row[Row.Cells + Column.Channels + channel] | 0;
    if (value === MISSING) continue;
    widen(list, at + Total.Minimum, add(list, at + Total.Count, 1), value, value);
    add(list, at + Total.Sum, value);
  }
}

/**
 * Adds a node to `sum`. Totals survive only if the two share a schema: otherwise `sum` is left with schema 0.
 * @entry
 */
export function addNode(sum: List, node: List): number {
  const length = Math.min(sum.length, node.length);
  if (length < Node.Channels) return 0;
  if (sum[Node.Schema] !== node[Node.Schema]) sum[Node.Schema] = 0;
  if (sum[Node.Resolution] < node[Node.Resolution]) sum[Node.Resolution] = node[Node.Resolution];
  add(sum, Node.Rows, node[Node.Rows]);
  for (let at = Node.FirstSeq; at < Node.Channels; at += 2) widen(sum, at, 1, node[at], node[at + 1]);
  for (let at = Node.Channels; at + Total.Sum < length; at += Total.Fields) {
    const count = node[at + Total.Count];
    if (!count) continue;
    widen(sum, at + Total.Minimum, add(sum, at, count), node[at + Total.Minimum], node[at + Total.Maximum]);
    add(sum, at + Total.Sum, node[at + Total.Sum]);
  }
  return 1;
}
