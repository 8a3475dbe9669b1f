// @module varve-open cold
// Brings back what was written after the last map. It changes only RAM, so a cut during it costs nothing.
import type { Done } from "../../../hal/errors.ts";
import { HAS_NOR } from "../../../hal/nor.ts";
import { readChain } from "../../blocks/chain.ts";
import { frameEnd, nextFrame } from "../../blocks/frame.ts";
import { STAMPS_PER_BOOT } from "../../blocks/mount.ts";
import type { Page } from "../../blocks/page.ts";
import { locate } from "../../blocks/table.ts";
import {
  type Chain,
  ChainField,
  hasPages,
  holdsRollUps,
  isLogChain,
  JournalField,
  RECORDS_CHAIN,
  RowsField,
} from "../../format/chain.ts";
import { Use } from "../../format/map.ts";
import { Header } from "../../format/page.ts";
import { Cursor, Row, Stop } from "../../kernel/blocks.ts";
import { type Block, listOf } from "../../kernel/bridge/memory.ts";
import { createCursor } from "../../kernel/bridge/sheet.ts";
import { readNext } from "../../runtime/numbers.ts";
import { goTo, type Sequence, resumeAt } from "../../runtime/steps.ts";
import { replay, requeue } from "../ingest/replay.ts";
import type { Library } from "../read/state.ts";
import { journalOf } from "../write/journal.ts";
import type { Writer } from "../write/state.ts";
import { adopt } from "../write/writer.ts";

export type Recovering = Writer & Pick<Library, "mostChannels"> & { damaged: number };

/** It finds each open chain's late pages, queues the void pages whose rows still count, and replays the journal. */
interface Recovery extends Sequence<Recovering> {
  /** Pages with a higher stamp are late. */
  since: number;
  /** The open chains that have yet to be read, and the one that is. */
  chains: Chain[];
  chain: Chain;
  /** The next page to read there, and how many in a row before it were not late. */
  ordinal: number;
  misses: number;
  /** The stamp of the newest page of rows, and its chain as it is to be without that page. */
  newestStamp: number;
  before?: Chain;
  /** The next buffer to queue a page for. */
  at: number;
  /** The journal's page that comes next if none is damaged, and the stamp of the one before. */
  expected: number;
  stamp: number;
  /** The journal's page that is being replayed. */
  page?: Page;
  cursor?: Block;
}

export function recover(log: Recovering, since: number, done: Done): void {
  const chains = log.chains.filter((chain) => isLogChain(chain) && chain[ChainField.Open]);
  nextChain({
    owner: log,
    done,
    since,
    chains,
    newestStamp: 0,
    at: 0,
    stamp: Infinity,
  } as Partial<Recovery> as Recovery);
}

function nextChain(job: Recovery): void {
  const before = job.before;
  if ((job.chain = job.chains.shift()!)) return startRoll(job);
  // A page that a cut interrupted can read well today and not next month. So the newest is written again.
  if (before) {
    const newest = job.owner.chains[before[ChainField.Id]];
    before[ChainField.Head] = newest[ChainField.Head];
    before[ChainField.Open] = 0;
    newest.set(before);
  }
  goTo(job, nextBuffer);
}

function startRoll(job: Recovery): void {
  job.ordinal = job.chain[ChainField.Head];
  job.misses = 0;
  goTo(job, roll);
}

/** Reads on past the chain's head. Then moves that past any page that a cut may have left blank but weak. */
function roll(job: Recovery): void {
  const log = job.owner;
  const chain = job.chain;
  const ordinal = job.ordinal;
  if (chain[ChainField.Open]) {
    // One page that cannot be read may be damage, so it takes two to end the chain.
    if (job.misses < 2) return readChain(log, chain, job.ordinal++, resumeAt(job, takeLate));
    chain[ChainField.Head] =
      locate(log, chain, ordinal) < 0 ? ordinal - (ordinal % log.pagesPerBlock) : ordinal;
    chain[ChainField.Open] = 0;
  }
  if (isLogChain(chain)) nextChain(job);
  else end(job);
}

function takeLate(job: Recovery, page: Page): void {
  const chain = job.chain;
  if (!page.header || page.header[Header.Stamp] <= job.since) job.misses++;
  else {
    job.misses = 0;
    job.owner.backlog++;
    if (!isLogChain(chain)) return startReplay(job, page);
    // Roll-ups count only once a map has dropped their sources, and a page that was written again once a map says so.
    if (!holdsRollUps(chain) && !chain[RowsField.Requeued]) moveTail(job, page);
  }
  goTo(job, roll);
}

function moveTail(job: Recovery, page: Page): void {
  const chain = job.chain;
  const header = page.header!;
  const ordinal = header[Header.Ordinal];
  const isData = !header[Header.Level];
  const span = isData ? header[Header.Span] : 0;
  if (header[Header.Stamp] > job.newestStamp) {
    const before = (job.before = listOf(chain));
    job.newestStamp = header[Header.Stamp];
    before[RowsField.Requeued] = isData ? ordinal + 1 : 0;
    // The header says where the chain ended, even if the page before cannot. But an index page does not count
    // the void pages before it. It has some only after a failed program, and then the map has just been written.
    if (ordinal > chain[ChainField.Head]) {
      before[ChainField.Tail] = ordinal - span;
      before[ChainField.Gap] = header[Header.Gap];
    }
  }
  chain[ChainField.Tail] = ordinal + 1;
  chain[ChainField.Gap] = span;
  chain[ChainField.Pending] = isData ? header[Header.Pending] : 0;
  if (isData) adopt(chain, readNext(page));
}

