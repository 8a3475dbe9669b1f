// Moves a chain's block to another, a page at a time. The old one stays in use until the map names the new one.
import type { Done } from "../../hal/errors.ts";
import { ChainField } from "../format/chain.ts";
import { Use } from "../format/map.ts";
import { FORMAT_VERSION, Header } from "../format/page.ts";
import { bytesOf, pack, restOf } from "../runtime/numbers.ts";
import { after, soon } from "../runtime/steps.ts";
import { takeBlock } from "./allocator.ts";
import { readChain, settle } from "./chain.ts";
import { type Page, programFrame } from "./page.ts";
import { useOf } from "./table.ts";
import { markStale, type Place, type Volume } from "./volume.ts";

/**
 * `useChip` runs each step with the chip to itself; the chain may grow in between. The pages must hold one frame each.
 * The block goes to the most worn spare.
 */
export function moveBlock(
  volume: Volume,
  block: number,
  useChip: (step: (done: Done) => void, done: Done) => void,
  done: Done,
): void {
  const pagesPerBlock = volume.pagesPerBlock;
  const blockCount = volume.blockCount;
  const table = volume.table;
  const use = table[block];
  const chain = volume.chains[Math.floor((use - Use.Chained) / blockCount)];
  const firstBlock = Math.floor(chain[ChainField.First] / pagesPerBlock);
  const start =
    (firstBlock + ((use - Use.Chained - (firstBlock % blockCount) + blockCount) % blockCount)) *
    pagesPerBlock;
  let target: Place | undefined;
  let isDone = false;

  const copy = (next: Done): void => {
    if (!target) {
      return takeBlock(volume, Use.Moving, volume.reserve + 1, true, (error, place) => {
        target = place;
        next(error);
      });
    }
    const place = target;
    const ordinal = start + place.page;
    if (place.page === pagesPerBlock || ordinal >= chain[ChainField.Head] || table[block] !== use) {
      isDone = true;
      if (table[block] !== use) return next();
      if (useOf(volume, chain, chain[ChainField.Head]) === use) chain[ChainField.Wear] = place.wear;
      table[place.block] = use;
      table[block] = Use.Freed;
      markStale(volume);
      return settle(volume, next);
    }
    const write = (page: Page): void => {
      const offset = place.page++;
      // The first page carries the block's erase count, so something has to stand there.
      if (!page.header && offset) return next();
      const header = page.header || [FORMAT_VERSION, volume.id, 0, 0, chain[ChainField.Id], -1];
      const body = page.header ? restOf(page) : bytesOf("");
      header[Header.Wear] = place.wear;
      programFrame(volume, place.block * pagesPerBlock + offset, 0, pack(header), body, (error) => {
        const isBad = error && error.code === "BAD_BLOCK";
        if (isBad) {
          table[place.block] = Use.Bad;
          target = undefined;
        }
        soon(volume, () => next(isBad ? null : error));
      });
    };
    readChain(volume, chain, ordinal, after(next, write));
  };

  const step: Done = (error) => {
    if (!error && !isDone) return useChip(copy, step);
    if (target && table[target.block] === Use.Moving) {
      table[target.block] = Use.Freed;
      markStale(volume);
    }
    done(error);
  };
  step();
}
