// @module varve-query cold optional
// Streams summaries in time order. Rows are not in time order, so each pass fills a window of some intervals.
import { check, type Done } from "../../../hal/errors.ts";
import { byName, type Bytes, IS_COMPRESSED } from "../../../hal/natives.ts";
import type { Query, QueryReport, Summary, SummaryOptions } from "../../api.ts";
import { TAG_FACTOR } from "../../format/chunk.ts";
import { Node, Total } from "../../format/node.ts";
import { Lens, RowUse } from "../../kernel/blocks.ts";
import type { List } from "../../kernel/bridge/memory.ts";
import { merge } from "../../kernel/bridge/nodes.ts";
import { parseDuration } from "../../runtime/duration.ts";
import { pack, readerOf, readNext } from "../../runtime/numbers.ts";
import { valueOf } from "./catalog.ts";
import { aimAt, ALL_TIME_MS } from "./lens.ts";
import { startPass } from "./pass.ts";
import { resolutionMs } from "./query.ts";
import { createSearch, finishSearch, runSearch } from "./search.ts";
import type { Library, Search, Series } from "./state.ts";

/** A board whose code is compressed is also short of RAM. The others take a day's hours, or a month's days, in one pass. */
const SMALL_WINDOW_INTERVALS = 12;
const WINDOW_INTERVALS = 32;
const HOST_WINDOW_INTERVALS = 16384;
/** In the window, a node is packed, and this is 1 if it counts more than its interval's matches. */
const IS_INEXACT = Node.Span;

interface Summing extends Search {
  onSummary: (summary: Summary) => void;
  /** Infinity if all is one interval. */
  everyMs: number;
  /** The window's start and end. Without `from`, the first only finds where the rows begin. */
  fromMs: number;
  toMs: number;
  /** The earliest time after the window. */
  nextMs: number;
  /** A node for each interval and schema, at the interval's place * 256 + the schema. */
  sums: Record<number, Bytes>;
  /** Those that have yet to be given out, the first one last. */
  keys: number[];
  /** The last time that a roll-up in an earlier interval reaches. */
  blurredUntil: number;
}

/** @inline */
const startOf = (search: Summing, timeMs: number): number =>
  search.everyMs < Infinity ? Math.floor(timeMs / search.everyMs) * search.everyMs : search.fromMs;

/** @inline */
const sumAt = (search: Summing, key: number): List => readNext(readerOf(search.sums[key]));

function add(search: Summing, node: List, isWhole: boolean, isLeaf: boolean): unknown {
  const time = Math.max(node[Node.FirstTime], search.lens[Lens.FromTime]);
  const start = startOf(search, time);
  // If a roll-up is only partly among the newest so many matches, nobody knows where those begin.
  if (search.lens[Lens.FromSeq] > 0 && node[Node.Resolution] && !isWhole) {
    if (!isLeaf) return true;
    search.blurredUntil = Infinity;
  }
  if (time >= search.toMs) return void (search.nextMs = Math.min(search.nextMs, time));
  if (node[Node.LastTime] < search.fromMs) return;
  const isInside = isWhole && node[Node.LastTime] < start + search.everyMs;
  if (!isInside && !isLeaf) return true;
  if (start < search.fromMs) return;
  const key = ((start - search.fromMs) / search.everyMs) * TAG_FACTOR + node[Node.Schema];
  const before = search.sums[key] ? sumAt(search, key) : undefined;
  const sum = merge(before, node);
  sum[IS_INEXACT] = isInside ? (before ? before[IS_INEXACT] : 0) : 1;
  search.sums[key] = pack(sum);
}

function addChannels(search: Summing, channels: Summary["channels"], node: List): void {
  const schema = aimAt(search, node[Node.Schema]);
  schema.names.forEach((name, channel) => {
    const at = Node.Channels + channel * Total.Fields;
    const value = (field: Total): number => valueOf(schema, channel, node[at + field]);
    let before = channels[name];
    if (!node[at + Total.Count]) return;
    // A channel's name may be that of something that every object has.
    if (!before || !before.count) before = { count: 0, min: Infinity, max: -Infinity, mean: 0 };
    const count = before.count + node[at + Total.Count];
    channels[name] = {
      count,
      min: Math.min(before.min, value(Total.Minimum)),
      max: Math.max(before.max, value(Total.Maximum)),
      mean: (before.mean * before.count + value(Total.Sum)) / count,
    };
  });
}

/** Gives out the window's next interval. After the last, the next window starts. */
function give(search: Summing): void {
  const keys = search.keys;
  if (!keys.length) return search.nextMs < Infinity ? startWindow(search) : finishSearch(search);
  const place = keys[keys.length - 1] >> 8;
  const channels: Summary["channels"] = {};
  let all: List | undefined;
  let exact = true;
  while (keys.length && keys[keys.length - 1] >> 8 === place) {
    const node = sumAt(search, keys.pop()!);
    if (node[IS_INEXACT]) exact = false;
    addChannels(search, channels, node);
    all = merge(all, node);
  }
  const isSplit = search.everyMs < Infinity;
  const from = isSplit ? search.fromMs + place * search.everyMs : all![Node.FirstTime];
  const summary = {
    from,
    to: isSplit ? from + search.everyMs : all![Node.LastTime],
    rows: all![Node.Rows],
    channels,
    resolution: resolutionMs(all![Node.Resolution]),
    exact: exact && search.blurredUntil < from,
  };
  search.blurredUntil = Math.max(search.blurredUntil, all![Node.LastTime]);
  search.onSummary(summary);
}

function startWindow(search: Summing): void {
  const intervals = IS_COMPRESSED ? SMALL_WINDOW_INTERVALS : WINDOW_INTERVALS;
  search.fromMs = startOf(search, search.nextMs);
  search.toMs =
    search.fromMs + (search.owner.keepsPages ? HOST_WINDOW_INTERVALS : intervals) * search.everyMs;
  search.sums = {};
  search.nextMs = Infinity;
  search.grainMs = Math.min(search.everyMs, ALL_TIME_MS);
  startPass(search, RowUse.Add, byName(add), byName(endWindow));
}

function endWindow(search: Summing): void {
  search.keys = Object.keys(search.sums)
    .map((key) => +key)
    .sort((a, b) => b - a);
  search.step = byName(give);
}

export function summarise(
  log: Library,
  stream: Series,
  options: SummaryOptions,
  onSummary: (summary: Summary) => void,
  done?: Done<QueryReport>,
): Query {
  const everyMs = parseDuration((options ||= {}).every);
  check(everyMs >= 1 && !(everyMs % 1 > 0), "every");
  const search = createSearch(log, stream, options, done) as Summing;
  search.onSummary = onSummary;
  search.everyMs = everyMs;
  search.fromMs = search.blurredUntil = -ALL_TIME_MS;
  search.nextMs = Math.max(search.lens[Lens.FromTime], -ALL_TIME_MS);
  return runSearch(search, options.last, true, byName(startWindow));
}
