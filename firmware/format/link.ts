// What crosses the link. A piece is a frame that holds the low byte of the request's tag, its own number, and data.

/** With its frame, a piece takes under 50 ms over Bluetooth, and fits a Puck.js's output buffer. */
export const PIECE_BYTES = 116;

/** In place of a chain's id. */
export const THE_MAP = -1;

/** The list in piece 0. */
export const enum Answer {
  Tag,
  Outcome,
  /** Of the other pieces' data, joined. */
  Length,
  Crc,
  Volume,
  Born,
  Stamp,
}

export const enum Outcome {
  Sound,
  Blank,
  Damaged,
  /** Its chain has dropped it. */
  Gone,
  /** The medium failed, and the data is the error's code. */
  Failed,
}
