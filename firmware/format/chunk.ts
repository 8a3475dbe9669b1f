// Chunks: rows in either coding, and pieces of raw bytes. The length of a chunk's header says which it is.

/** A missing value, in steps. */
export const MISSING = -2147483648;

/** What every chunk's header starts with. */
export const enum Chunk {
  /** (boot * 256 + schema) * 256 + chain. */
  Tag,
  /** Of the first row. */
  Seq,
  Time,
  /** The usual time from one sequence number to the next. */
  Period,
}

export const TAG_FACTOR = 256;
/** @inline */
export const schemaOfTag = (tag: number): number => (tag >> 8) & 255;
/** @inline */
export const chainOfTag = (tag: number): number => tag & 255;

/** A row's columns: the sequence numbers skipped before it, its time's offset from the period, then its values. */
export const enum Column {
  Skip,
  Jitter,
  Channels,
}

/** A plain chunk. A `Range` follows for each column, and then come the columns' bytes. */
export const enum Plain {
  Rows = 4,
  Ranges,
}

export const enum Range {
  /** The maximum less the minimum. If values are missing, -1 less that, and they are stored as the minimum - 1. */
  Spread,
  Minimum,
  Fields,
}

/** A chunk that holds one piece of a request of raw bytes. */
export const enum Piece {
  Length = Plain.Ranges,
  /** How many pieces of the request came before; and 1 if another follows. */
  Before,
  More,
  Fields,
}

/** A packed chunk. Segments of bits follow, and a segment of no rows ends them. */
export const enum Packed {
  Channels = 4,
  Fields,
}

/** A segment starts with its count of rows. */
export const COUNT_BITS = 10;
/** Then each column has one bit, and if that is set a `Mode` and a base. */
export const MODE_BITS = 7;
/** A base, and a cell that escapes, are their length in so many bits and then their bits. */
export const LENGTH_BITS = 6;

export const enum Mode {
  /** Up to this, a mode is a fixed width in bits. */
  Widest = 32,
  /** From this on, it is a Rice code and the order that it starts with. */
  Rice,
  Coding = 63,
  /** Symbol 0 is a missing value, and every other is one higher. */
  Gaps,
}

/** So many zero bits in place of a Rice code's quotient are an escape. */
export const ESCAPE_ZEROS = 12;
