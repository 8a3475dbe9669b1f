// @module varve-wear-greedy cold
// Decides which block's data should move to the most worn spare, after "Research on Wear Leveling Algorithm of NAND
// FLASH Memory Based on Greedy Strategy" by Jia Xin and Zhang Shao-ping.
import type { Done } from "../../hal/errors.ts";
import { E } from "../../hal/natives.ts";
import { addSpare, chooseSpare } from "../blocks/allocator.ts";
import { type Page, readPage } from "../blocks/page.ts";
import type { Volume } from "../blocks/volume.ts";
import { Use } from "../format/map.ts";
import { Header } from "../format/page.ts";
import { after } from "../runtime/steps.ts";
import { threshold, type Zones } from "./zones.ts";

/** Data is cold once it has lain while a worn block was erased this many times. */
const COLD_ERASES = 4;
/** The worn spares that one call may put back. */
const MOST_RESTED = 8;

/** Runs one step with the chip to itself. */
export type UseChip = <Result>(step: (done: Done<Result>) => void, done: Done<Result>) => void;

/**
 * While even the least worn spare is too far ahead of the average, the most worn is put back for the next free block.
 * So worn blocks rest although there is no cold data to give them.
 */
function restSpares(volume: Volume, zones: Zones, left: number, useChip: UseChip, done: Done<never>): void {
  const spares = volume.spares;
  const least = chooseSpare(volume);
  const isAhead = least && least.wear - E.sum(zones.totals) / volume.blockCount > threshold(volume, zones);
  if (!left || !isAhead || volume.free <= spares.length || zones.totals.indexOf(0) >= 0) return done();
  useChip(
    (next) => {
      const spare = chooseSpare(volume, true);
      // Once a spare has been erased, only the map has its count.
      if (spare && spare.page) volume.table[spares.splice(spares.indexOf(spare), 1)[0].block] = Use.Free;
      addSpare(volume, next);
    },
    after(done, () => restSpares(volume, zones, left - 1, useChip, done)),
  );
}

/** The zone with the lowest partial average. Among equals each boot starts at another, so that short ones reach all. */
function youngestZone(volume: Volume, partials: Uint32Array): number {
  const lowest = Math.min.apply(null, partials as unknown as number[]);
  const zone = partials.indexOf(lowest, volume.boots % partials.length);
  return zone < 0 ? partials.indexOf(lowest) : zone;
}

/** Reads on through a zone's first pages, up to a block that should move to a spare of count `worn`, or to its end. */
function survey(
  volume: Volume,
  zones: Zones,
  zone: number,
  worn: number,
  useChip: UseChip,
  done: Done<number>,
): void {
  const table = volume.table;
  const gap = threshold(volume, zones);
  const start = zone * zones.zoneBlocks;
  const end = Math.min(start + zones.zoneBlocks, table.length);
  const average = (zones.totals[zone] || Infinity) / (end - start);
  const coldStamp = volume.stamp * (1 - COLD_ERASES / worn);

  const read = (next: Done<Page>): void => readPage(volume, zones.next * volume.pagesPerBlock, next);
  const judge: Done<Page> = after(done, (page) => {
    const block = zones.next++;
    const header = page.header;
    const wear = header ? header[Header.Wear] : worn;
    const isCold = header && table[block] >= zones.leastUse && header[Header.Stamp] < coldStamp;
    const isYoung = isCold && worn - wear > gap;
    zones.total += wear;
    if (isCold && !isYoung && wear <= average + gap) {
      zones.partialTotal += wear;
      zones.partialBlocks++;
    }
    if (zones.next === end) {
      zones.totals[zone] = zones.total;
      // A zone without cold data is surveyed again when the chip has worn by another threshold.
      zones.partials[zone] = zones.partialBlocks ? Math.ceil(zones.partialTotal / zones.partialBlocks) : worn;
      zones.next = -1;
    }
    if (isYoung) done(null, block);
    else if (zones.next < 0) restSpares(volume, zones, MOST_RESTED, useChip, done);
    else useChip(read, judge);
  });

  if (zones.next < 0) {
    zones.next = start;
    zones.total = zones.partialTotal = zones.partialBlocks = 0;
  }
  useChip(read, judge);
}

/** Gives the block to move, if there is one. It reads no more than the first pages of one zone and of a few spares. */
export function chooseMove(volume: Volume, zones: Zones, useChip: UseChip, done: Done<number>): void {
  const spare = chooseSpare(volume, true);
  const zone =
    zones.next < 0 ? youngestZone(volume, zones.partials) : Math.floor(zones.next / zones.zoneBlocks);
  if (spare && spare.wear - zones.partials[zone] > threshold(volume, zones)) {
    survey(volume, zones, zone, spare.wear, useChip, done);
  } else restSpares(volume, zones, MOST_RESTED, useChip, done);
}
