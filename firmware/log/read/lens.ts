// @module varve-upkeep cold
// Sets up the lens through which the kernel judges rows and nodes, and aims it at each schema and span of time.
import { linesOf, Line } from "../../format/catalog.ts";
import { schemaOfTag } from "../../format/chunk.ts";
import { Fix } from "../../format/map.ts";
import { END_SEQ, Node, nodeLength } from "../../format/node.ts";
import { CLOCK_SET_MS, END_TIME_MS, FIRST_TIME_MS } from "../../format/time.ts";
import { Bound, Lens, Match, Row, RowUse } from "../../kernel/blocks.ts";
import { type Block, type List, listOf } from "../../kernel/bridge/memory.ts";
import { matchNode } from "../../kernel/scan.ts";
import { parseSchema } from "./catalog.ts";
import { type Library, type Scan, type Schema, show } from "./state.ts";

/** In steps. It absorbs the error of a division, and of Espruino's reading of a decimal. */
const TOLERANCE = 1e-5;
/** Longer than the span of all times. */
export const ALL_TIME_MS = 1e15;

/** It lets every row through, once it has been aimed. */
export function createLens(log: Library, conditions: number): List {
  const conditionsAt = Lens.Total + nodeLength(log.mostChannels);
  const lens = listOf(conditionsAt + Bound.Fields * conditions);
  lens[Lens.ConditionsAt] = conditionsAt;
  lens[Lens.ConditionsEnd] = lens.length;
  lens[Lens.ToSeq] = lens[Lens.ToTime] = Infinity;
  lens[Lens.FromTime] = -Infinity;
  unaim(lens);
  return lens;
}

/** Has the lens aimed anew before the next row. @inline */
export const unaim = (lens: List): number =>
  (lens[Lens.Schema] = lens[Lens.SpanTo] = lens[Lens.AimLastSeq] = -1);

/** Aims the lens at a schema, which is ignored if it is another stream's. */
export function aimAt(scan: Scan, id: number): Schema {
  const lens = scan.lens;
  if (lens[Lens.Schema] === id) return scan.schema!;
  const fields = linesOf(scan.owner.catalog)[id];
  const schema = parseSchema(fields);
  lens[Lens.Schema] = id;
  lens[Lens.Use] = fields[Line.Name] === scan.name ? scan.use : RowUse.Ignore;
  scan.where.forEach((condition, place) => {
    const at = lens[Lens.ConditionsAt] + place * Bound.Fields;
    const channel = schema.names.indexOf(condition[0]);
    const steps = (condition[2] * schema.scales[channel]) / schema.mantissas[channel] || 0;
    const sign = condition[1];
    const margin = sign === "<" || sign === ">" ? -TOLERANCE : TOLERANCE;
    lens[at + Bound.Channel] = channel;
    lens[at + Bound.Lowest] = sign[0] === "<" ? -Infinity : Math.ceil(steps - margin);
    lens[at + Bound.Highest] = sign[0] === ">" ? Infinity : Math.floor(steps + margin);
  });
  return (scan.schema = schema);
}

/** Aims the lens at the cursor's row, and returns that row's true time. */
export function aimAtRow(scan: Scan, row: Block): number {
  const lens = scan.lens;
  const fixes = scan.group.fixes;
  const seq = row[Row.Seq];
  let timeMs = row[Row.Time];
  aimAt(scan, schemaOfTag(row[Row.Tag]));
  if (timeMs < CLOCK_SET_MS) {
    let at = 0;
    while (at < fixes.length && fixes[at + Fix.LastSeq] < seq) at += Fix.Fields;
    const isFixed = fixes[at + Fix.AfterSeq] < seq;
    lens[Lens.AimFirstSeq] = seq;
    lens[Lens.AimLastSeq] = fixes[at + (isFixed ? Fix.LastSeq : Fix.AfterSeq)] || END_SEQ;
    timeMs += lens[Lens.ShiftMs] = isFixed ? fixes[at + Fix.ShiftMs] : 0;
  }
  return timeMs;
}

/** Has the next total take the rows of that time's span. Doubtful times never share one with others. */
export function aimAtSpan(scan: Scan, timeMs: number): void {
  const zoneMs = scan.zoneMs || 0;
  const startMs = Math.floor((timeMs + zoneMs) / scan.grainMs) * scan.grainMs - zoneMs;
  const isDoubtful = timeMs < CLOCK_SET_MS;
  scan.lens[Lens.SpanFrom] = Math.max(startMs, isDoubtful ? startMs : CLOCK_SET_MS);
  scan.lens[Lens.SpanTo] = Math.min(startMs + scan.grainMs, isDoubtful ? CLOCK_SET_MS : Infinity) - 1;
}

/** The node with its times corrected, if the clock was set later. If that holds for only some rows, it gives no totals. */
export function withTrueTimes(fixes: number[], node: List): List {
  for (let at = 0; at < fixes.length && node[Node.FirstTime] < CLOCK_SET_MS; at += Fix.Fields) {
    if (node[Node.LastSeq] <= fixes[at + Fix.AfterSeq] || node[Node.FirstSeq] > fixes[at + Fix.LastSeq])
      continue;
    const isAll =
      node[Node.FirstSeq] > fixes[at + Fix.AfterSeq] &&
      node[Node.LastSeq] <= fixes[at + Fix.LastSeq] &&
      node[Node.LastTime] < CLOCK_SET_MS;
    node = listOf(node);
    node[Node.FirstTime] = isAll ? node[Node.FirstTime] + fixes[at + Fix.ShiftMs] : FIRST_TIME_MS;
    node[Node.LastTime] = isAll ? node[Node.LastTime] + fixes[at + Fix.ShiftMs] : END_TIME_MS;
    if (!isAll) node[Node.Rows] = 0;
    break;
  }
  return node;
}

/**
 * Shows the scan a stored node, if any of its rows may match. Returns whether to look inside it. `isIntact` says that
 * none of its pages has been dropped. A leaf whose times cannot be corrected is shown as it is.
 */
export function judge(scan: Scan, stored: List, isLeaf: boolean, isIntact: boolean): unknown {
  let node = scan.group.fixes.length ? withTrueTimes(scan.group.fixes, stored) : stored;
  if (isLeaf && !node[Node.Rows]) node = stored;
  const schema = node[Node.Schema];
  if (schema && scan.where.length && schema !== scan.lens[Lens.Schema]) aimAt(scan, schema);
  const match = matchNode(scan.lens, node);
  const isWhole = match === Match.All && isIntact && !!schema && !!node[Node.Rows];
  return match && show(scan, node, isWhole, isLeaf);
}
