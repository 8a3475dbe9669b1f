// Loops over a page's rows: judges them through a lens and sums them up, or copies them to a sheet.
import { chainOfTag, Column, MISSING, schemaOfTag } from "../format/chunk.ts";
import { Node, Total } from "../format/node.ts";
import { CLOCK_SET_MS } from "../format/time.ts";
import { Bound, Coder, Cursor, Lens, Match, Row, RowUse, Stop } from "./blocks.ts";
import { nextRow } from "./decoder.ts";
import { putRow } from "./encoder.ts";
import { type Block, type List, type Wide, wordsOf } from "./bridge/memory.ts";
import { addRowTo } from "./totals.ts";

/** One call reads about this many cells, which fits a slice. */
const SLICE_CELLS = 2048;

/** How much of what lies from `low` to `high` is within the lens's two bounds at `at`. */
function overlap(lens: List, at: number, low: Wide, high: Wide): number {
  const from = lens[at];
  const to = lens[at + 1];
  return high < from || low > to ? Match.None : low < from || high > to ? Match.Some : Match.All;
}

/**
 * How many of the node's rows pass the filter. If it has totals, the lens must be aimed at its schema.
 * @entry
 */
export function matchNode(lens: List, node: List): number {
  const length = node.length;
  if (length < Node.Channels) return Match.None;
  const end = node[Node.Schema] ? lens[Lens.ConditionsEnd] | 0 : 0;
  let match = Match.All;
  for (let at = Node.FirstSeq; at < Node.Channels; at += 2)
    match = Math.min(match, overlap(lens, Lens.FromSeq - Node.FirstSeq + at, node[at], node[at + 1]));
  for (let at = lens[Lens.ConditionsAt] | 0; at < end; at += Bound.Fields) {
    const total = Node.Channels + (lens[at + Bound.Channel] | 0) * Total.Fields;
    if (total < Node.Channels || total + Total.Sum >= length || !node[total + Total.Count]) return Match.None;
    match = Math.min(
      match,
      overlap(lens, at + Bound.Lowest, node[total + Total.Minimum], node[total + Total.Maximum]),
    );
    if (node[total + Total.Count] < node[Node.Rows]) match = Math.min(match, Match.Some);
  }
  return match;
}

function passes(lens: List, row: Block, time: Wide): number {
  const seq = row[Row.Seq];
  const end = lens[Lens.ConditionsEnd] | 0;
  for (let at = lens[Lens.ConditionsAt] | 0; at < end; at += Bound.Fields) {
    const channel = lens[at + Bound.Channel] | 0;
    if (channel >>> 0 >= row[Row.Channels] >>> 0) return 0;
    const value = row[Row.Cells + Column.Channels + channel] | 0;
    if (value === MISSING || !overlap(lens, at + Bound.Lowest, value, value)) return 0;
  }
  return overlap(lens, Lens.FromSeq, seq, seq) && overlap(lens, Lens.FromTime, time, time) ? 1 : 0;
}

/**
 * Reads on, and uses the rows that pass the filter as the lens says. Every piece of raw bytes is given to the caller.
 * The lens's total must have room for the cursor's channels.
 * @entry
 */
export function scanRows(cursor: Block, bytes: Uint8Array, lens: List): number {
  const words = wordsOf(cursor);
  const length = bytes.length;
  for (let cells = 0; cells < SLICE_CELLS; cells += Column.Channels + (cursor[Row.Channels] | 0)) {
    const stop = nextRow(cursor, bytes, length);
    if (stop !== Stop.Row) return stop;
    const seq = cursor[Row.Seq];
    let use = RowUse.Ignore;
    if (seq > cursor[Cursor.PassedSeq]) {
      if (schemaOfTag(cursor[Row.Tag]) !== (lens[Lens.Schema] | 0)) return Stop.Held;
      let time = cursor[Row.Time];
      if (time < CLOCK_SET_MS) {
        if (!overlap(lens, Lens.AimFirstSeq, seq, seq)) return Stop.Held;
        time += lens[Lens.ShiftMs];
      }
      use = lens[Lens.Use] | 0;
      if (!(cursor[Row.Channels] | 0)) use = use ? RowUse.Give : use;
      else if (!passes(lens, cursor, time)) use = RowUse.Ignore;
      else if (use === RowUse.Add) {
        if (!overlap(lens, Lens.SpanFrom, time, time)) return Stop.Held;
        addRowTo(lens, Lens.Total, cursor, time);
      }
    }
    words[Coder.IsPending] = 0;
    if (use === RowUse.Give) return Stop.Row;
  }
  return Stop.Pause;
}

/** How far the cursor's row is moved when it is copied. */
export function shiftOf(cursor: Block): Wide {
  const isEarly = cursor[Row.Time] < CLOCK_SET_MS && cursor[Row.Seq] > cursor[Cursor.ShiftAfterSeq];
  return isEarly ? cursor[Cursor.ShiftMs] : 0;
}

/**
 * Copies the rows that are newer than the sheet's last. It stops at one that the sheet does not take: a row of another
 * chain than that of the sheet's tag, a piece of raw bytes, or one for which `putRow` finds no room.
 * @entry
 */
export function copyRows(cursor: Block, bytes: Uint8Array, sheet: Block): number {
  const words = wordsOf(cursor);
  const length = bytes.length;
  for (let cells = 0; cells < SLICE_CELLS; cells += Column.Channels + (cursor[Row.Channels] | 0)) {
    const stop = nextRow(cursor, bytes, length);
    if (stop !== Stop.Row) return stop;
    if (chainOfTag(cursor[Row.Tag]) !== chainOfTag(sheet[Row.Tag])) return Stop.Held;
    if (cursor[Row.Seq] > sheet[Row.Seq]) {
      const time = cursor[Row.Time];
      cursor[Row.Time] = time + shiftOf(cursor);
      const isTaken = cursor[Row.Channels] | 0 && putRow(sheet, cursor);
      cursor[Row.Time] = time;
      if (!isTaken) return Stop.Held;
      // Packing a row takes twice as long as reading it.
      cells += 2 * (cursor[Row.Channels] | 0);
    }
    words[Coder.IsPending] = 0;
  }
  return Stop.Pause;
}
