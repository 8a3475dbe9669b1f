// What the host may see of a store's insides: to check an image, to copy a board's store, and to measure one.
// None of it goes to a board.
import type { Done } from "../../hal/errors.ts";
import { byName } from "../../hal/natives.ts";
import type { Query, QueryOptions, QueryReport, Store } from "../api.ts";
import { frameAt, type Frames, nextFrame } from "../blocks/frame.ts";
import type { Volume } from "../blocks/volume.ts";
import { Line, linesOf } from "../format/catalog.ts";
import { type Chain, ChainField, holdsRollUps, isLogChain, LogField, RowsField } from "../format/chain.ts";
import { chainOfTag, Piece } from "../format/chunk.ts";
import { StreamField } from "../format/map.ts";
import { Node } from "../format/node.ts";
import { Coder, Cursor, Row, RowUse, Stop } from "../kernel/blocks.ts";
import { type List, wordsOf } from "../kernel/bridge/memory.ts";
import { createCursor, headerAt, nodeOf, usedBytes } from "../kernel/bridge/sheet.ts";
import { nextRow } from "../kernel/decoder.ts";
import { findStream } from "../log/read/catalog.ts";
import { aimAt } from "../log/read/lens.ts";
import { startPass } from "../log/read/pass.ts";
import { createSearch, finishSearch, runSearch } from "../log/read/search.ts";
import { type Schema, type Search, Stage } from "../log/read/state.ts";
import { takeTurn } from "../log/read/turns.ts";
import { leavePage, seek, startWalk } from "../log/read/walker.ts";
import type { LogStream, RowBuffer } from "../log/write/state.ts";
import { readNext } from "../runtime/numbers.ts";
import type { Log, LogStore } from "./log.ts";

export { addSpare, SPARES, takeBlock } from "../blocks/allocator.ts";
export { frame, frameAt, frameEnd, type Frames } from "../blocks/frame.ts";
export { decodeMap } from "../blocks/map-reader.ts";
export { commit, type Encoded, encodeMap } from "../blocks/map-writer.ts";
export { mountVolume } from "../blocks/mount.ts";
export { type Page, readPage } from "../blocks/page.ts";
export { locate } from "../blocks/table.ts";
export { createVolume, markStale, type Place, type Volume } from "../blocks/volume.ts";
export { findStream, parseSchema, valueOf } from "../log/read/catalog.ts";
export { query, resolutionMs, rowOf } from "../log/read/query.ts";
export type { OnRow, Schema } from "../log/read/state.ts";
export { wake } from "../queue/queue.ts";
export type { Log, LogStore };

/** The steps of long work in one slice, where nothing else needs a turn. */
const HOST_PACE = 4096;

/** Lets a store use the host's speed and RAM. */
export function hurry(store: Store): Log {
  const { log } = store as LogStore;
  log.pace = HOST_PACE;
  log.keepsPages = true;
  return log;
}

/** A chain as it stands. The last three are 0 unless it is one of a log's. */
export interface ChainInfo {
  id: number;
  first: number;
  tail: number;
  head: number;
  stream: number;
  /** Of a chain of rows: the last row in its pages, and 1 + a void page whose rows still count. */
  seq: number;
  requeued: number;
}

export function infoOf(chain: Chain): ChainInfo {
  const hasRows = isLogChain(chain) && !holdsRollUps(chain);
  return {
    id: chain[ChainField.Id],
    first: chain[ChainField.First],
    tail: chain[ChainField.Tail],
    head: chain[ChainField.Head],
    stream: isLogChain(chain) ? chain[LogField.Stream] : 0,
    seq: hasRows ? chain[RowsField.Seq] : 0,
    requeued: hasRows ? chain[RowsField.Requeued] : 0,
  };
}

/** By id, with holes. */
export const chainsOf = (volume: Volume): ChainInfo[] => volume.chains.map(infoOf);

/** The name of the stream with that id. That of the carrier of raw bytes is empty. */
export const streamName = (log: Log, id: number): string => linesOf(log.catalog)[id][Line.Name];

