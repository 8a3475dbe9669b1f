// @module varve-upkeep cold
// Turns the oldest pages of a chain into roll-ups, or old roll-ups into coarser ones, and frees their block.
// A page of roll-ups and the dropping of its sources reach the chip in one map, so no row is ever counted twice.
import { type Done, fault, type VarveError } from "../../../hal/errors.ts";
import { byName, type Bytes } from "../../../hal/natives.ts";
import { appendPage } from "../../blocks/chain.ts";
import { locate, trim } from "../../blocks/table.ts";
import { createChain, markStale } from "../../blocks/volume.ts";
import { Line, linesOf } from "../../format/catalog.ts";
import { type Chain, ChainField, holdsRollUps, LogField, RollUpsField } from "../../format/chain.ts";
import { StreamField, WhenFull } from "../../format/map.ts";
import { BARE_NODE_BYTES, Level, Node } from "../../format/node.ts";
import { CLOCK_SET_MS, DAY_MS, HOUR_MS } from "../../format/time.ts";
import { RowUse, Stop } from "../../kernel/blocks.ts";
import { type List, listOf } from "../../kernel/bridge/memory.ts";
import { report, useChip } from "../../queue/queue.ts";
import { packNode, viewOf } from "../../runtime/numbers.ts";
import { after, soon, resumeAt } from "../../runtime/steps.ts";
import { createLens, unaim, withTrueTimes } from "../read/lens.ts";
import { readOn } from "../read/page-reader.ts";
import { type Scan, Stage, type Walk } from "../read/state.ts";
import { endTurn, takeTurn } from "../read/turns.ts";
import { leavePage, seek, startWalk } from "../read/walker.ts";
import { endWrite } from "../write/journal.ts";
import type { LogStream } from "../write/state.ts";
import { shedFixes } from "./fixes.ts";
import { absorb, copyOf, openText, type RollUps, spanOf } from "./roll-ups.ts";
import { isShort, type Log } from "./state.ts";

/** One call handles at most this many pages, so that other background work gets its turn. */
const SEGMENT_PAGES = 64;
/** With fewer rows to the hour than this, roll-ups are daily. */
const ROWS_FOR_HOURLY = 24;

/** Says whether a page with this node and age has expired. */
export type IsExpired = (node: List, ageSeconds: number) => boolean;

/**
 * It reads one source page after another. Each is tried at a level, and tried again at the next if it gives more
 * roll-ups than it may. When the roll-ups fill a page, they are stored, and their sources are dropped.
 */
interface Reclaim extends Scan {
  owner: Log;
  done: Done<boolean>;
  isExpired?: IsExpired;
  /** Its block is dropped as it is. */
  isDropped?: boolean;
  /** The stream's clock corrections when it began. */
  fixes: number[];
  /** A page that has not expired has ended it. */
  isAtEnd?: boolean;
  /** From the sources so far: the roll-ups, what ending the open ones would add, and the pages' count and age. */
  kept: RollUps;
  keptOpen: Bytes;
  sources: number;
  ageSeconds: number;
  /** The source being tried: its node, where its body starts, its level, and what it has added to `kept`. */
  node?: List;
  bodyAt: number;
  level: number;
  trial?: RollUps;
  /** What it may add. */
  allowedBytes: number;
  /** The first page that stays, once the roll-ups so far are stored. */
  first: number;
}

/** For the roll-ups of one page. @inline */
const roomOf = (job: Reclaim): number => job.owner.roomBytes - BARE_NODE_BYTES - 2 * job.node!.length;

/** A query may need the block, and it needs the RAM. While there is room, the work is done again after it. @inline */
const givesWay = (log: Log): unknown => log.readers && !isShort(log);

/**
 * Drops up to a block from the start of the chain. With `isExpired`, it stops at the first page that is not, and
 * roll-ups are dropped instead of merged. `done` is told whether there may be more to do.
 */
