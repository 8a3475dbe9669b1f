// @module varve-upkeep cold
// Visits a chain's data pages, oldest first, and skips whatever its index says is not wanted.
import { fault } from "../../../hal/errors.ts";
import type { Page } from "../../blocks/page.ts";
import { type Chain, ChainField, RowsField } from "../../format/chain.ts";
import { Node } from "../../format/node.ts";
import { Header } from "../../format/page.ts";
import type { List } from "../../kernel/bridge/memory.ts";
import { hasMore, pack, type Reader, readerOf, readNext, restOf } from "../../runtime/numbers.ts";
import { judge } from "./lens.ts";
import { endScan, noteDamaged, type Scan, Stage, type Walk } from "./state.ts";

const enum Item {
  Distance,
  Covered,
}

/** Over the pages from `first` on. */
export function startWalk(chain: Chain, first: number): Walk {
  const end = chain[ChainField.Tail];
  return {
    chain,
    stage: Stage.Seeking,
    first,
    end,
    from: first,
    to: end - 1,
    gap: chain[ChainField.Gap],
    stack: "",
    top: end,
    lastSeq: chain[RowsField.Seq],
  };
}

/** Lets go of the page that the walk is in. */
export function leavePage(walk: Walk): void {
  walk.stage = Stage.Seeking;
  walk.bytes = walk.list = walk.cursor = undefined;
}

/** Whether to look at the page `ordinal`, which covers so many before it. */
function isWanted(scan: Scan, walk: Walk, node: List, ordinal: number, covered: number): unknown {
  return ordinal - covered < walk.end && judge(scan, node, false, ordinal - covered >= walk.first);
}

function push(walk: Walk, ordinal: number, covered: number): void {
  walk.stack = pack([walk.top - ordinal, covered]) + walk.stack;
  walk.top = ordinal;
}

/** Takes one step towards the next page of data, from `Stage.Seeking` or `Stage.Index`. */
export function seek(scan: Scan, walk: Walk): void {
  if (walk.stage === Stage.Index) {
    if (!walk.bytes) return void (scan.fetching = walk);
    const entry = hasMore(walk as Reader) && readNext(walk as Reader);
    if (!entry || entry[Node.Ordinal] < walk.first) leavePage(walk);
    else if (isWanted(scan, walk, entry, entry[Node.Ordinal], entry[Node.Span]))
      push(walk, entry[Node.Ordinal], entry[Node.Span]);
    return;
  }
  if (walk.to < walk.from) {
    if (!walk.stack) return void (walk.stage = Stage.Ended);
    const reader = readerOf(walk.stack);
    const item = readNext(reader);
    walk.stack = walk.stack.substr(reader.at);
    walk.to = walk.top;
    walk.from = Math.max(walk.top - item[Item.Covered], walk.first);
    walk.top += item[Item.Distance];
    walk.gap = 0;
  }
  walk.ordinal = walk.to;
  scan.fetching = walk;
}

/** Takes the page that was fetched. One that is missing for another reason than damage ends the scan. */
export function takePage(scan: Scan, walk: Walk, page: Page): void {
  const log = scan.owner;
  const header = page.header;
  const ordinal = walk.ordinal!;
  const isNew = walk.stage === Stage.Seeking;
  // If a damaged page was an index, what it covered is simply walked without it.
  if (isNew) walk.to -= 1 + (header ? header[Header.Span] : walk.gap);
  if (isNew) walk.gap = header && !header[Header.Level] ? header[Header.Gap] : 0;
  if (!header) {
    const error = ordinal < walk.chain[ChainField.First] ? fault("OVERTAKEN") : !log.readOnly && log.failure;
    leavePage(walk);
    return error ? endScan(scan, error) : noteDamaged(scan, walk);
  }
  // Places count from the header's end, as the header of a page that has been moved may have another length.
  walk.bytes = restOf(page);
  if (!isNew) return;
  walk.at = 0;
  const covered = header[Header.Level] && header[Header.Span];
  if (!isWanted(scan, walk, readNext(walk as Reader), ordinal, covered)) leavePage(walk);
  else if (walk.to >= walk.from) {
    push(walk, ordinal, covered);
    leavePage(walk);
  } else {
    walk.stage = header[Header.Level] ? Stage.Index : Stage.Data;
    walk.ageSeconds = header[Header.AgeSeconds];
  }
}
