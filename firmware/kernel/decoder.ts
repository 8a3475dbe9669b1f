// Reads a page's rows one at a time, in either coding. Whatever the bytes are, it stays inside them and the cursor.
import {
  Chunk,
  Column,
  COUNT_BITS,
  ESCAPE_ZEROS,
  MISSING,
  Mode,
  MODE_BITS,
  Packed,
  Piece,
  Plain,
  Range,
} from "../format/chunk.ts";
import { getBits, getSized, unzigzag } from "./bits.ts";
import { Coder, Cursor, Row, State, Stop } from "./blocks.ts";
import { leadOf, readInto } from "./lists.ts";
import { type Block, wordsOf } from "./bridge/memory.ts";
import { declare, expected, learn, orderOf } from "./predictor.ts";

const MOST_PLAIN_ROWS = 65535;

/** In bytes, of a plain column. */
function widthOf(cursor: Block, range: number): number {
  const spread = cursor[range + Range.Spread];
  const size = spread < 0 ? -spread : spread;
  return size > 65535 ? 4 : size > 255 ? 2 : size ? 1 : 0;
}

/** Reads the header at `Cursor.At` to `header`. Returns 0 if it is no chunk's. */
function startChunk(cursor: Block, bytes: Uint8Array, end: number, header: number): number {
  const words = wordsOf(cursor);
  const capacity = cursor[Row.Capacity] | 0;
  let at = cursor[Cursor.At] | 0;
  let length = leadOf(bytes, at, end);
  if (length < 0) {
    // Its base is the header before, moved on by that chunk's rows.
    length = words[Coder.HeaderLength];
    if (length < Piece.Fields) return 0;
    cursor[header + Chunk.Seq] += words[Coder.Done];
    cursor[header + Chunk.Time] += words[Coder.Done] * cursor[header + Chunk.Period];
  }
  if (length > Plain.Ranges + (Column.Channels + capacity) * Range.Fields) return 0;
  at = readInto(bytes, at, end, cursor, header, length);
  words[Coder.HeaderLength] = length;
  cursor[Cursor.At] = at;
  // A zero byte between chunks is padding.
  if (!length || at < 0) return at < 0 ? 0 : 1;

  const count = cursor[header + Plain.Rows] | 0;
  const channels =
    length === Packed.Fields ? count : Math.max(((length - Plain.Ranges) >> 1) - Column.Channels, 0);
  if (length < Packed.Fields || count < 1 || count > MOST_PLAIN_ROWS || channels > capacity) return 0;
  for (let field = Chunk.Tag; field <= Chunk.Period; field++) cursor[field] = cursor[header + field];
  cursor[Row.Seq] -= 1;
  cursor[Row.Time] -= cursor[Row.Period];
  cursor[Row.Channels] = channels;
  words[Coder.Done] = 0;
  words[Coder.Bit] = at * 8;
  words[Coder.DataAt] = length === Packed.Fields ? 0 : at;
  if (length > Packed.Fields) {
    let size = length === Piece.Fields ? cursor[header + Piece.Length] & 65535 : 0;
    for (let column = 0; channels && column < Column.Channels + channels; column++)
      size += count * widthOf(cursor, header + Plain.Ranges + column * Range.Fields);
    if (at + size > end) return 0;
    cursor[Cursor.At] = at + size;
  }
  return (words[Coder.IsInChunk] = 1);
}

/** Returns 0 at the chunk's end. */
function readPlain(cursor: Block, bytes: Uint8Array, header: number, columns: number): number {
  const words = wordsOf(cursor);
  const rows = cursor[header + Plain.Rows] | 0;
  const row = words[Coder.Done];
  if (row >= rows) return 0;
  words[Coder.Done]++;
  for (let column = 0, at = words[Coder.DataAt]; column < columns; column++) {
    let value = 0;
    // A piece has no columns.
    if (columns > Column.Channels) {
      const range = header + Plain.Ranges + column * Range.Fields;
      const width = widthOf(cursor, range);
      const minimum = cursor[range + Range.Minimum] | 0;
      const lowest = cursor[range + Range.Spread] < 0 ? (minimum - 1) | 0 : minimum;
      for (let byte = width; byte--;) value = (value << 8) | bytes[at + row * width + byte];
      if (width < 4) value = (lowest + ((value - lowest) & ~(-1 << (8 * width)))) | 0;
      if (value < minimum) value = MISSING;
      at += rows * width;
    }
    cursor[Row.Cells + column] = row || column >= Column.Channels ? value : 0;
  }
  return 1;
}

