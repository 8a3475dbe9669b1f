// What wear levelling keeps in RAM: two numbers for each zone of neighbouring blocks. A reset loses only a survey.
import type { Volume } from "../blocks/volume.ts";

const MOST_ZONES = 32;

export interface Zones {
  life: number;
  /** As a fraction. */
  lambda: number;
  /** Only blocks whose table entry is this or more can be moved. */
  leastUse: number;
  zoneBlocks: number;
  /** By zone: the sum of its erase counts, which gives its average. 0 until it has been surveyed. */
  totals: Uint32Array;
  /** By zone: the average count of the blocks under its cold data, without those that are worn already. */
  partials: Uint32Array;
  /** The next block of the zone that is being surveyed, or -1. */
  next: number;
  /** That survey so far: the counts of all blocks, the counts that go into the partial average, and how many do. */
  total: number;
  partialTotal: number;
  partialBlocks: number;
  /** A block has been erased since levelling last looked. */
  isDue: boolean;
}

export function createZones(volume: Volume, life: number, lambdaPercent: number, leastUse: number): Zones {
  const zoneBlocks = Math.ceil(volume.blockCount / MOST_ZONES);
  const count = Math.ceil(volume.blockCount / zoneBlocks);
  return {
    life,
    lambda: lambdaPercent / 100,
    leastUse,
    zoneBlocks,
    totals: new Uint32Array(count),
    partials: new Uint32Array(count),
    next: -1,
    total: 0,
    partialTotal: 0,
    partialBlocks: 0,
    isDue: false,
  };
}

export function countErase(zones: Zones, block: number): void {
  const zone = Math.floor(block / zones.zoneBlocks);
  if (zones.totals[zone]) zones.totals[zone]++;
  if (block < zones.next && zone === Math.floor(zones.next / zones.zoneBlocks)) zones.total++;
  zones.isDue = true;
}

/** Past the rated life it widens again, so that a chip which outlasts its rating is not worn out by moves. */
export function threshold(volume: Volume, zones: Zones): number {
  return Math.max(1, Math.abs(zones.life - volume.wear) * zones.lambda);
}
