// Chooses how each column of a sheet is coded. A constant takes no bits, noise a fixed width, and the rest a Rice
// code. Only the writer decides: a new mode starts a segment, which tells the reader.
import { ESCAPE_ZEROS, MISSING, Mode } from "../format/chunk.ts";
import { bitLength, zigzag } from "./bits.ts";
import { State } from "./blocks.ts";
import { declare, expected, learn, orderOf } from "./predictor.ts";

/** Each column is judged again after this many rows. */
export const REVIEW_ROWS = 64;
/** What another mode must have saved over those rows to be worth a segment. */
const SEGMENT_BITS = 32;
/** In those rows, a fixed width moves to take in a value only so often. */
const MOST_SLIDES = 3;
/** A lively column that stands still for so many rows is taken for a constant, without waiting for its review. */
const REST_ROWS = 21;

export const enum Flag {
  /** The reader has yet to be told its mode. */
  Untold = 1,
  HasValues = 2,
  HasGaps = 4,
  /** Two bits count its slides. */
  Slide = 8,
  /** The bits from here on count the rows for which its value has stood still. */
  Still = 32,
}

function choose(words: Int32Array, at: number, mode: number, base: number): void {
  declare(words, at, mode, base);
  words[at + State.Flags] |= Flag.Untold;
}

function chooseRice(words: Int32Array, at: number, gaps: number, base: number): void {
  choose(words, at, Mode.Rice + orderOf(words, at) + gaps, base);
}

/** What stands for the value in the column's mode. */
export function symbolOf(words: Int32Array, at: number, value: number): number {
  const mode = words[at + State.Mode];
  const symbol =
    (mode & Mode.Coding) > Mode.Widest
      ? zigzag((value - expected(words, at)) | 0)
      : (value - words[at + State.Base]) | 0;
  return value === MISSING ? 0 : (symbol + (mode & Mode.Gaps ? 1 : 0)) | 0;
}

/** Changes the column's mode if that cannot hold the value. A new chunk tells every mode anew. */
export function admit(words: Int32Array, at: number, value: number, isNewChunk: number): void {
  const mode = words[at + State.Mode];
  const base = words[at + State.Base];
  const width = mode & Mode.Coding;
  const gaps = mode & Mode.Gaps;
  const symbol = symbolOf(words, at, value);
  const isMissing = value === MISSING;
  const fits = isMissing ? gaps > 0 : (!gaps || symbol !== 0) && bitLength(symbol) <= width;
  if (fits && !isNewChunk) return;
  const newGaps = isMissing ? Mode.Gaps : gaps;
  if (
    width > Mode.Widest ||
    (!fits && (!width || (words[at + State.Flags] & (Flag.Still - 1)) >= MOST_SLIDES * Flag.Slide))
  ) {
    chooseRice(words, at, newGaps, isMissing ? words[at + State.Last] : value);
  } else if (fits || isMissing) choose(words, at, width + newGaps, base);
  else {
    words[at + State.Flags] += Flag.Slide;
    const isBelow = value < base || width === Mode.Widest;
    choose(words, at, mode, isBelow ? value : (value - ~(-1 << width) + (gaps ? 1 : 0)) | 0);
  }
}

/** Moves on past a value that has been written, and notes what the Rice code took for it or would have. */
export function note(words: Int32Array, at: number, value: number): void {
  const order = orderOf(words, at);
  let flags = words[at + State.Flags] & ~Flag.Untold;
  flags = value === words[at + State.Last] ? flags + Flag.Still : flags & (Flag.Still - 1);
  let quotient = 0;
  if (value !== MISSING) {
    quotient = (learn(words, at, value) >>> order) | 0;
    if (!(flags & Flag.HasValues) || value < words[at + State.Low]) words[at + State.Low] = value;
    if (!(flags & Flag.HasValues) || value > words[at + State.High]) words[at + State.High] = value;
  }
  words[at + State.RiceBits] +=
    1 + order + (quotient >>> 0 < ESCAPE_ZEROS ? quotient : ESCAPE_ZEROS + 6 + bitLength(quotient));
  words[at + State.Flags] = flags | (value === MISSING ? Flag.HasGaps : Flag.HasValues);
}

/** Spares a burst's wide mode for the calm that follows it. */
export function rest(words: Int32Array, at: number): void {
  if (words[at + State.Flags] >= REST_ROWS * Flag.Still && words[at + State.Mode] && orderOf(words, at) > 3)
    choose(words, at, 0, words[at + State.Last]);
}

/** Takes the mode that would have served the last rows best. */
export function review(words: Int32Array, at: number): void {
  const flags = words[at + State.Flags];
  const mode = words[at + State.Mode];
  const riceBits = words[at + State.RiceBits];
  const gaps = flags & Flag.HasGaps ? Mode.Gaps : 0;
  const low = words[at + State.Low];
  const spread = flags & Flag.HasValues ? (words[at + State.High] - low + (gaps ? 1 : 0)) | 0 : 0;
  const width = bitLength(spread);
  const isRice = (mode & Mode.Coding) > Mode.Widest;
  const spentBits = isRice ? riceBits : (mode & Mode.Coding) * REVIEW_ROWS;
  words[at + State.Flags] = words[at + State.RiceBits] = 0;
  if (width * REVIEW_ROWS + SEGMENT_BITS < Math.min(spentBits, riceBits + 2 * SEGMENT_BITS)) {
    // The room that the width has to spare goes to both sides.
    const spare = width < Mode.Widest ? (~(-1 << width) - spread) >> 1 : 0;
    choose(words, at, width + gaps, (low - spare) | 0);
  } else if (riceBits + SEGMENT_BITS < spentBits || (isRice && (mode & Mode.Gaps) > gaps)) {
    chooseRice(words, at, gaps, words[at + State.Last]);
  }
}
