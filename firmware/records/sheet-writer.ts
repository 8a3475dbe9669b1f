// @module varve-records-write cold
// Appends versions, and collects old blocks to make room for them. Each page is one job, so the log goes on between.
import { type Done, fault, type VarveError } from "../../hal/errors.ts";
import { type Bytes, E, made } from "../../hal/natives.ts";
import { appendPage, settle } from "../blocks/chain.ts";
import type { Page } from "../blocks/page.ts";
import { locate, trim } from "../blocks/table.ts";
import { markStale } from "../blocks/volume.ts";
import { ChainField, RecordsField } from "../format/chain.ts";
import { StreamField, Use } from "../format/map.ts";
import { hold } from "../queue/queue.ts";
import { pack, restOf, viewOf } from "../runtime/numbers.ts";
import { after } from "../runtime/steps.ts";
import { change } from "./change.ts";
import type { Shelf } from "./layout.ts";
import { claimBlocks, oldestStart, readPair } from "./sheet-reader.ts";
import { wipe } from "./wipe.ts";

const RECLAIM_POLL_MS = 50;

/** Makes the content of one part of a new version. */
export type PartMaker = (part: number, done: Done<Bytes>) => void;

/** Where a version of so many parts would start. It never spans a block: the rest of one is left as padding. */
function placeFor(shelf: Shelf, parts: number): number {
  const head = shelf.chain[ChainField.Head];
  const pagesPerBlock = shelf.log.pagesPerBlock;
  const offset = head % pagesPerBlock;
  return offset + 2 * (parts || 1) > shelf.blockPages ? head - offset + pagesPerBlock : head;
}

/** Gives the block at `ordinal` back, by `drop`. A card erases nothing by itself, so there it is wiped first. */
function giveBack(shelf: Shelf, ordinal: number, drop: () => void, done: Done): void {
  const log = shelf.log;
  const page = locate(log, shelf.chain, ordinal);
  const job = (next: Done): void => {
    drop();
    claimBlocks(shelf);
    markStale(log);
    settle(log, next);
  };
  // The map may have to wait for a block that reclaim is freeing.
  const settled: Done = (error) =>
    error && error.code === "FULL" && (log.working || log.chore)
      ? void log.platform.later(() => change(shelf, (next) => settle(log, next), settled), RECLAIM_POLL_MS)
      : done(error);
  const wiped = after(done, () => change(shelf, job, settled));
  if (log.flash.medium === "sd" && page >= 0) wipe(shelf, page / log.pagesPerBlock, wiped);
  else wiped();
}

/** Frees the oldest blocks, as far as they hold nothing valid. */
export function release(shelf: Shelf, done: Done): void {
  const chain = shelf.chain;
  const log = shelf.log;
  const end = chain[ChainField.First] + log.pagesPerBlock;
  if (end > Math.min(oldestStart(shelf), chain[RecordsField.End] - 1)) return done();
  const again = after(done, () => release(shelf, done));
  giveBack(shelf, chain[ChainField.First], () => trim(log, chain, end), again);
}

/**
 * Appends a version of `sheet`. With no parts the sheet is empty, and with `isAlone` all others become so too.
 * After a failure the sheet is as it was, or as it was to be.
 */
