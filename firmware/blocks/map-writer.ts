// Writes the map. Every page of it is written twice, so that no single damaged or torn page can lose it.
import { type Done, fault, type VarveError } from "../../hal/errors.ts";
import { byName, type Bytes, E, made, type Named } from "../../hal/natives.ts";
import { HAS_NOR } from "../../hal/nor.ts";
import { HAS_SD } from "../../hal/sd.ts";
import { ChainField, JOURNAL_CHAIN } from "../format/chain.ts";
import { ANCHOR_CANDIDATES, MAP_PAGES, Use } from "../format/map.ts";
import { MAP_CHAIN, MAP_PAGE_OVERHEAD, MEDIA } from "../format/page.ts";
import { pack } from "../runtime/numbers.ts";
import { finish, goTo, type Sequence, soon, resumeAt } from "../runtime/steps.ts";
import { addSpare, erasePlace, readPlace, takeBlock } from "./allocator.ts";
import { programPage } from "./page.ts";
import { findBlock, reuse } from "./table.ts";
import { markStale, type Place, type Volume } from "./volume.ts";

/** Taking another block for the map can make it this much longer. */
const MAP_GROWTH_BYTES = 64;
/** An empty list. */
export const LISTS_END = "\0";

/** The map as it stands in RAM. */
export interface Encoded {
  text: Bytes;
  /** The table, up to the last block that has ever been used. It is not copied. */
  entries: Uint8Array;
}

interface Commit extends Sequence<Volume>, Encoded {
  /** The block that is being written to: the map's, or an anchor's for a pointer. */
  place: Place;
  /** Nothing had been written to it before. */
  isNew: boolean;
  /** 0 for a pointer. */
  parts: number;
  /** How many of its pages have been begun. 0 between places. */
  written: number;
  /** What follows the erase of an anchor. */
  next: Named<(job: Commit, place: Place) => void>;
  /** The stamp before the first of those pages. */
  since: number;
}

/** How many pages of map a block takes. @inline */
export const blockPagesOf = (volume: Volume): number => Math.min(volume.pagesPerBlock, MAP_PAGES);
/** @inline */
export const partBytesOf = (volume: Volume): number => volume.pageBytes - MAP_PAGE_OVERHEAD;

export function encodeMap(volume: Volume, encoded: Encoded): void {
  const cursor = volume.cursor;
  const mapped =
    cursor < volume.blockCount && !E.sum(volume.table.subarray(cursor)) ? cursor : volume.blockCount;
  let text = pack(
    [volume.born, volume.boots, cursor, volume.free, volume.wear, mapped].concat(volume.counts),
  );
  volume.spares.forEach((spare) => (text += pack([spare.block, spare.wear])));
  text += LISTS_END;
  volume.chains.forEach((chain) => (text += pack(chain)));
  encoded.text = text + LISTS_END + made(volume.describe!)(volume as never);
  encoded.entries = new Uint8Array(volume.table.buffer, 0, 2 * mapped);
}

export function geometryOf(volume: Volume): number[] {
  return [
    volume.pageBytes,
    volume.pagesPerBlock,
    volume.blockCount,
    HAS_NOR || HAS_SD ? MEDIA.indexOf(volume.flash.medium) : 0,
  ];
}

/**
 * Keeps enough anchors, and decides where the map lives. On a medium of few or large blocks the anchors can
 * hold it themselves without wearing early. Otherwise they point to an ordinary block, and one is kept free for it.
 */
export function arrangeAnchors(volume: Volume): void {
  const table = volume.table;
  const wanted = 2 + Math.ceil(volume.blockCount / 32);
  let anchors = 0;
  for (let block = 0; block < ANCHOR_CANDIDATES; block++) if (table[block] === Use.Anchor) anchors++;
  for (let block = 0; block < ANCHOR_CANDIDATES && anchors < wanted; block++) {
    if (table[block] === Use.Free) {
      table[block] = Use.Anchor;
      volume.free--;
      anchors++;
    }
  }
  volume.reserve = anchors > 2 && volume.blockCount <= volume.pagesPerBlock ? 0 : 1;
}

/** After a failure the previous map still stands, and is stale. */
export function commit(volume: Volume, done: Done): void {
  goTo({ owner: volume, done, end: byName(fail), written: 0 } as Partial<Commit> as Commit, start);
}

/** A block that fails takes no more map pages. If it is bad, another may serve. */
function fail(job: Commit, error?: VarveError | null): void {
  const volume = job.owner;
  const table = volume.table;
  const place = job.place;
  const isBad = error!.code === "BAD_BLOCK";
  markStale(volume);
  if (!job.written) return job.done(error);
  job.written = 0;
  place.page = blockPagesOf(volume);
  // Mounting prefers the anchor that was started last, which may now be this one.
  if (volume.anchor && table[place.block] === Use.Anchor) volume.anchor.page = place.page;
  if (job.isNew && isBad) table[place.block] = Use.Bad;
  else if (job.isNew && table[place.block] === Use.Map) {
    table[place.block] = Use.Free;
    volume.free++;
  }
  if (isBad) start(job);
  else job.done(error);
}

