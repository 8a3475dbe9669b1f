// @module varve-records-erase cold
// Removes deleted records' bytes from the medium.
import type { Done } from "../../hal/errors.ts";
import { E } from "../../hal/natives.ts";
import { erasePlace, readPlace } from "../blocks/allocator.ts";
import { settle } from "../blocks/chain.ts";
import { frame } from "../blocks/frame.ts";
import { type Page, readPage } from "../blocks/page.ts";
import { markStale, type Place, type Volume } from "../blocks/volume.ts";
import { ChainField, JOURNAL_CHAIN, RECORDS_CHAIN } from "../format/chain.ts";
import { Use } from "../format/map.ts";
import { FORMAT_VERSION, Header } from "../format/page.ts";
import { bytesOf, pack } from "../runtime/numbers.ts";
import { after } from "../runtime/steps.ts";
import type { Shelf } from "./layout.ts";
import { change, release, writeVersion } from "./sheet-writer.ts";

const CHORE_POLL_MS = 50;

const despiteBadBlock =
  (done: Done): Done =>
  (error) =>
    done(error && error.code === "BAD_BLOCK" ? null : error);

/** Erases a block, and leaves a first page that holds only its erase count. On a card, that page is all it clears. */
function erase(volume: Volume, block: number, done: Done): void {
  const flash = volume.flash;
  const isFree = volume.table[block] === Use.Free;
  const spare = volume.spares.filter((place) => place.block === block)[0];
  const mark = (place: Place): void => {
    const stub = E.toString(
      frame(pack([FORMAT_VERSION, volume.id, 0, place.wear, JOURNAL_CHAIN, -1]), bytesOf("")),
    );
    const zeros = flash.medium === "sd" ? "\0".repeat(flash.pageBytes - stub.length) : "";
    place.page = -1;
    flash.program(block * flash.pagesPerBlock, 0, stub + zeros, despiteBadBlock(done));
  };
  const found = (place: Place): void => {
    const erased = (isErased: boolean): void => {
      if (isErased) return mark(place);
      if (isFree) volume.free--;
      done();
    };
    if (flash.medium === "sd") return mark(place);
    erasePlace(volume, place, after(done, erased));
  };
  if (spare) found(spare);
  else readPlace(volume, block, after(done, found));
}

/**
 * Clears what records may have written to a block, for as long as the block keeps its use. On a card the first page
 * goes last, so that a wipe that was cut is found and done again.
 */
export function wipe(shelf: Shelf, block: number, done: Done): void {
  const volume = shelf.log;
  const flash = volume.flash;
  const use = volume.table[block];
  let page = flash.medium === "sd" ? shelf.blockPages : 1;
  const job = (next: Done): void => {
    const now = volume.table[block];
    if (now !== use && now !== Use.Spare) next(void (page = 0));
    else if (!--page) erase(volume, block, next);
    else
      flash.program(
        block * flash.pagesPerBlock + page,
        0,
        "\0".repeat(flash.pageBytes),
        despiteBadBlock(next),
      );
  };
  const step: Done = after(done, () => (page ? change(shelf, job, step) : done()));
  step();
}

export function eraseAll(shelf: Shelf, done: Done): void {
  const log = shelf.log;
  const table = log.table;
  const flash = log.flash;
  const chain = shelf.chain;
  let block = -1;

  // A first page of another chain shows that the block was erased since. A blank one does not: an erase can be torn.
  const judge = (page: Page): void => {
    const isClean = page.header
      ? page.header[Header.Chain] !== RECORDS_CHAIN
      : page.blank && flash.medium === "sd";
    if (isClean || (table[block] !== Use.Free && table[block] !== Use.Spare)) nextBlock();
    else wipe(shelf, block, nextBlock);
  };
  const nextBlock: Done = after(done, () => {
    if (++block === table.length) {
      markStale(log);
      return change(shelf, (next) => settle(log, next), done);
    }
    const look = (next: Done<Page>): void => readPage(log, block * flash.pagesPerBlock, next);
    change(shelf, look, after(done, judge));
  });

  // A move that is under way may hold a copy of a block that has just been freed.
  const awaitMove: Done = after(done, () => {
    if (table.indexOf(Use.Moving) >= 0) log.platform.later(() => awaitMove(), CHORE_POLL_MS);
    else change(shelf, (next) => settle(log, next), nextBlock);
  });

  // The version that deletes them all goes to a block of its own, so that every other can be freed.
  chain[ChainField.Head] = Math.ceil(chain[ChainField.Head] / flash.pagesPerBlock) * flash.pagesPerBlock;
  const deleted = after(done, () => release(shelf, awaitMove));
  writeVersion(shelf, 0, 0, undefined, deleted, true);
}