function nextBuffer(job: Recovery): void {
  const buffer = job.owner.buffers[job.at];
  if (!buffer) return startJournal(job);
  const requeued = buffer.chain[RowsField.Requeued];
  buffer.page[Row.Seq] = buffer.savedSeq = buffer.chain[RowsField.Seq];
  if (requeued) readChain(job.owner, buffer.chain, requeued - 1, resumeAt(job, takeVoid));
  else takeVoid(job);
}

function takeVoid(job: Recovery, page?: Page): void {
  const buffer = job.owner.buffers[job.at++];
  if (page && page.header) requeue(job.owner, buffer, page);
  goTo(job, nextBuffer);
}

function startJournal(job: Recovery): void {
  const journal = (job.chain = journalOf(job.owner));
  job.ordinal = job.expected = journal[ChainField.First];
  // Until the mapped pages have been read.
  job.misses = -1;
  // Nothing in an unfinished rewrite of the journal was confirmed. All from its start on is void.
  if (journal[JournalField.Rewrite] > job.ordinal) {
    journal[ChainField.Open] = 0;
    journal[ChainField.Tail] = Math.min(journal[ChainField.Tail], journal[JournalField.Rewrite]);
    journal[ChainField.Head] = Infinity;
  }
  readMapped(job);
}

function readMapped(job: Recovery): void {
  if (job.ordinal >= job.chain[ChainField.Tail]) return startRoll(job);
  job.owner.backlog++;
  readChain(job.owner, job.chain, job.ordinal++, resumeAt(job, takeMapped));
}

function takeMapped(job: Recovery, page: Page): void {
  if (page.header) return startReplay(job, page);
  // With no void page after it, the map's last page was whole when the map was written.
  if (job.ordinal === job.chain[ChainField.Head] && job.ordinal % job.owner.pagesPerBlock) {
    job.owner.damaged++;
    job.expected++;
  }
  goTo(job, readMapped);
}

function startReplay(job: Recovery, page: Page): void {
  const header = page.header!;
  // What cannot be read just before void pages, or at the end of a boot, is a torn write.
  if (!header[Header.Span] && header[Header.Stamp] - job.stamp < STAMPS_PER_BOOT)
    job.owner.damaged += header[Header.Ordinal] - job.expected;
  job.stamp = header[Header.Stamp];
  job.expected = header[Header.Ordinal] + 1;
  job.chain[ChainField.Tail] = Math.max(job.chain[ChainField.Tail], job.expected);
  job.page = page;
  job.cursor = createCursor(job.owner.mostChannels);
  job.cursor[Cursor.At] = page.at;
  goTo(job, replayOn);
}

function replayOn(job: Recovery): void {
  const log = job.owner;
  const page = job.page!;
  const stop = replay(log, job.cursor!, page.bytes);
  if (stop > Stop.Malformed) return goTo(job, replayOn);
  if (stop === Stop.Malformed) log.damaged++;
  if (HAS_NOR && log.flash.medium === "nor") {
    if (nextFrame(page)) {
      job.cursor![Cursor.At] = page.at;
      job.cursor![Cursor.IsNewFrame] = 1;
      return goTo(job, replayOn);
    }
    if (page.whole[frameEnd(page)] < 255) job.expected--;
  }
  job.page = job.cursor = undefined;
  if (job.misses < 0) goTo(job, readMapped);
  else goTo(job, roll);
}

/** Blocks of nothing but void pages are given back, or a run of cuts would fill the medium with them. */
function releaseVoid(log: Recovering, chain: Chain): void {
  const pagesPerBlock = log.pagesPerBlock;
  // In the journal, the same place holds the start of its rewrite.
  const kept = holdsRollUps(chain) ? 0 : chain[RowsField.Requeued];
  let at =
    Math.ceil(Math.max(chain[ChainField.First], chain[ChainField.Tail], kept) / pagesPerBlock) *
    pagesPerBlock;
  if (chain[ChainField.Head] <= at || chain[ChainField.Id] === RECORDS_CHAIN) return;
  chain[ChainField.Head] = at;
  for (let page; (page = locate(log, chain, at)) >= 0; at += pagesPerBlock) {
    log.table[page / pagesPerBlock] = Use.Free;
    log.free++;
  }
}

function end(job: Recovery): void {
  const log = job.owner;
  log.chains.forEach((chain) => releaseVoid(log, chain));
  log.buffers.forEach((buffer) => {
    const lane = buffer.stream.lane;
    lane[Row.Seq] = Math.max(lane[Row.Seq], buffer.page[Row.Seq]);
  });
  if (hasPages(job.chain)) log.journalWrites = Infinity;
  job.done();
}
