// Reads the parts of a sheet, from whichever copy is sound.
import type { Done } from "../../hal/errors.ts";
import { readChain } from "../blocks/chain.ts";
import type { Page } from "../blocks/page.ts";
import { ChainField, RecordsField } from "../format/chain.ts";
import { useChip } from "../queue/queue.ts";
import { readNext } from "../runtime/numbers.ts";
import { after } from "../runtime/steps.ts";
import type { Shelf } from "./layout.ts";

/**
 * Reads the pair of pages at `ordinal`. The page comes with its `Version` as `list`, and `at` on its part.
 * Nothing comes if both copies are lost.
 */
export function readPair(shelf: Shelf, ordinal: number, sheet: number | undefined, done: Done<Page>): void {
  const volume = shelf.log;
  const read = (copy: number): void => {
    const check = (page: Page): void => {
      if (!page.header) return copy ? done() : read(1);
      if (sheet !== undefined && (copy || volume.flash.corrected > 1)) shelf.frail = sheet;
      readNext(page);
      done(null, page);
    };
    useChip<Page>(
      shelf.log,
      (next) => readChain(volume, shelf.chain, ordinal + copy, next),
      after(done, check),
    );
  };
  read(0);
}

/** The start of the oldest valid version, or Infinity. */
export function oldestStart(shelf: Shelf): number {
  return Math.min.apply(null, shelf.starts as unknown as number[]);
}

/** Has reclaim keep the blocks free that the records may yet take, so that the log cannot starve them. */
export function claimBlocks(shelf: Shelf): void {
  const chain = shelf.chain;
  const held = Math.ceil((chain[ChainField.Head] - chain[ChainField.First]) / shelf.log.pagesPerBlock);
  const owed = Math.max(0, 2 * chain[RecordsField.Capacity] + 2 - held);
  shelf.log.lowWater += owed - shelf.owed;
  shelf.owed = owed;
}
