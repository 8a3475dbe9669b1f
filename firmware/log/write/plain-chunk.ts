// @module varve-plain optional
// Turns staged rows into a plain chunk. The interpreter's own calls do all of the work that is per row.
import { E } from "../../../hal/natives.ts";
import { Column, MISSING, Plain, Range, schemaOfTag } from "../../format/chunk.ts";
import type { Sealed } from "./chunks.ts";
import type { Staging } from "./state.ts";

/** The sequence number and the time of a staged row. */
export function positionOf(staging: Staging, row: number): number[] {
  let steps = row;
  let jitter = 0;
  if (row && staging.isUneven) {
    steps += E.sum(staging.cells.subarray(1, row + 1));
    jitter = E.sum(staging.cells.subarray(staging.capacity + 1, staging.capacity + row + 1));
  }
  return [staging.seq + steps, staging.time + steps * staging.period + jitter];
}

/** @resident */
export function addColumn(chunk: Sealed, staged: Int32Array): void {
  const rows = staged.length;
  const maximum = Math.max.apply(null, staged as unknown as number[]);
  let minimum = Math.min.apply(null, staged as unknown as number[]);
  let values = staged;
  let count = maximum > MISSING ? rows : 0;
  let spread = maximum - minimum;
  if (count && minimum === MISSING) {
    let at = -1;
    values = new Int32Array(staged);
    for (; (at = staged.indexOf(MISSING, at + 1)) >= 0; count--) values[at] = maximum;
    minimum = Math.min.apply(null, values as unknown as number[]);
    while ((at = staged.indexOf(MISSING, at + 1)) >= 0) values[at] = minimum - 1;
    spread = minimum - maximum - 1;
  }
  if (chunk.header.push(spread, minimum) > Plain.Ranges + Column.Channels * Range.Fields) {
    if (count) chunk.node.push(count, minimum, maximum, E.sum(staged) - (rows - count) * MISSING);
    else chunk.node.push(0, 0, 0, 0);
  }
  // The low bytes and the minimum determine a value, so nothing has to be subtracted.
  spread = Math.abs(spread);
  if (spread) {
    chunk.data += E.toString(
      spread < 256
        ? values
        : ((spread < 65536 ? new Int16Array(values) : new Int32Array(values)).buffer as ArrayBuffer),
    );
  }
}

/** A chunk of so many staged rows, at least one, from the row `from` on. */
export function chunkOf(staging: Staging, from: number, rows: number): Sealed {
  const first = positionOf(staging, from);
  const last = positionOf(staging, from + rows - 1);
  const chunk = {
    header: [staging.tag, first[0], first[1], staging.period, rows],
    data: "",
    node: [schemaOfTag(staging.tag), 0, 0, rows, 0, first[0], last[0], first[1], last[1]],
  };
  if (!staging.isUneven || rows < 2) {
    chunk.header.push(0, 0, 0, 0);
    from += Column.Channels * staging.capacity;
  }
  for (; from < staging.cells.length; from += staging.capacity)
    addColumn(chunk, staging.cells.subarray(from, from + rows));
  return chunk;
}
