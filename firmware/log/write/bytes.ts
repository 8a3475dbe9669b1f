// @module varve-bytes optional
// Writes pages of raw bytes, and indexes them as it goes. Reading them back, as rows' are, would halve the medium's speed.
import type { Done } from "../../../hal/errors.ts";
import { appendPage, type NewPage } from "../../blocks/chain.ts";
import { hasRoom } from "../../blocks/table.ts";
import { BACKLOG_BYTES, markStale } from "../../blocks/volume.ts";
import { ChainField, LogField } from "../../format/chain.ts";
import { BARE_NODE_BYTES, Node } from "../../format/node.ts";
import { Row } from "../../kernel/blocks.ts";
import { type List, listOf } from "../../kernel/bridge/memory.ts";
import { merge } from "../../kernel/bridge/nodes.ts";
import { usedBytes } from "../../kernel/bridge/sheet.ts";
import { FIRST_WRITE_MS } from "../../queue/queue.ts";
import { pack, viewOf } from "../../runtime/numbers.ts";
import { after } from "../../runtime/steps.ts";
import { endWrite, journalOf } from "./journal.ts";
import { closePage } from "./pages.ts";
import type { IndexLevel, LogStream, Writer } from "./state.ts";

export const HAS_BYTES = true;

/** A deadline of fewer page writes than this marks a fast stream. */
const FAST_WRITES = 64;
const EARLY_SHARE = 0.8;
const MOST_ENTRIES = 64;
/** For the page's own node, the newest entry in full, and the entry that may come next. */
const KEPT_BYTES = 3 * (BARE_NODE_BYTES + 8);

/** @inline */
export const isFast = (log: Writer, allowedMs: number): boolean =>
  allowedMs < FAST_WRITES * (log.writeMs || FIRST_WRITE_MS);

/** Writing everything twice would saturate the medium, so a fast stream's due page goes out if a third is filled. */
export function closeEarly(log: Writer, carrier: LogStream): void {
  const buffer = carrier.buffers[0];
  if (
    carrier.allowedMs &&
    isFast(log, carrier.allowedMs) &&
    buffer.page[Row.Seq] > buffer.savedSeq &&
    !buffer.filled.length &&
    3 * usedBytes(buffer.page) > log.roomBytes
  ) {
    closePage(log, buffer);
  }
}

/** Ends the job that wrote a page of data with this node. `tail` is where the chain ended before it. */
export function indexPage(log: Writer, carrier: LogStream, node: List, tail: number, done: Done): void {
  const chain = carrier.buffers[0].chain;
  const levels = carrier.levels!;

  /** Enters the chain's newest page, which covers the ordinals from `from` on. */
  const enter = (depth: number, total: List, from: number): void => {
    const entry = listOf(total);
    if (!(chain[ChainField.Head] % log.pagesPerBlock)) log.chore = true;
    let level: IndexLevel | undefined = levels[depth];
    entry[Node.Ordinal] = chain[ChainField.Tail] - 1;
    entry[Node.Span] = depth ? chain[ChainField.Tail] - 1 - from : 0;
    // Another page has come between, so what went before is left to the index builder.
    if (level && level.to !== from) level = undefined;
    const grown = (levels[depth] = {
      from: level ? level.from : from,
      to: chain[ChainField.Tail],
      entries: level ? level.entries + 1 : 1,
      newest: entry,
      text: level ? pack(level.newest, entry) + level.text : "",
      total: merge(level && level.total, total),
    });
    // The index builder is needed only for pages from before this boot.
    if (!depth && grown.entries >= chain[ChainField.Pending])
      chain[LogField.FanOut] = Math.max(chain[LogField.FanOut], grown.entries + 2);
    if (grown.entries < MOST_ENTRIES && grown.text.length + KEPT_BYTES < log.roomBytes)
      return endWrite(log, done);

    const above = levels[depth + 1];
    const page: NewPage = {
      body: viewOf(pack(grown.total) + pack(entry) + grown.text),
      leave: log.leave,
      level: depth + 1,
      from: grown.from,
      pending: above ? above.entries + 1 : 1,
    };
    grown.to = -1;
    if (!hasRoom(log, chain, log.leave)) return endWrite(log, done);
    appendPage(
      log,
      chain,
      page,
      after(done, () => enter(depth + 1, grown.total, grown.from)),
    );
  };
  // The map will soon have to be written. Now is better than when a stall has left pages waiting.
  const journal = journalOf(log);
  const unmappedBytes = (log.backlog - journal[ChainField.Head] + journal[ChainField.First]) * log.pageBytes;
  if (!log.queuedBytes && unmappedBytes > EARLY_SHARE * BACKLOG_BYTES) markStale(log);
  enter(0, node, tail);
}
