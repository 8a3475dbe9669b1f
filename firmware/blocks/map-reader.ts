// @module varve-open cold
// Finds and reads the newest map.
import { type Done, fault } from "../../hal/errors.ts";
import { byName, made, type Named } from "../../hal/natives.ts";
import { HAS_SD } from "../../hal/sd.ts";
import { ChainField } from "../format/chain.ts";
import { ANCHOR_CANDIDATES, SpareField, Use, VolumeField } from "../format/map.ts";
import { FORMAT_VERSION, Header, MAP_CHAIN, MapHeader } from "../format/page.ts";
import { copy } from "../kernel/bridge/copy.ts";
import { flat, type List } from "../kernel/bridge/memory.ts";
import { arrayOf, type Reader, readNext, restOf } from "../runtime/numbers.ts";
import { goTo, type Sequence, resumeAt } from "../runtime/steps.ts";
import { blockPagesOf, geometryOf, partBytesOf } from "./map-writer.ts";
import { type Page, readPage } from "./page.ts";
import type { Place, Volume } from "./volume.ts";

/** Of the blocks that start with something else, so many are listed. */
const MOST_OTHERS = 16;

export interface Found {
  /** At the upper layer's part of the map. Absent if the blocks searched hold no map. */
  reader?: Reader;
  /** The stamp of that map. */
  since?: number;
  /** The newest map or pointer was seen in one copy only. It may be torn, so it must be written again. */
  unsure?: unknown;
  /** How many of the blocks searched start with a page of any Varve store. */
  ours: number;
  /** The blocks searched that start with something else and are not blank. */
  others: number[];
}

/** A block that starts with a map page. */
interface Start {
  stamp: number;
  block: number;
  id: number;
}

/** It surveys each block's first pair, bisects the newest such block for its last pair, and collects the map from there. */
interface MapSearch extends Sequence<Volume, Found>, Found {
  blocks: number;
  /** The few newest, oldest first. */
  starts: Start[];
  /** A new store takes the lowest blocks first, so the first page past the anchors tells it from earlier ones. */
  firstId?: number;
  /** The block that is being read. On SD, its pages up to the stamp `after` are left from an earlier use. */
  place: Place;
  after: number;
  /** The page to read there, and whether the other of its pair has been tried and was blank. */
  at: number;
  isOther?: boolean;
  wasBlank?: boolean;
  afterPair: Named<(job: MapSearch, page: Page) => void>;
  /** Pairs that are known to be used, and unused. */
  used: number;
  unused: number;
  /** The map, filled from its last part back. */
  bytes?: Uint8Array;
  parts?: number;
}

/** Loads the map into the volume. Gives a reader at the upper layer's part of it. */
export function decodeMap(volume: Volume, bytes: Uint8Array): Reader {
  const reader: Reader = { bytes, at: 0 };
  let list = readNext(reader);
  const tableAt = bytes.length - 2 * list[VolumeField.Mapped];
  volume.born = list[VolumeField.Born];
  volume.boots = list[VolumeField.Boots];
  volume.cursor = list[VolumeField.Cursor];
  volume.free = list[VolumeField.Free];
  volume.wear = list[VolumeField.Wear];
  volume.counts = arrayOf(list, VolumeField.Counts);
  copy(new Uint8Array(volume.table.buffer), 0, bytes.subarray(tableAt));
  reader.bytes = bytes.subarray(0, tableAt);
  while ((list = readNext(reader)).length)
    volume.spares.push({ block: list[SpareField.Block], wear: list[SpareField.Wear], page: -1 });
  while ((list = readNext(reader)).length) volume.chains[list[ChainField.Id]] = list;
  return reader;
}

/** Loads the newest map that the first `blocks` blocks hold or point to. */
export function findMap(volume: Volume, blocks: number, done: Done<Found>): void {
  const job: Partial<MapSearch> = { owner: volume, done, blocks, ours: 0, others: [], starts: [] };
  enter(job as MapSearch, 0);
  readPair(job as MapSearch, 0, byName(survey));
}

/** @inline */
const enter = (job: MapSearch, block: number): Place => (job.place = { block, wear: 0, page: 0 });

/** @inline */
const pageAt = (job: MapSearch, at: number): number => job.place.block * job.owner.pagesPerBlock + at;

/** Reads one copy of a pair, and the other too if that is no use. */
function readPair(job: MapSearch, at: number, next: MapSearch["afterPair"]): void {
  job.at = at;
  job.isOther = false;
  job.afterPair = next;
  readPage(job.owner, pageAt(job, at), resumeAt(job, takeCopy));
}

function takeCopy(job: MapSearch, page: Page): void {
  const header = page.header;
  if (header && header[Header.Version] > FORMAT_VERSION)
    job.done(fault("NEWER_FORMAT", header[Header.Version]));
  else if (header || job.isOther) {
    page.blank &&= job.wasBlank;
    made(job.afterPair)(job, page);
  } else if (!pageAt(job, job.at) && page.whole && page.whole[510] === 0x55 && page.whole[511] === 0xaa) {
    // Formatting a card on a computer leaves most of the store as it was, but the first sector ends in 55 AA.
    job.done(fault("FOREIGN"));
  } else {
    job.isOther = true;
    job.wasBlank = page.blank;
    readPage(job.owner, pageAt(job, job.at ^ 1), resumeAt(job, takeCopy));
  }
}

