// @module varve-open cold
// Brings a volume up: from its map, or empty on a blank medium. It never formats anything else unasked.
import { type Done, fault, type VarveError } from "../../hal/errors.ts";
import { HAS_SD } from "../../hal/sd.ts";
import { ANCHOR_CANDIDATES, Use } from "../format/map.ts";
import { Header } from "../format/page.ts";
import type { Reader } from "../runtime/numbers.ts";
import { goTo, type Sequence, resumeAt } from "../runtime/steps.ts";
import { findMap, type Found } from "./map-reader.ts";
import { arrangeAnchors } from "./map-writer.ts";
import { type Page, readPage } from "./page.ts";
import { reuse } from "./table.ts";
import type { Volume } from "./volume.ts";

/** More than the pages that can be written after a map, so that no stamp of an earlier boot is used again. */
export const STAMPS_PER_BOOT = 4096;
/** A medium counts as blank if this many leading blocks and a few further on are. */
const LEADING_BLOCKS = ANCHOR_CANDIDATES + 3;
const FURTHER_BLOCKS = 3;
/** More marked blocks than this among those are foreign spare bytes, not a factory's marks. */
const MOST_MARKED = 5;
const BLOCKS_PER_SLICE = 32;

export interface Mounted {
  /** The upper layer's part of the map. Absent if the store is new or has been cleared. */
  reader?: Reader;
  /** Pages newer than this stamp were written after the map. */
  since?: number;
  /** The map must be written before anything else is. */
  rewrite?: unknown;
}

interface Mount extends Sequence<Volume, Mounted>, Mounted {
  clears?: boolean;
  /** How far a step that goes through blocks, pages or probes has come. */
  at: number;
  /** Blocks that are not blank and have yet to be judged, the one that is, and how many were marked bad. */
  others: number[];
  block: number;
  marked: number;
}

/** With `clears`, whatever the medium holds is given up. Nothing is written unless its anchors are foreign. */
export function mountVolume(volume: Volume, clears: boolean | undefined, done: Done<Mounted>): void {
  const job = { owner: volume, done, clears, at: 0, marked: 0, rewrite: true } as Partial<Mount> as Mount;
  findMap(volume, ANCHOR_CANDIDATES, (error, found) => judgeAnchors(job, error, found));
}

function judgeAnchors(job: Mount, error?: VarveError | null, found?: Found): void {
  if (found && found.reader) resumeAt(job, load)(null, found);
  else if (error && !(job.clears && ["FOREIGN", "DAMAGED", "NEWER_FORMAT"].indexOf(error.code) >= 0))
    job.done(error);
  else if (job.clears) goTo(job, wipeAnchors);
  else if (found!.ours) scan(job);
  else {
    job.others = found!.others;
    job.at = ANCHOR_CANDIDATES;
    goTo(job, checkBlank);
  }
}

/** The anchors are damaged or foreign. A map in any other block still shows that the store is ours. */
function scan(job: Mount): void {
  findMap(job.owner, job.owner.blockCount, resumeAt(job, load));
}

function load(job: Mount, found: Found): void {
  const volume = job.owner;
  const anchor = volume.anchor;
  if (!found.reader) return job.done(found.ours ? fault("DAMAGED", "no map") : fault("FOREIGN"));
  // An anchor may have been promoted after the map was written.
  if (anchor && !volume.table[anchor.block]) {
    volume.table[anchor.block] = Use.Anchor;
    volume.free--;
  }
  reuse(volume, Use.Moving);
  // If this map is torn, the one before needs the freed blocks. But the next one must have somewhere to go.
  if (!found.unsure || !volume.free) reuse(volume, Use.Freed);
  if (job.clears) {
    volume.chains = [];
    volume.counts = [];
    volume.born = volume.stamp + STAMPS_PER_BOOT;
    volume.boots = 0;
    job.at = volume.blockCount;
    return goTo(job, freeChains);
  }
  job.reader = found.reader;
  job.since = found.since;
  job.rewrite = found.unsure;
  goTo(job, end);
}

function freeChains(job: Mount): void {
  const table = job.owner.table;
  do if (table[--job.at] >= Use.Chained) table[job.at] = Use.Freed;
  while (job.at % BLOCKS_PER_SLICE);
  if (job.at) goTo(job, freeChains);
  else end(job);
}

/** Makes sure that no old anchor can be taken for one of the new store. */
function wipeAnchors(job: Mount): void {
  const flash = job.owner.flash;
  const block = job.at >> 1;
  const isSecond = job.at++ & 1;
  if (block === ANCHOR_CANDIDATES) return format(job);
  const wiped: Done = (error) =>
    resumeAt(job, wipeAnchors)(error && error.code !== "BAD_BLOCK" ? error : null);
  if (HAS_SD && flash.medium === "sd") flash.program(block * flash.pagesPerBlock + isSecond, 0, "\0", wiped);
  else if (isSecond) wiped();
  else flash.erase(block, wiped);
}

/** Formats if every block that is not blank is marked bad, or is where a first map may have been torn. */
function checkBlank(job: Mount): void {
  const volume = job.owner;
  const flash = volume.flash;
  if (job.others.length) {
    job.block = job.others.shift()!;
    return flash.isBad ? flash.isBad(job.block, resumeAt(job, judgeBlock)) : judgeBlock(job, false);
  }
  if (job.at === LEADING_BLOCKS && flash.isBad) job.at++;
  const further = job.at++ - LEADING_BLOCKS;
  if (further > FURTHER_BLOCKS) return format(job);
  job.block = further < 0 ? LEADING_BLOCKS + further : further && (volume.blockCount >> 2) * further + 3;
  // A file system may leave its first two sectors blank.
  readPage(volume, job.block * volume.pagesPerBlock || 2, resumeAt(job, judgePage));
}

function judgeBlock(job: Mount, isBad: boolean): void {
  if (isBad ? ++job.marked > MOST_MARKED : job.block < ANCHOR_CANDIDATES || job.block >= LEADING_BLOCKS)
    scan(job);
  else goTo(job, checkBlank);
}

function judgePage(job: Mount, page: Page): void {
  // The first map counts for nothing until an anchor points to it.
  if (page.header && page.header[Header.Stamp] > STAMPS_PER_BOOT + 1) return scan(job);
  if (!page.blank) job.others.push(job.block);
  goTo(job, checkBlank);
}

function format(job: Mount): void {
  job.owner.id = 1 + Math.floor(job.owner.platform.random() * 0x7fffffe);
  job.owner.anchor = undefined;
  end(job);
}

function end(job: Mount): void {
  job.owner.stamp += STAMPS_PER_BOOT;
  job.owner.boots++;
  arrangeAnchors(job.owner);
  job.done(null, job);
}
