// The state of a mounted medium.
import type { Flash } from "../../hal/flash.ts";
import type { Bytes, Named } from "../../hal/natives.ts";
import type { Platform } from "../../hal/platform.ts";
import { type Chain, ChainField, LogField } from "../format/chain.ts";
import { ANCHOR_CANDIDATES } from "../format/map.ts";
import { flat, listOf } from "../kernel/bridge/memory.ts";
import type { Runner } from "../runtime/steps.ts";

/** What a power cut can leave to be read again. With the map, it fits the budget of 256 KiB. */
export const BACKLOG_BYTES = 66 * 2048;
/** Until it has been measured. */
const FIRST_FAN_OUT = 16;

/** A block out of the free ones, or one that map pages are being written to. */
export interface Place {
  block: number;
  wear: number;
  /** The next page to write. For a spare, 0 once it has been erased and -1 before. */
  page: number;
}

export interface Volume extends Runner {
  /** The stamp at which the store was last cleared. Older pages are not part of it. */
  born: number;
  boots: number;
  /** Where the search for a free block goes on, plus the number of blocks for each lap that it has made. */
  cursor: number;
  /** Free and spare blocks. */
  free: number;
  /** The highest erase count. */
  wear: number;
  /** See `VolumeField.Counts`. */
  counts: number[];

  id: number;
  stamp: number;
  flash: Flash;
  /** The medium's, under names that the build can shorten. */
  pageBytes: number;
  pagesPerBlock: number;
  blockCount: number;
  /** One `Use` for each block. */
  table: Uint16Array;
  /** By id, with holes. */
  chains: Chain[];
  spares: Place[];
  /** The newest map's block, and the anchor that holds or points to it. */
  map?: Place;
  anchor?: Place;
  /** Set while the anchor has yet to point to `map`: the stamp before that block's first page. */
  unpointed?: number;
  /** The block of the newest map that has both its copies. However many maps are torn after it, it is not erased. */
  kept?: number;
  /** Free blocks that only the map may take. */
  reserve: number;
  /** The state differs from the map in a way that the pages alone would not show. Only this folder writes it. */
  isStale?: boolean;
  /** Pages that mounting would have to read: the journal, and all that were written since the last map. */
  backlog: number;
  /** Background work may be waiting. */
  chore: boolean;
  /** A chain that is past the middle of a block, so that a spare should be erased ahead for it. */
  filling?: Chain;
  /** A block with a page near its ECC limit. */
  weak?: number;
  corrected: number;
  /** The upper layer's part of the map. */
  describe?: Named<(volume: never) => Bytes>;
  /** For wear levelling: called after each erase. */
  onErase?: (block: number) => void;
}

/** Says that something which the map holds has changed. The next `settle` writes it. @inline */
export const markStale = (volume: Volume): true => (volume.isStale = true);

/** A mount would have to read too much. @inline */
export const hasBacklog = (volume: Volume): boolean => volume.backlog * volume.pageBytes >= BACKLOG_BYTES;

export function createVolume(flash: Flash, platform: Platform): Volume {
  const blockCount = flash.blockCount;
  return {
    platform,
    pace: 1,
    flash,
    pageBytes: flash.pageBytes,
    pagesPerBlock: flash.pagesPerBlock,
    blockCount,
    table: flat(new Uint16Array(blockCount)),
    chains: [],
    spares: [],
    counts: [],
    born: 0,
    boots: 0,
    cursor: ANCHOR_CANDIDATES,
    free: blockCount,
    wear: 0,
    id: 0,
    stamp: 0,
    reserve: 0,
    backlog: 0,
    chore: true,
    corrected: 0,
  };
}

export function createChain(volume: Volume, id: number): Chain {
  const chain = listOf(ChainField.Fields);
  chain[ChainField.Id] = id;
  chain[LogField.FanOut] = FIRST_FAN_OUT;
  return (volume.chains[id] = chain);
}