function getCell(words: Int32Array, bytes: Uint8Array, at: number): number {
  const mode = words[at + State.Mode];
  const isRice = (mode & Mode.Coding) > Mode.Widest;
  const width = isRice ? orderOf(words, at) : mode & Mode.Coding;
  let quotient = 0;
  while (isRice && quotient < ESCAPE_ZEROS && !getBits(words, bytes, 1)) quotient++;
  let symbol = quotient === ESCAPE_ZEROS ? getSized(words, bytes) : getBits(words, bytes, width);
  if (quotient && quotient < ESCAPE_ZEROS) symbol |= quotient << width;
  if (mode & Mode.Gaps) {
    if (!symbol) return MISSING;
    symbol = (symbol - 1) | 0;
  }
  if (!isRice) return (words[at + State.Base] + symbol) | 0;
  const value = (expected(words, at) + unzigzag(symbol)) | 0;
  learn(words, at, value);
  return value;
}

/** Starts the next segment if this one has no more rows. Returns 0 at the chunk's end. */
function hasPackedRow(cursor: Block, bytes: Uint8Array, first: number, end: number): number {
  const words = wordsOf(cursor);
  const bit = words[Coder.Bit];
  // The count is read anew each time, because in a sheet it grows.
  words[Coder.Bit] = words[Coder.DataAt];
  const count = words[Coder.DataAt] ? getBits(words, bytes, COUNT_BITS) : 0;
  words[Coder.Bit] = bit;
  if (words[Coder.Done]++ < count) return 1;
  words[Coder.DataAt] = bit;
  words[Coder.Done] = 1;
  if (!getBits(words, bytes, COUNT_BITS)) {
    cursor[Cursor.At] = (words[Coder.Bit] + 7) >> 3;
    return 0;
  }
  for (let at = first; at < end; at += State.Reading) {
    if (!getBits(words, bytes, 1)) continue;
    const mode = getBits(words, bytes, MODE_BITS);
    declare(words, at, mode, unzigzag(getSized(words, bytes)));
  }
  return 1;
}

/** Moves the cursor to the next row, unless it holds one that has yet to be used. `end` is the length of `bytes`. */
export function nextRow(cursor: Block, bytes: Uint8Array, end: number): number {
  const words = wordsOf(cursor);
  if (words[Coder.IsPending]) return Stop.Row;
  if (cursor[Row.Seq] >= cursor[Cursor.LastSeq]) return Stop.End;
  const header = Row.Cells + Column.Channels + (cursor[Row.Capacity] | 0);
  words[Coder.EndBit] = end * 8;
  for (;;) {
    const columns = Column.Channels + (cursor[Row.Channels] | 0);
    const statesEnd = 2 * header + columns * State.Reading;
    const isPacked = words[Coder.HeaderLength] === Packed.Fields;
    let isBare = 0;
    if (!words[Coder.IsInChunk]) {
      const at = cursor[Cursor.At] | 0;
      if (at >>> 0 >= end >>> 0) return Stop.End;
      // After a packed chunk, a frame whose first bit is set holds one more of its rows.
      if (isPacked) isBare = cursor[Cursor.IsNewFrame] & bytes[at];
      cursor[Cursor.IsNewFrame] = 0;
      if (!isBare) {
        if (startChunk(cursor, bytes, end, header)) continue;
        cursor[Cursor.At] = end;
        return Stop.Malformed;
      }
      cursor[Cursor.At] = end;
      words[Coder.Bit] = at * 8 + 1;
    }
    if (!isPacked) {
      if (readPlain(cursor, bytes, header, columns)) break;
    } else if (isBare || hasPackedRow(cursor, bytes, 2 * header, statesEnd)) {
      for (let at = 2 * header, cell = Row.Cells; at < statesEnd; at += State.Reading)
        cursor[cell++] = getCell(words, bytes, at);
      if (words[Coder.Bit] <= words[Coder.EndBit]) break;
      words[Coder.IsInChunk] = 0;
      cursor[Cursor.At] = end;
      return Stop.Malformed;
    }
    words[Coder.IsInChunk] = 0;
  }
  const steps = cursor[Row.Cells + Column.Skip] + 1;
  cursor[Row.Seq] += steps;
  cursor[Row.Time] += steps * cursor[Row.Period] + cursor[Row.Cells + Column.Jitter];
  words[Coder.IsPending] = 1;
  return Stop.Row;
}
