// @module varve-upkeep cold
// Reads the page of data that a walk is in: its roll-ups one by one, or its rows through the kernel.
import { holdsRollUps } from "../../format/chain.ts";
import { Node, nodeLength } from "../../format/node.ts";
import { Cursor, Lens, Stop } from "../../kernel/blocks.ts";
import { listOf } from "../../kernel/bridge/memory.ts";
import { createCursor } from "../../kernel/bridge/sheet.ts";
import { scanRows } from "../../kernel/scan.ts";
import { hasMore, type Reader, readNext } from "../../runtime/numbers.ts";
import { aimAtRow, aimAtSpan, judge } from "./lens.ts";
import { noteDamaged, type Scan, show, type Walk } from "./state.ts";

/**
 * Takes one step in a page whose bytes are there. The scan sees each roll-up, and each total of rows. Returns `Stop.Row`
 * if the walk's cursor holds a row for the caller, and `Stop.End` at the page's end.
 */
export function readOn(scan: Scan, walk: Walk): Stop {
  const lens = scan.lens;
  if (holdsRollUps(walk.chain)) {
    if (!hasMore(walk as Reader)) return Stop.End;
    judge(scan, readNext(walk as Reader), true, true);
    return Stop.Pause;
  }
  let cursor = walk.cursor;
  if (!cursor) {
    cursor = walk.cursor = createCursor(scan.owner.mostChannels);
    cursor[Cursor.At] = walk.at!;
    cursor[Cursor.PassedSeq] = walk.passedSeq || 0;
    if (walk.held) cursor[Cursor.LastSeq] = walk.held[0].lastSeq;
  }
  const stop = scanRows(cursor, walk.bytes!, lens);
  if (lens[Lens.Total + Node.Rows]) {
    const total = listOf(lens.subarray(Lens.Total, Lens.Total + nodeLength(scan.schema!.names.length)));
    lens[Lens.Total + Node.Rows] = 0;
    show(scan, total, true, true);
  }
  if (stop === Stop.Held) aimAtSpan(scan, aimAtRow(scan, cursor));
  if (stop !== Stop.Malformed) return stop;
  noteDamaged(scan, walk);
  return Stop.End;
}