function survey(job: MapSearch, page: Page): void {
  const volume = job.owner;
  const block = job.place.block++;
  const header = page.header;
  if (!header) {
    if (!page.blank && job.others.length < MOST_OTHERS) job.others.push(block);
  } else if (block < ANCHOR_CANDIDATES || (job.firstId ||= header[Header.Volume]) === header[Header.Volume]) {
    job.ours++;
    volume.stamp = Math.max(volume.stamp, header[Header.Stamp]);
    if (header[Header.Chain] === MAP_CHAIN) {
      if (arrayOf(header, MapHeader.PageBytes).join() !== geometryOf(volume).join())
        return job.done(fault("FOREIGN", "geometry"));
      // On a small medium some of these blocks are ordinary ones, and may hold a map that has since moved on.
      if (job.blocks > ANCHOR_CANDIDATES || !(header[MapHeader.Parts] && header[MapHeader.Block]))
        job.starts.push({ stamp: header[Header.Stamp], block, id: header[Header.Volume] });
      if (job.starts.sort((a, b) => a.stamp - b.stamp).length > ANCHOR_CANDIDATES) job.starts.shift();
    }
  }
  if (job.place.block < job.blocks) readPair(job, 0, byName(survey));
  else goTo(job, tryNewest);
}

function tryNewest(job: MapSearch): void {
  const start = job.starts.pop();
  if (!start) return job.done(null, job);
  job.owner.id = start.id;
  job.owner.anchor = undefined;
  // The first copy of its pair may be the one that is lost.
  search(job, start.block, start.stamp - 2);
}

/** Starts on the newest map or pointer in a block. */
function search(job: MapSearch, block: number, after: number): void {
  enter(job, block);
  job.after = after;
  job.used = 0;
  job.unused = blockPagesOf(job.owner) >> 1;
  job.bytes = undefined;
  goTo(job, probe);
}

function isCurrent(job: MapSearch, header?: List): header is List {
  return (
    !!header &&
    header[Header.Chain] === MAP_CHAIN &&
    header[Header.Volume] === job.owner.id &&
    header[Header.Stamp] > job.after
  );
}

/**
 * Pairs are used in order, so it bisects on their first copies. Then it checks the second copy of the pair found, in
 * case that only looks unused through damage.
 */
function probe(job: MapSearch): void {
  job.at = job.unused - job.used < 2 ? 2 * job.unused + 1 : (job.used + job.unused) & ~1;
  if (job.at < blockPagesOf(job.owner)) readPage(job.owner, pageAt(job, job.at), resumeAt(job, narrow));
  else collect(job, (job.place.page = blockPagesOf(job.owner)) - 1);
}

function narrow(job: MapSearch, page: Page): void {
  const isSecond = job.at & 1;
  if (HAS_SD && job.owner.flash.medium === "sd" ? isCurrent(job, page.header) : !page.blank) {
    job.used = job.at >> 1;
    if (isSecond) job.unused = blockPagesOf(job.owner) >> 1;
  } else if (isSecond) return collect(job, (job.place.page = job.at - 1) - 1);
  else job.unused = job.at >> 1;
  goTo(job, probe);
}

/** Walks back to the last part of the newest whole map, and on through its earlier parts. */
function collect(job: MapSearch, at: number): void {
  if (at >= 0) readPair(job, at, byName(takePart));
  else if (job.owner.anchor) job.done(fault("DAMAGED", "map"));
  else goTo(job, tryNewest);
}

function takePart(job: MapSearch, page: Page): void {
  const volume = job.owner;
  const header = page.header;
  const isOurs = isCurrent(job, header);
  // A block takes no pairs after one that lacks a copy, where damage to the other would mislead the search.
  if (!job.bytes && (job.isOther || !isOurs)) job.place.page = blockPagesOf(volume);
  // Only a cut in the first copy leaves a pair with nothing to read. That cannot be inside a whole map.
  if (!isOurs) return job.bytes ? job.done(fault("DAMAGED", "map")) : collect(job, job.at - 2);
  // On SD a longer map that was never pointed to can leave its end behind a shorter one.
  if (job.parts !== header[MapHeader.Parts]) job.bytes = undefined;
  job.parts = header[MapHeader.Parts];
  volume.stamp = Math.max(volume.stamp, header[Header.Stamp]);
  job.place.wear = header[Header.Wear];
  if (!job.bytes) {
    if (header[MapHeader.Part] < job.parts - 1) return collect(job, job.at - 2);
    job.unsure ||= job.isOther;
    volume.kept = job.isOther ? header[MapHeader.Since] : job.place.block;
    job.since = header[Header.Stamp];
  }
  if (!job.parts) {
    volume.anchor = job.place;
    return search(job, header[MapHeader.Block], header[MapHeader.Since]);
  }
  const offset = header[MapHeader.Part] * partBytesOf(volume);
  const part = restOf(page);
  job.bytes ||= flat(new Uint8Array(offset + part.length));
  copy(job.bytes, offset, part);
  if (offset) collect(job, job.at - 2);
  else goTo(job, adopt);
}

function adopt(job: MapSearch): void {
  const volume = job.owner;
  job.reader = decodeMap(volume, job.bytes!);
  job.bytes = undefined;
  volume.map = job.place;
  if (volume.table[job.place.block] === Use.Anchor) volume.anchor = job.place;
  // Only a later map in the block shows that the pointer's write ended. Cuts can leave both its copies unstable.
  else if ((job.unsure ||= !volume.anchor) || job.at < 2) volume.unpointed = job.after;
  job.done(null, job);
}