export function reclaim(
  log: Log,
  chain: Chain,
  stream: LogStream,
  done: Done<boolean>,
  isExpired?: IsExpired,
): void {
  const first = chain[ChainField.First];
  const blockEnd = first - (first % log.pagesPerBlock) + log.pagesPerBlock;
  const walk = startWalk(chain, first);
  const job = {
    owner: log,
    step: byName(step),
    visit: byName(visit),
    onDamage: byName(noteDamage),
    end: byName(end),
    done,
    walks: [walk],
    name: linesOf(log.catalog)[stream.fields[StreamField.Id]][Line.Name],
    group: stream,
    where: [],
    lens: createLens(log, 0),
    use: RowUse.Add,
    zoneMs: log.zoneMs || 0,
    fixes: stream.fixes,
    isExpired,
  } as Partial<Reclaim> as Reclaim;
  startOutput(job);
  job.isDropped =
    !holdsRollUps(chain) && !isExpired && stream.fields[StreamField.WhenFull] === WhenFull.Overwrite;
  walk.end = job.isDropped ? blockEnd : Math.min(blockEnd, first + SEGMENT_PAGES, walk.end);
  // Only its first page can tell which corrections are no longer needed.
  if (job.isDropped && !job.fixes.length) walk.stage = Stage.Ended;
  takeTurn(job);
}

function end(job: Reclaim, error?: VarveError | null): void {
  const chain = job.walks[0].chain;
  job.isOver = true;
  job.done(error, !job.isAtEnd && chain[ChainField.First] < chain[ChainField.Tail]);
}

function startOutput(job: Reclaim): void {
  job.kept = { text: "", open: [] };
  job.keptOpen = "";
  job.sources = job.ageSeconds = 0;
}

function noteDamage(job: Reclaim, walk: Walk): void {
  if (walk.ordinal! >= walk.end) return;
  job.node = job.trial = undefined;
  job.owner.damaged++;
  report(job.owner, fault("DAMAGED"));
}

function visit(job: Reclaim, node: List, _isWhole: boolean, isLeaf: boolean): true {
  if (isLeaf) absorb(job.trial!, job.level, job.zoneMs!, node);
  return true;
}

function step(job: Reclaim): void {
  const walk = job.walks[0];
  if (givesWay(job.owner)) return end(job);
  if (walk.stage === Stage.Ended) return store(job, walk.end);
  if (walk.stage !== Stage.Data) return seek(job, walk);
  if (!job.node) return takeSource(job, walk);
  if (!job.trial) return trySource(job, walk);
  if (!walk.bytes) return void (job.fetching = walk);
  const stop = isTooFine(job, job.trial.text.length) ? Stop.End : readOn(job, walk);
  if (stop === Stop.End && job.trial) judgeTrial(job, walk);
}

/** @inline */
const isTooFine = (job: Reclaim, bytes: number): boolean =>
  bytes - job.keptOpen.length > job.allowedBytes && job.level < Level.AllTime;

/** A query may still be in those rows, and a correction that is newer than the job was not applied to them all. */
function shed(job: Reclaim, firstSeq: number, lastSeq: number): void {
  if (!job.owner.readers && job.fixes === job.group.fixes) shedFixes(job.group, firstSeq, lastSeq);
}

function takeSource(job: Reclaim, walk: Walk): void {
  const node = walk.list!;
  const isRollUps = holdsRollUps(walk.chain);
  if (job.isDropped) {
    if (!job.owner.chains[walk.chain[ChainField.Id] | 1]) shed(job, 0, node[Node.FirstSeq] - 1);
    walk.stage = Stage.Ended;
  } else if (job.isExpired && !job.isExpired(node, walk.ageSeconds!)) {
    walk.end = walk.ordinal!;
    walk.stage = Stage.Ended;
    job.isAtEnd = true;
  } else if (job.isExpired && isRollUps) leavePage(walk);
  else {
    const isDense =
      node[Node.Rows] * HOUR_MS >= ROWS_FOR_HOURLY * (node[Node.LastTime] - node[Node.FirstTime]);
    job.level = isRollUps
      ? Level.Day + walk.chain[RollUpsField.Coarseness]
      : isDense
        ? Level.Hour
        : Level.Day;
    job.node = node;
    job.bodyAt = walk.at!;
  }
}

/** Starts on the source, or starts on it again. One that lies within a roll-up's span is taken by its node alone. */
function trySource(job: Reclaim, walk: Walk): void {
  const log = job.owner;
  const chain = walk.chain;
  const node = withTrueTimes(job.group.fixes, job.node!);
  const spareBlocks = log.free - log.reserve;
  const target = log.chains[chain[ChainField.Id] | 1];
  const level = job.level;
  // Rolling up must free more than it takes. If it needs the very last block, one page there has to end the job.
  const needsLast = spareBlocks < log.leave && (!target || locate(log, target, target[ChainField.Head]) < 0);
  const shares = needsLast
    ? walk.end - chain[ChainField.First] + 2
    : holdsRollUps(chain) && spareBlocks
      ? 1
      : 2;
  job.allowedBytes = roomOf(job) / shares;
  job.trial = copyOf(job.kept);
  job.grainMs = level === Level.Hour ? HOUR_MS : DAY_MS;
  unaim(job.lens);
  walk.at = job.bodyAt;
  walk.list = job.node;
  walk.cursor = undefined;
  if (
    node[Node.Schema] &&
    node[Node.Rows] &&
    node[Node.Resolution] <= level &&
    node[Node.FirstTime] < CLOCK_SET_MS === node[Node.LastTime] < CLOCK_SET_MS &&
    spanOf(level, node[Node.FirstTime] + job.zoneMs!) === spanOf(level, node[Node.LastTime] + job.zoneMs!)
  ) {
    absorb(job.trial, level, job.zoneMs!, node);
    judgeTrial(job, walk);
  }
}

