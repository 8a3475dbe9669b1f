// What every page starts with. docs/format.md follows the files in this folder.

export const FORMAT_VERSION = 2;

export const CRC_BYTES = 4;
/** A frame's length, at its longest, and its checksum. */
export const FRAME_BYTES = 6;
/** The most that a frame's length, the header and the checksum can take from a page. */
export const PAGE_OVERHEAD = 45;
export const MAP_PAGE_OVERHEAD = 56;

/** The list that opens every page. */
export const enum Header {
  Version,
  Volume,
  /** Counts every page written, so that newer pages can be told from older and stale ones. */
  Stamp,
  /** The erase count of the page's block. */
  Wear,
  Chain,
  Ordinal,
  /** 0 for a page of data, more for an index page. */
  Level,
  /** How many pages just before this one it accounts for: void pages, or those that it indexes. */
  Span,
  /** The Span of the data page before it, so that a walk can step over that page when it is damaged. */
  Gap,
  /** How many pages of its level, itself included, no index page covers yet. */
  Pending,
  AgeSeconds,
}

/** What follows `Header.Chain` on the pages of the map and of the anchors. */
export const enum MapHeader {
  Part = 5,
  /** 0 on a pointer. */
  Parts,
  /**
   * On a pointer: the block that holds the map, and the stamp just before that block's first page.
   * On a map, `Block` is 1 outside the anchors, where it counts only once a pointer names it; `Since` is
   * `Volume.kept`.
   */
  Block,
  Since,
  PageBytes,
  PagesPerBlock,
  BlockCount,
  Medium,
}

/** In `Header.Chain`. */
export const MAP_CHAIN = -1;
/** By `MapHeader.Medium`. */
export const MEDIA = ["nand", "nor", "sd"];
