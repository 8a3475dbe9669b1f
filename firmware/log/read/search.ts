// @module varve-query cold optional
// What queries and summaries share: their options, start and end, pausing, and finding the newest so many rows.
import { check, type Done, fault, type VarveError } from "../../../hal/errors.ts";
import { byName, made, type Named } from "../../../hal/natives.ts";
import type { Query, QueryOptions, QueryReport } from "../../api.ts";
import { ChannelField, Line, linesOf } from "../../format/catalog.ts";
import { ChainField, isLogChain, LogField } from "../../format/chain.ts";
import { StreamField } from "../../format/map.ts";
import { Node } from "../../format/node.ts";
import { HAS_RULES } from "../../format/rules.ts";
import { Lens, Row, RowUse } from "../../kernel/blocks.ts";
import type { List } from "../../kernel/bridge/memory.ts";
import { report, tell, wake } from "../../queue/queue.ts";
import { findStream } from "./catalog.ts";
import { ALL_TIME_MS, createLens } from "./lens.ts";
import { startPass } from "./pass.ts";
import { mayHold } from "./rules.ts";
import type { Library, Search, Series, Walk } from "./state.ts";
import { takeTurn } from "./turns.ts";
import { startWalk } from "./walker.ts";

/** On a board, a search remembers so many damaged pages. */
const MOST_DAMAGE_KEPT = 32;

/** Gallops back from the end and then bisects, counting matches from the index where it can. */
interface Counting extends Search {
  wanted: number;
  count: number;
  /** From the row after `low` on there are too many, and from `high` on too few. */
  low: number;
  high: number;
  width: number;
  countsRollUps: boolean;
  begin: Named<(search: never) => void>;
}

function noteDamage(search: Search, walk: Walk): void {
  const key = walk.ordinal! * 256 + walk.chain[ChainField.Id];
  const damage = search.damage;
  if (damage.indexOf(key) < 0 && (damage.length < MOST_DAMAGE_KEPT || search.owner.keepsPages))
    damage.push(key);
}

/** Returns true unless the search was over already. */
function end(search: Search): true | void {
  const log = search.owner;
  if (search.isOver) return;
  if (!--log.readers) log.chore = true;
  wake(log);
  return (search.isOver = true);
}

/** Ends the search, and tells its caller. */
export function finishSearch(search: Search, error?: VarveError | null): void {
  const done = search.done as Search["done"] | undefined;
  if (!end(search)) return;
  search.report.damaged = search.damage.length;
  if (done) tell(search.owner, done, error, search.report);
  else if (error || search.damage.length) report(search.owner, error || fault("DAMAGED"));
}

/** In any of the stream's schemas. */
function hasChannel(lines: string[][], name: string, channel: string): true | void {
  for (let id = 0, fields; (fields = lines[id++]);)
    for (let at = Line.Channels; at < fields.length; at += ChannelField.Fields)
      if (fields[Line.Name] === name && fields[at] === channel) return true;
}

function checkOptions(lines: string[][], name: string, options: QueryOptions): void {
  const where = options.where || [];
  check(options.last === undefined || (options.last >= 0 && options.last % 1 === 0), "last");
  check(Array.isArray(where), "where");
  where.forEach((condition) => {
    const isKnown = hasChannel(lines, name, condition[0]);
    const isComparison = ["<", "<=", "=", ">=", ">"].indexOf(condition[1]) >= 0;
    check(isKnown && isComparison && condition[2] === +condition[2], "where " + condition);
  });
}

/** Throws if the options are wrong. */
export function createSearch(
  log: Library,
  stream: Series,
  options: QueryOptions,
  done?: Done<QueryReport>,
): Search {
  const lines = linesOf(log.catalog);
  const fields = lines[stream.fields[StreamField.Id]];
  const from = options.from === undefined ? -Infinity : +options.from;
  const to = options.to === undefined ? Infinity : +options.to;
  const where = options.where || [];
  check(from === from && to === to, "from, to");
  checkOptions(lines, fields[Line.Name], options);
  const group = fields.length > Line.Channels ? stream : findStream(log, "");
  const lens = createLens(log, where.length);
  lens[Lens.ToSeq] = group.lane[Row.Seq];
  lens[Lens.FromTime] = Math.ceil(from);
  lens[Lens.ToTime] = Math.ceil(to) - 1;
  const search = {
    owner: log,
    lens,
    group,
    name: fields[Line.Name],
    where,
    grainMs: ALL_TIME_MS,
    walks: [] as Walk[],
    starts: [] as Walk[],
    damage: [] as number[],
    report: {} as QueryReport,
    onDamage: byName(noteDamage),
    end: byName(finishSearch),
    done,
  } as Partial<Search> as Search;
  log.chains.forEach((chain) => {
    if (!isLogChain(chain) || chain[LogField.Stream] !== group.fields[StreamField.Id]) return;
    const start = startWalk(chain, chain[ChainField.First]);
    if (HAS_RULES && !mayHold(search, log.chains[chain[ChainField.Id] & ~1])) start.to = -1;
    // Roll-ups are read to their end first, while no row waits for its turn.
    search.starts.unshift(start);
  });
  return search;
}

/** `begin` starts its first pass, once `last` has become the sequence number to start from. */
export function runSearch<Own extends Search>(
  search: Own,
  last: number | undefined,
  countsRollUps: boolean,
  begin: Named<(search: Own) => void>,
): Query {
  if (last === undefined) made(begin)(search);
  else {
    const high = search.lens[Lens.ToSeq] + 1;
    probe(
      Object.assign(search, { wanted: last, count: 0, low: -1, high, width: last, countsRollUps, begin }),
    );
  }
  search.owner.readers++;
  takeTurn(search);
  return {
    pause: () => void (search.isPaused = true),
    resume: () => {
      if (search.isParked) takeTurn(search);
      search.isPaused = search.isParked = undefined;
    },
    cancel: () => void end(search),
  };
}

function probe(search: Counting): void {
  search.count = 0;
  search.lens[Lens.FromSeq] = Math.max(
    search.high - search.width,
    Math.floor((search.low + search.high) / 2),
  );
  startPass(search, RowUse.Add, byName(tally), byName(narrow));
}

function tally(search: Counting, node: List, isWhole: boolean, isLeaf: boolean): unknown {
  if (node[Node.Resolution] && !search.countsRollUps) return;
  if (isWhole || isLeaf) search.count += node[Node.Rows];
  else return search.count <= search.wanted;
}

function narrow(search: Counting): void {
  const lens = search.lens;
  if (search.count > search.wanted) search.low = lens[Lens.FromSeq];
  else search.high = lens[Lens.FromSeq];
  search.width *= 4;
  if (search.count !== search.wanted) {
    if (search.high - search.low > 1) return probe(search);
    lens[Lens.FromSeq] = search.low;
  }
  made(search.begin)(search as never);
}
