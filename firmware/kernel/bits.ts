// Bits, lowest first, at a coder's place. Past its end nothing is touched, and the place moves on all the same.
import { LENGTH_BITS } from "../format/chunk.ts";
import { Coder } from "./blocks.ts";

/** Of `value` taken as unsigned. */
export function bitLength(value: number): number {
  let length = 0;
  for (; value; length++) value = (value >>> 1) | 0;
  return length;
}

/** Folds small differences of either sign onto small symbols. */
export function zigzag(value: number): number {
  return (value << 1) ^ (value >> 31);
}

export function unzigzag(symbol: number): number {
  return ((symbol >>> 1) | 0) ^ -(symbol & 1);
}

/** Writes the low `count` bits of `value`, and leaves those around them as they are. */
export function putBits(words: Int32Array, bytes: Uint8Array, value: number, count: number): void {
  let at = words[Coder.Bit];
  if ((words[Coder.Bit] = at + count) > words[Coder.EndBit]) return;
  while (count > 0) {
    const shift = at & 7;
    const mask = (count < 8 ? (1 << count) - 1 : 255) << shift;
    bytes[at >> 3] = (bytes[at >> 3] & ~mask) | ((value << shift) & mask);
    value >>= 8 - shift;
    count -= 8 - shift;
    at += 8 - shift;
  }
}

export function getBits(words: Int32Array, bytes: Uint8Array, count: number): number {
  const at = words[Coder.Bit];
  let value = 0;
  if ((words[Coder.Bit] = at + count) > words[Coder.EndBit]) return 0;
  for (let got = 0; got < count && got < 32; got += 8 - ((at + got) & 7)) {
    value |= (bytes[(at + got) >> 3] >> ((at + got) & 7)) << got;
  }
  return count < 32 ? value & ~(-1 << count) : value;
}

/** A symbol of any size: its length, and then its bits. */
export function putSized(words: Int32Array, bytes: Uint8Array, symbol: number): void {
  const length = bitLength(symbol);
  putBits(words, bytes, length, LENGTH_BITS);
  putBits(words, bytes, symbol, length);
}

export function getSized(words: Int32Array, bytes: Uint8Array): number {
  return getBits(words, bytes, getBits(words, bytes, LENGTH_BITS));
}
