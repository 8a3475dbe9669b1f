// @module varve-internal optional
// How a store lies in a board's own Storage.
import { FILE_HEADER_BYTES } from "./storage.ts";

/** A block's number follows. The dot keeps it apart from the modules, which `varve flash` replaces. */
export const BLOCK_FILE = "varve.log";
/** Starts each file, so that no page is at offset 0, where a write would make the file anew. */
export const LEAD = "VRV1";
export const LEAD_BYTES = 4;
export const PAGE_BYTES = 1024;

const LEAST_BLOCK_PAGES = 8;
const LEAST_BLOCKS = 16;
/** Every file makes Storage's searches longer, for all programs. With fewer, the store's spare blocks take too much. */
export const MOST_FILES = 64;
const OVERHEAD_BYTES = FILE_HEADER_BYTES + LEAD_BYTES;

/** What one block takes of Storage. */
export function blockBytesFor(pagesPerBlock: number): number {
  return OVERHEAD_BYTES + pagesPerBlock * PAGE_BYTES;
}

export const LEAST_BYTES = LEAST_BLOCKS * (OVERHEAD_BYTES + LEAST_BLOCK_PAGES * PAGE_BYTES);

export function pagesPerBlockFor(bytes: number): number {
  let pages = LEAST_BLOCK_PAGES;
  while ((MOST_FILES + 1) * blockBytesFor(pages) <= bytes) pages *= 2;
  return pages;
}

export function blockCountFor(bytes: number): number {
  return Math.floor(bytes / blockBytesFor(pagesPerBlockFor(bytes)));
}