/** The stream whose chains and sequence numbers the named one uses: its id, and its last row. */
export function groupOf(log: Log, name: string): { id: number; seq: number } {
  const own = findStream(log, name);
  const hasChannels = linesOf(log.catalog)[own.fields[StreamField.Id]].length > Line.Channels;
  return positionOf(hasChannels ? own : findStream(log, ""));
}

export const positionOf = (stream: LogStream): { id: number; seq: number } => ({
  id: stream.fields[StreamField.Id],
  seq: stream.lane[Row.Seq],
});

/** The nodes of a buffer's pages in RAM, oldest first. */
export const unwrittenNodes = ({ filled, page }: RowBuffer): List[] =>
  [...filled, page].filter(usedBytes).map(nodeOf);

/** The time of the oldest row that is in no full page yet. */
export const oldestUnfilled = ({ page, staging }: RowBuffer): number | undefined =>
  usedBytes(page) ? nodeOf(page)[Node.FirstTime] : staging?.time;

/** A page's first frame, just past its header, if it is sound. */
export function openPage(whole: Uint8Array): (Frames & { header: List }) | undefined {
  const frames = { whole } as Frames;
  return frameAt(frames, 0) ? Object.assign(frames, { header: readNext(frames) }) : undefined;
}

export interface StoredRow {
  chain: number;
  seq: number;
  /** Of a piece of raw bytes: how many pieces of its request came before. */
  before: number;
}

/** Each row or piece, from where `frames` is to the page's end. */
export function* rowsIn(frames: Frames, mostChannels: number): Generator<StoredRow> {
  const cursor = createCursor(mostChannels);
  do {
    cursor[Cursor.At] = frames.at;
    while (nextRow(cursor, frames.bytes, frames.bytes.length) === Stop.Row) {
      wordsOf(cursor)[Coder.IsPending] = 0;
      const before = cursor[Row.Channels] ? 0 : cursor[headerAt(cursor) + Piece.Before];
      yield { chain: chainOfTag(cursor[Row.Tag]), seq: cursor[Row.Seq], before };
    }
    cursor[Cursor.IsNewFrame] = 1;
  } while (nextFrame(frames));
}

/** Gives every roll-up that may hold a match, chain by chain. */
export function queryRollUps(
  log: Log,
  name: string,
  options: QueryOptions,
  give: (node: List, schema: Schema) => void,
  done: Done<QueryReport>,
): Query {
  const visit = (search: Search, node: List, _isWhole: boolean, isLeaf: boolean): unknown => {
    if (isLeaf && node[Node.Resolution]) give(node, aimAt(search, node[Node.Schema]));
    return !isLeaf && node[Node.Resolution];
  };
  const search = createSearch(log, findStream(log, name), options, done);
  return runSearch(
    search,
    undefined,
    true,
    byName(() => startPass(search, RowUse.Ignore, byName(visit), byName(finishSearch))),
  );
}

export interface Examiner {
  /** An index's entry for a page of data, with its true times. It has no rows if those are not known. */
  onEntry(node: List): void;
  onPage(ordinal: number, node: List): void;
  onDamage(ordinal: number): void;
}

/** Reads every page of one of a log's chains. */
export function examineChain(log: Log, id: number, examiner: Examiner, done: Done<QueryReport>): void {
  const chain = log.chains[id];
  const search = createSearch(log, findStream(log, streamName(log, chain[LogField.Stream])), {}, done);
  const walk = startWalk(chain, chain[ChainField.First]);
  search.walks = [walk];
  search.visit = byName((_: never, node: List) => {
    if (walk.stage === Stage.Index && !node[Node.Span]) examiner.onEntry(node);
    return true;
  });
  search.onDamage = byName(() => examiner.onDamage(walk.ordinal!));
  search.step = byName(() => {
    if (walk.stage === Stage.Ended) return finishSearch(search);
    if (walk.stage !== Stage.Data) return seek(search, walk);
    examiner.onPage(walk.ordinal!, walk.list!);
    leavePage(walk);
  });
  log.readers++;
  takeTurn(search);
}
