// The map: its lists, and its table of blocks.

/** Only these first blocks can be anchors. */
export const ANCHOR_CANDIDATES = 6;
/** A block holds at most this many pages of map, so that the search for the newest stays short. */
export const MAP_PAGES = 256;

/** The map's first list. */
export const enum VolumeField {
  Born,
  Boots,
  Cursor,
  Free,
  Wear,
  Mapped,
  /** From here on: counters of the store as a whole. */
  Counts,
}

export const enum SpareField {
  Block,
  Wear,
}

export const enum StreamField {
  Id,
  Seq,
  Dropped,
  Late,
  WhenFull,
  Full,
  AgeMs,
  ExpiryAgeMs,
  Time,
  GapMs,
  /** From here on: counters of the stream. */
  Counts,
}

/** `StreamField.ExpiryAgeMs` moves on this many times in the span that a stream keeps. */
export const EXPIRY_PASSES = 8;

export const enum WhenFull {
  RollUp,
  Overwrite,
  Stop,
}

/** A clock correction: rows after one sequence number, up to another, are early by the shift. */
export const enum Fix {
  AfterSeq,
  LastSeq,
  ShiftMs,
  Fields,
}

/** A block's entry in the table. */
export const enum Use {
  Free,
  Bad,
  Anchor,
  Map,
  /** Free, and with its erase count in the map. */
  Spare,
  /** Free once the map that says so is on the chip. Until then an older map needs its content. */
  Freed,
  /** Being filled by a move. Free again after a reset. */
  Moving,
  /** From here on: the chain, and the block's place in it. */
  Chained,
}
