// Merges nodes.
import { Node } from "../../format/node.ts";
import { addNode } from "../totals.ts";
import { type List, listOf } from "./memory.ts";

/** A new node for the rows of both. Totals survive only if they share a schema. */
export function merge(first: List | undefined, node: List): List {
  const sum = listOf(node);
  sum[Node.Span] = sum[Node.Ordinal] = 0;
  if (first) addNode(sum, first);
  return sum[Node.Schema] ? sum : sum.subarray(0, Node.Channels);
}
