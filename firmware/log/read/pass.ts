// @module varve-query cold optional
// One pass over a stream: each chain's pages and then its rows in RAM, merged into write order.
import { byName, made, type Named } from "../../../hal/natives.ts";
import { ChainField, holdsRollUps, RowsField } from "../../format/chain.ts";
import { Lens, Row, type RowUse, Stop } from "../../kernel/blocks.ts";
import { bodyOf, nodeOf, usedBytes } from "../../kernel/bridge/sheet.ts";
import { END_SEQ } from "../../format/node.ts";
import { bytesOf } from "../../runtime/numbers.ts";
import { assemble } from "./bytes.ts";
import { aimAtRow, judge, unaim } from "./lens.ts";
import { readOn } from "./page-reader.ts";
import { type Held, type Search, Stage, type Visit, type Walk } from "./state.ts";
import { leavePage, seek, startWalk } from "./walker.ts";

/** Has the search go through its chains again, and then call `next`. */
export function startPass<Own extends Search>(
  search: Own,
  use: RowUse,
  visit: Named<Visit<Own>>,
  next: Named<(search: Own) => void>,
): void {
  search.walks = search.starts.map((start) => Object.assign({}, start));
  search.use = use;
  search.visit = visit;
  search.next = next;
  search.step = byName(step);
  unaim(search.lens);
}

/** The chain's pages have been read. Rows that were in RAM when the search began may be in newer pages by now. */
function takeRest(search: Search, walk: Walk): void {
  const chain = walk.chain;
  const held: Held[] = [];
  if (!holdsRollUps(chain) && walk.lastSeq < search.lens[Lens.ToSeq]) {
    if (walk.end < chain[ChainField.Tail]) return void Object.assign(walk, startWalk(chain, walk.end));
    const buffer = search.group.buffers[chain[RowsField.Rule]];
    const staged = search.owner.stagedBody && search.owner.stagedBody(buffer);
    buffer.isLent = true;
    const sheets = buffer.filled.concat([buffer.page]);
    for (let sheet; (sheet = sheets.shift());) {
      const node = usedBytes(sheet) && nodeOf(sheet);
      if (!node || !judge(search, node, false, true)) continue;
      const bytes = bodyOf(sheet);
      held.push({ bytes, lastSeq: sheet[Row.Seq] });
    }
    if (staged) held.push({ bytes: bytesOf(staged), lastSeq: END_SEQ });
  }
  walk.held = held;
}

/** The first walk without a row ready moves on. When all have one, the oldest row comes out. */
function step(search: Search): void {
  const walks = search.walks;
  let walk = walks[0];
  if (!walk) return made(search.next)(search as never);
  for (let at = 1; walk.seq && at < walks.length; at++) if (!(walks[at].seq! > walk.seq)) walk = walks[at];
  const other = search.reading;
  if (other !== walk) {
    // It finds its place again by the last row that came out.
    if (other && !search.owner.keepsPages) other.bytes = other.cursor = undefined;
    search.reading = walk;
  }

  if (walk.held) {
    if (!walk.held.length) return void walks.splice(walks.indexOf(walk), 1);
    walk.bytes = walk.held[(walk.at = 0)].bytes;
  } else if (walk.stage === Stage.Ended) return takeRest(search, walk);
  else if (walk.stage !== Stage.Data) return seek(search, walk);
  if (walk.seq && walk.cursor) return giveRow(search, walk);
  if (!walk.bytes) return void (search.fetching = walk);

  walk.seq = 0;
  const stop = readOn(search, walk);
  if (stop === Stop.End) {
    if (walk.held) walk.held.shift();
    leavePage(walk);
  } else if (stop === Stop.Row) {
    if (!walk.cursor![Row.Channels]) return assemble(search, walk);
    walk.seq = walk.cursor![Row.Seq];
    if (walks.length < 2) giveRow(search, walk);
  }
}

function giveRow(search: Search, walk: Walk): void {
  walk.passedSeq = walk.seq;
  walk.seq = 0;
  search.onRow!(search, walk.cursor!, aimAtRow(search, walk.cursor!));
}