export function writeVersion(
  shelf: Shelf,
  sheet: number,
  parts: number,
  make: PartMaker | undefined,
  done: Done,
  isAlone?: boolean,
): void {
  const log = shelf.log;
  const chain = shelf.chain;
  const starts = shelf.starts;
  const pagesPerBlock = log.pagesPerBlock;
  const start = placeFor(shelf, parts);
  const end = start + 2 * (parts || 1);
  const again = (): void => writeVersion(shelf, sheet, parts, make, done, isAlone);
  const blockStart = chain[ChainField.Head] - 1 - ((chain[ChainField.Head] - 1) % pagesPerBlock);
  let ordinal = start;
  let text: Bytes;

  // A block that cuts have left with nothing but void pages is given back, so that no run of cuts can eat the chip.
  const isVoid =
    start > blockStart &&
    !(start % pagesPerBlock) &&
    chain[ChainField.Head] &&
    blockStart >= chain[RecordsField.End];
  if (isVoid && blockStart >= chain[ChainField.First] && log.table.indexOf(Use.Moving) < 0) {
    const rewind = (): void => {
      const page = locate(log, chain, (chain[ChainField.Head] = chain[ChainField.Tail] = blockStart));
      if (page >= 0) log.table[page / pagesPerBlock] = Use.Freed;
    };
    return giveBack(shelf, blockStart, rewind, after(done, again));
  }

  const old = starts[sheet];
  starts[sheet] = start;
  const reach = isAlone ? 0 : start - oldestStart(shelf);
  starts[sheet] = old;
  const version = pack([
    start,
    end,
    sheet,
    start - chain[RecordsField.End],
    reach,
    chain[RecordsField.LastId],
  ]);

  const program = (next: Done): void => {
    const written = (): void => {
      if (chain[ChainField.Head] === end && ordinal + 1 === end) {
        if (isAlone) {
          starts.fill(Infinity);
          shelf.parts.fill(0);
        }
        starts[sheet] = parts ? start : Infinity;
        shelf.parts[sheet] = parts;
        chain[RecordsField.End] = end;
      }
      claimBlocks(shelf);
      made(log.endWrite!)(log, next);
    };
    if (chain[RecordsField.Boot] !== log.boots) {
      chain[RecordsField.Boot] = log.boots;
      chain[RecordsField.Since] = log.stamp;
      chain[ChainField.Open] = 0;
    }
    chain[ChainField.Head] = ordinal;
    chain[ChainField.Pending] = 0;
    appendPage(log, chain, { body: viewOf(version + text), leave: 1 }, after(next, written));
  };

  const programmed = (error?: VarveError | null): void => {
    if (error && error.code === "FULL") {
      if (log.working || log.chore) return void log.platform.later(again, RECLAIM_POLL_MS);
      // Reclaim can free nothing. Unless a stream that stops has filled the chip, bad blocks have.
      const isWorn =
        log.table.indexOf(Use.Bad) >= 0 && !log.streams.some((stream) => stream.fields[StreamField.Full]);
      error = isWorn ? fault("WORN_OUT") : fault("FULL", "no free block for records");
      if (isWorn) hold(log, error);
    }
    if (error) done(error);
    // The page went to another block, because this one failed.
    else if (chain[ChainField.Head] !== ++ordinal) again();
    else if (ordinal === end) done();
    else if ((ordinal - start) & 1) change(shelf, program, programmed);
    else makePart();
  };

  const madePart = (part: Bytes): void => {
    text = part;
    change(shelf, program, programmed);
  };
  const makePart = (): void => (parts ? make!((ordinal - start) / 2, after(done, madePart)) : madePart(""));
  makePart();
}

/** One part of a sheet's valid version. A lost part is empty, and is written on as such. */
export function readPart(shelf: Shelf, sheet: number, part: number, done: Done<Bytes>): void {
  const give = (page?: Page): void => {
    if (page || part) return done(null, page ? E.toString(restOf(page)) : "");
    shelf.isScanned = false;
    done(fault("DAMAGED", "records"));
  };
  readPair(shelf, shelf.starts[sheet] + 2 * part, sheet, after(done, give));
}

function copy(shelf: Shelf, sheet: number, done: Done): void {
  writeVersion(shelf, sheet, shelf.parts[sheet], (part, next) => readPart(shelf, sheet, part, next), done);
}

/**
 * Collects, and then writes as `writeVersion` does; without `make`, the sheet as it is.
 * Each write copies one sheet that has fallen far behind. It copies more only if it would otherwise take the last
 * block, which is reserved for collection. The capacity is such that one lap always makes room.
 */
export function writeSheet(
  shelf: Shelf,
  sheet: number,
  parts: number,
  make: PartMaker | undefined,
  done: Done,
): void {
  const chain = shelf.chain;
  const lapEnd = chain[ChainField.Head];
  let mayCopy = true;
  const released = (): void => {
    const oldest = oldestStart(shelf);
    const behind = shelf.starts.indexOf(oldest);
    const blocks = (placeFor(shelf, parts) - chain[ChainField.First]) / shelf.log.pagesPerBlock;
    const isFar =
      behind !== sheet && chain[RecordsField.End] - oldest > 4 * E.sum(shelf.parts) + shelf.blockPages / 2;
    if (oldest < lapEnd && (blocks >= 2 * chain[RecordsField.Capacity] + 1 || (isFar && mayCopy))) {
      mayCopy = false;
      copy(shelf, behind, collect);
    } else if (make) writeVersion(shelf, sheet, parts, make, done);
    else copy(shelf, sheet, done);
  };
  const collect = after(done, () => release(shelf, after(done, released)));
  collect();
}
