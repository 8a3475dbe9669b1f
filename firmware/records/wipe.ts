// @module varve-records-erase cold
// Clears one block of what records may have written to it.
import type { Done } from "../../hal/errors.ts";
import { E } from "../../hal/natives.ts";
import { erasePlace, readPlace } from "../blocks/allocator.ts";
import { frame } from "../blocks/frame.ts";
import type { Place, Volume } from "../blocks/volume.ts";
import { JOURNAL_CHAIN } from "../format/chain.ts";
import { Use } from "../format/map.ts";
import { FORMAT_VERSION } from "../format/page.ts";
import { bytesOf, pack } from "../runtime/numbers.ts";
import { after } from "../runtime/steps.ts";
import { change } from "./change.ts";
import type { Shelf } from "./layout.ts";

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
