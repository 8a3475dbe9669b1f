// @module varve-upkeep cold
// Adds an index page to a chain. It reads back the pages that no index covers yet, so RAM holds no index.
import type { Done } from "../../../hal/errors.ts";
import type { Bytes } from "../../../hal/natives.ts";
import { appendPage, readChain } from "../../blocks/chain.ts";
import type { Page } from "../../blocks/page.ts";
import { hasRoom } from "../../blocks/table.ts";
import { type Chain, ChainField, LogField } from "../../format/chain.ts";
import { END_SEQ, Node } from "../../format/node.ts";
import { Header } from "../../format/page.ts";
import { END_TIME_MS, FIRST_TIME_MS } from "../../format/time.ts";
import { type List, listOf } from "../../kernel/bridge/memory.ts";
import { merge } from "../../kernel/bridge/nodes.ts";
import { useChip } from "../../queue/queue.ts";
import { pack, packNode, readNext, viewOf } from "../../runtime/numbers.ts";
import { goTo, type Sequence, resumeAt } from "../../runtime/steps.ts";
import { endWrite } from "../write/journal.ts";
import type { Log } from "./state.ts";

const MOST_ENTRIES = 64;
/** Entries of the upper levels are longer, so fewer fit. */
const UPPER_SHARE = 0.7;

interface Indexing extends Sequence<Log> {
  chain: Chain;
  level: number;
  /** The chain's head when it began. If that moves, the index is given up. */
  head: number;
  /** The next page to read, and the void pages before it. */
  ordinal: number;
  gap: number;
  /** The entries so far, and the last of them. */
  text: Bytes;
  entries: number;
  base?: List;
  total?: List;
  /** The room to leave for the page's own node. */
  nodeBytes: number;
  /** Its `Header.Pending`. Set once there is nothing more to read. */
  pending?: number;
}

/** The reading of one page, while it has the chip. */
interface Fetch extends Sequence<Log> {
  job: Indexing;
}

/** Goes on to the levels above for as long as they are due. When the log closes, they are due sooner. */
export function buildIndex(log: Log, chain: Chain, level: number, done: Done): void {
  const head = chain[ChainField.Head];
  log.indexing = chain;
  step({
    owner: log,
    done,
    chain,
    level,
    head,
    ordinal: head - 1,
    gap: chain[ChainField.Gap],
    text: "",
    entries: 0,
    nodeBytes: 0,
  });
}

function step(job: Indexing): void {
  const log = job.owner;
  if (job.ordinal < job.chain[ChainField.First]) job.pending ||= 1;
  if (job.pending) return useChip<boolean>(log, (release) => write(job, release), resumeAt(job, written));
  useChip(log, (release) => goTo({ owner: log, done: release, job }, fetch), resumeAt(job, step));
}

function fetch(read: Fetch): void {
  readChain(read.owner, read.job.chain, read.job.ordinal, resumeAt(read, takeFetched));
}

/** The page is done with before the chip is given back. */
function takeFetched(read: Fetch, page: Page): void {
  addEntry(read.job, page);
  read.done();
}

function addEntry(job: Indexing, page: Page): void {
  const header = page.header;
  const level = header && header[Header.Level];
  if (level! >= job.level) return void (job.pending = level === job.level ? header![Header.Pending] + 1 : 1);
  // A damaged page gets an entry that no query can skip, so that each of them reports it.
  const node = header ? readNext(page) : listOf([0, 0, 0, 0, 0, 0, END_SEQ, FIRST_TIME_MS, END_TIME_MS]);
  // The entry and the longer text need the page's RAM.
  page.whole = page.bytes = undefined!;
  node[Node.Span] = level ? header![Header.Span] : 0;
  node[Node.Ordinal] = job.ordinal;
  const entry = pack(node, job.base);
  job.nodeBytes = Math.max(job.nodeBytes, entry.length + node.length);
  if (job.nodeBytes + job.text.length + entry.length > job.owner.roomBytes) return void (job.pending = 1);
  job.text += entry;
  job.entries++;
  job.base = node;
  job.total = merge(job.total, node);
  job.ordinal -= 1 + (header ? header[Header.Span] : job.gap);
  job.gap = header && !level ? header[Header.Gap] : 0;
}

/** `release` hears true if the page has been written. */
function write(job: Indexing, release: Done<boolean>): void {
  const log = job.owner;
  const chain = job.chain;
  const isCurrent = chain[ChainField.Head] === job.head;
  if (job.level < 2 && job.entries > 3) {
    const fanOut = Math.floor((job.entries * (log.roomBytes - job.nodeBytes) * 0.97) / job.text.length);
    chain[LogField.FanOut] = Math.max(2, Math.min(fanOut, MOST_ENTRIES));
  }
  if (isCurrent && !job.total) chain[ChainField.Pending] = 0;
  if (!isCurrent || !job.total || log.failure || !hasRoom(log, chain, log.leave)) return release();
  appendPage(
    log,
    chain,
    {
      lead: (roomBytes: number) => packNode(job.total!, roomBytes),
      body: viewOf(job.text),
      leave: log.leave,
      level: job.level,
      from: job.ordinal + 1,
      pending: job.pending,
    },
    (error) =>
      error
        ? release(error.code === "FULL" ? null : error)
        : endWrite(log, (failure) => release(failure, true)),
  );
  job.text = "";
}

function written(job: Indexing, isWritten: boolean): void {
  const log = job.owner;
  const mostPending = log.isWrittenOut
    ? job.level
    : Math.max(1, job.chain[LogField.FanOut] * UPPER_SHARE - 1);
  if (isWritten && job.pending! > mostPending) buildIndex(log, job.chain, job.level + 1, job.done);
  else job.done();
}
