// @module varve-query cold optional
// Streams the matching rows in write order.
import type { Done } from "../../../hal/errors.ts";
import { byName } from "../../../hal/natives.ts";
import type { Query, QueryOptions, QueryReport, Row as PublicRow } from "../../api.ts";
import { MISSING } from "../../format/chunk.ts";
import { Level, Node } from "../../format/node.ts";
import { CLOCK_SET_MS, DAY_MS, HOUR_MS } from "../../format/time.ts";
import { FIRST_VALUE, Row, RowUse } from "../../kernel/blocks.ts";
import type { Block, List } from "../../kernel/bridge/memory.ts";
import { valueOf } from "./catalog.ts";
import { startPass } from "./pass.ts";
import { createSearch, finishSearch, runSearch } from "./search.ts";
import type { Library, OnRow, Scan, Search, Series } from "./state.ts";

/** The longest that a roll-up of this level can span. */
export function resolutionMs(level: number): number {
  let spanMs = level < Level.Year ? [0, HOUR_MS, DAY_MS, 31 * DAY_MS][level] : 366 * DAY_MS;
  while (level-- > Level.Year) spanMs *= 10;
  return spanMs;
}

export function rowOf(scan: Scan, cursor: Block, time: number, bytes?: Uint8Array): PublicRow {
  const schema = scan.schema!;
  const row: PublicRow = {
    seq: cursor[Row.Seq],
    time,
    doubtful: time < CLOCK_SET_MS && !schema.isDated,
    values: {},
  };
  for (let channel = 0; channel < cursor[Row.Channels]; channel++) {
    const steps = cursor[FIRST_VALUE + channel];
    if (steps !== MISSING) row.values[schema.names[channel]] = valueOf(schema, channel, steps);
  }
  if (bytes) row.bytes = bytes;
  return row;
}

/** Looks inside all that may hold rows, and reports the roll-ups that may have held some. */
function noteRollUps(search: Search, node: List, isWhole: boolean, isLeaf: boolean): unknown {
  if (!node[Node.Resolution] || !(isWhole || isLeaf)) return true;
  const rolledUp = (search.report.rolledUp ||= { rows: 0, until: -Infinity, resolution: 0 });
  rolledUp.rows += node[Node.Rows];
  rolledUp.until = Math.max(rolledUp.until, node[Node.LastTime]);
  rolledUp.resolution = Math.max(rolledUp.resolution, resolutionMs(node[Node.Resolution]));
}

export function query(
  log: Library,
  stream: Series,
  options: QueryOptions,
  onRow: OnRow,
  done?: Done<QueryReport>,
): Query {
  const search = createSearch(log, stream, (options ||= {}), done);
  search.onRow = onRow;
  return runSearch(search, options.last, false, byName(beginRows));
}

function beginRows(search: Search): void {
  startPass(search, RowUse.Give, byName(noteRollUps), byName(finishSearch));
}
