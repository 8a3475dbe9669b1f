// The table of blocks: finds a chain's pages wherever their blocks lie, and frees blocks.
import type { PageNumber } from "../../hal/flash.ts";
import { IS_NATIVE } from "../../hal/natives.ts";
import { type Chain, ChainField } from "../format/chain.ts";
import { Use } from "../format/map.ts";
import { findUse } from "../kernel/bytes.ts";
import { markStale, type Volume } from "./volume.ts";

/** The table's entry for the block that holds a chain's page. No chain is longer than the medium. @inline */
export const useOf = (volume: Volume, chain: Chain, ordinal: number): number =>
  Use.Chained +
  chain[ChainField.Id] * volume.blockCount +
  (Math.floor(ordinal / volume.pagesPerBlock) % volume.blockCount);

/** The first block in this use, from the block `from` on, or -1. @inline */
export const findBlock = (volume: Volume, use: number, from: number): number =>
  IS_NATIVE ? findUse(volume.table, use, from) : volume.table.indexOf(use, from);

/** Negative if the page has no block. */
export function locate(volume: Volume, chain: Chain, ordinal: number): PageNumber {
  const pagesPerBlock = volume.pagesPerBlock;
  return findBlock(volume, useOf(volume, chain, ordinal), 0) * pagesPerBlock + (ordinal % pagesPerBlock);
}

/** Whether the chain can take a page, and leave so many free blocks beside the map's. */
export function hasRoom(volume: Volume, chain: Chain, leave: number): boolean {
  return volume.free > volume.reserve + leave || locate(volume, chain, chain[ChainField.Head]) >= 0;
}

/** Drops the pages before `first`. Their blocks are free once the map has been written. */
export function trim(volume: Volume, chain: Chain, first: number): void {
  const pagesPerBlock = volume.pagesPerBlock;
  let start = chain[ChainField.First];
  for (start -= start % pagesPerBlock; start + pagesPerBlock <= first; start += pagesPerBlock) {
    const page = locate(volume, chain, start);
    if (page >= 0) volume.table[page / pagesPerBlock] = Use.Freed;
    markStale(volume);
  }
  chain[ChainField.First] = first;
}

/** Frees the blocks that the map now on the chip no longer needs. */
export function reuse(volume: Volume, use: Use): void {
  for (let block; (block = findBlock(volume, use, 0)) >= 0; volume.free++) volume.table[block] = Use.Free;
}