/** The source has been read, or has already given more roll-ups than it may. */
function judgeTrial(job: Reclaim, walk: Walk): void {
  const trial = job.trial!;
  const open = openText(trial);
  const bytes = trial.text.length + open.length;
  const spareBytes = roomOf(job) - job.kept.text.length - bytes;
  job.trial = undefined;
  if (isTooFine(job, bytes)) job.level++;
  else if (spareBytes < 0) {
    if (job.sources) store(job, walk.ordinal!);
    else end(job, fault("FULL"));
  } else {
    // Reading a source that will not fit is wasted, unless the roll-ups have to be packed into one page.
    const isFull = job.allowedBytes > roomOf(job) / 3 && bytes - job.keptOpen.length > spareBytes;
    trial.text = job.kept.text + trial.text;
    job.kept = trial;
    job.keptOpen = open;
    job.sources++;
    job.ageSeconds = Math.max(job.ageSeconds, walk.ageSeconds!);
    job.node = undefined;
    leavePage(walk);
    if (isFull) store(job, walk.ordinal! + 1);
  }
}

/** Writes the roll-ups so far, and drops the pages before `first`. */
function store(job: Reclaim, first: number): void {
  job.first = first;
  endTurn(job);
  useChip(job.owner, (release) => write(job, release), resumeAt(job, stored));
}

function write(job: Reclaim, release: Done): void {
  const log = job.owner;
  const chain = job.walks[0].chain;
  const total = job.kept.total;
  const id = chain[ChainField.Id] | 1;
  if (log.failure || givesWay(log)) return release(log.failure);
  if (!total) return dropSources(job, release);
  const target = log.chains[id] || createChain(log, id);
  const before = listOf(target);
  target[LogField.Stream] = chain[LogField.Stream];
  appendPage(
    log,
    target,
    {
      lead: (roomBytes) => packNode(total, roomBytes),
      body: viewOf((job.kept.text += job.keptOpen)),
      ageSeconds: job.ageSeconds,
      leave: 0,
    },
    after(release, () =>
      givesWay(log) ? takeBack(target, before, release) : dropSources(job, release, total),
    ),
  );
  job.kept = undefined!;
}

/** The page becomes void, as after a power cut. */
function takeBack(target: Chain, before: Chain, release: Done): void {
  target[ChainField.Tail] = before[ChainField.Tail];
  target[ChainField.Gap] = before[ChainField.Gap];
  target[ChainField.Pending] = before[ChainField.Pending];
  release();
}

/** `total` is that of the roll-ups which stand for them. */
function dropSources(job: Reclaim, release: Done, total?: List): void {
  const log = job.owner;
  const chain = job.walks[0].chain;
  // Once merging mostly copies pages as they are, it moves up a level.
  if (holdsRollUps(chain) && job.sources) {
    const copied = Math.max(0, chain[RollUpsField.Copied] + (job.sources > 1 ? 1 : 2) - job.sources);
    const isCoarser = 2 * copied > chain[ChainField.Tail] - chain[ChainField.First];
    chain[RollUpsField.Copied] = isCoarser ? 0 : copied;
    if (isCoarser && chain[RollUpsField.Coarseness] < Level.AllTime - Level.Day)
      chain[RollUpsField.Coarseness]++;
  }
  if (total && !holdsRollUps(chain)) shed(job, total[Node.FirstSeq], total[Node.LastSeq]);
  trim(log, chain, job.first);
  if (log.free <= log.reserve) markStale(log);
  soon(log, () => endWrite(log, release));
}

function stored(job: Reclaim): void {
  const walk = job.walks[0];
  if (walk.stage === Stage.Ended || walk.chain[ChainField.First] < job.first) return end(job);
  startOutput(job);
  takeTurn(job);
}