function start(job: Commit): void {
  arrangeAnchors(job.owner);
  addSpare(job.owner, resumeAt(job, choosePlace));
}

/** Returns how many parts the map would have with so many more bytes. */
function encode(job: Commit, moreBytes: number): number {
  job.owner.isStale = undefined;
  encodeMap(job.owner, job);
  return Math.ceil((job.text.length + job.entries.length + moreBytes) / partBytesOf(job.owner));
}

function choosePlace(job: Commit): void {
  const volume = job.owner;
  const map = volume.map;
  const blockPages = blockPagesOf(volume);
  // An anchor keeps room for a few pointers, in case the others fail.
  const room = map && map === volume.anchor ? blockPages - (blockPages >> 3) : blockPages;
  const pages = 2 * encode(job, MAP_GROWTH_BYTES);
  if (pages > blockPages) finish(job, fault("FULL", "map"));
  else if (map && map.page + pages <= room && volume.table[map.block] !== Use.Freed)
    beginPages(job, map, Math.ceil((job.text.length + job.entries.length) / partBytesOf(volume)));
  // The first map goes to an ordinary block, where a torn write cannot be mistaken for foreign data.
  else if (map && !volume.reserve) nextAnchor(job, byName(moveMap));
  else takeBlock(volume, Use.Map, 0, false, resumeAt(job, moveMap));
}

/** In another block than the last, the map says so. */
function moveMap(job: Commit, place: Place): void {
  const table = job.owner.table;
  const old = job.owner.map;
  if (old && table[old.block] === Use.Map) table[old.block] = Use.Freed;
  beginPages(job, place, encode(job, 0));
}

function anchorAfter(volume: Volume, block: number): number {
  return Math.max(findBlock(volume, Use.Anchor, block + 1), findBlock(volume, Use.Anchor, 0));
}

/** Erases the anchor after the current one, which stays as it is until the new one has been written. */
function nextAnchor(job: Commit, next: Commit["next"]): void {
  const volume = job.owner;
  const current = volume.anchor ? volume.anchor.block : -1;
  let block = anchorAfter(volume, current);
  if (block === volume.kept && !volume.reserve) block = anchorAfter(volume, block);
  if (block < 0 || block === current) return finish(job, fault("WORN_OUT", "anchors"));
  job.next = next;
  readPlace(volume, block, resumeAt(job, eraseAnchor));
}

function eraseAnchor(job: Commit, place: Place): void {
  erasePlace(job.owner, (job.place = place), resumeAt(job, useAnchor));
}

function useAnchor(job: Commit, isErased: boolean): void {
  if (isErased) made(job.next)(job, job.place);
  else start(job);
}

/** Starts on the map's pages or, with no parts, on a pointer's. */
function beginPages(job: Commit, place: Place, parts?: number): void {
  job.place = place;
  job.isNew = !place.page;
  job.parts = parts || 0;
  job.since = job.owner.stamp;
  goTo(job, writeCopy);
}

/** Espruino lets a view run past its buffer, and then never finishes reading it. @inline */
const entryAt = (job: Commit, offset: number): number =>
  Math.min(Math.max(offset - job.text.length, 0), job.entries.length);

function writeCopy(job: Commit): void {
  const volume = job.owner;
  const place = job.place;
  const parts = job.parts;
  const part = job.written >> 1;
  if (part >= (parts || 1)) return endPages(job);
  job.written++;
  const length = parts && partBytesOf(volume);
  const from = part * length;
  programPage(
    volume,
    place.block * volume.pagesPerBlock + place.page++,
    [
      place.wear,
      MAP_CHAIN,
      part,
      parts,
      parts ? +(volume.table[place.block] === Use.Map) : volume.map!.block,
      (parts ? volume.kept : volume.unpointed) || 0,
    ].concat(geometryOf(volume)),
    job.entries.subarray(entryAt(job, from), entryAt(job, from + length)),
    resumeAt(job, writeCopy),
    () => job.text.substr(from, length),
  );
}

function endPages(job: Commit): void {
  const volume = job.owner;
  const place = job.place;
  job.written = 0;
  if (job.parts) {
    if (volume.map !== place) volume.unpointed = job.since;
    volume.map = place;
    volume.kept = place.block;
  }
  if (!job.parts || volume.table[place.block] === Use.Anchor) {
    volume.anchor = place;
    volume.unpointed = undefined;
  }
  if (volume.unpointed !== undefined) {
    const anchor = volume.anchor;
    return anchor && anchor.page < blockPagesOf(volume)
      ? beginPages(job, anchor)
      : nextAnchor(job, byName(beginPages));
  }
  const journal = volume.chains[JOURNAL_CHAIN];
  reuse(volume, Use.Freed);
  volume.backlog = journal[ChainField.Head] - journal[ChainField.First];
  volume.chore = true;
  soon(volume, job.done);
}
