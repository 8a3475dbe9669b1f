// @module varve-records-erase cold
// Removes deleted records' bytes from the medium.
import type { Done } from "../../hal/errors.ts";
import { settle } from "../blocks/chain.ts";
import { type Page, readPage } from "../blocks/page.ts";
import { markStale } from "../blocks/volume.ts";
import { ChainField, RECORDS_CHAIN } from "../format/chain.ts";
import { Use } from "../format/map.ts";
import { Header } from "../format/page.ts";
import { after } from "../runtime/steps.ts";
import { change } from "./change.ts";
import type { Shelf } from "./layout.ts";
import { release, writeVersion } from "./sheet-writer.ts";
import { wipe } from "./wipe.ts";

const CHORE_POLL_MS = 50;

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
