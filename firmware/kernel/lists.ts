// Lists of whole numbers as bytes. Each number is signed LEB128, and a list starts with its length. One that is as
// long as its base starts with -1 - k instead: its first k numbers are the base's, and the rest are differences.
import type { List, Wide } from "./bridge/memory.ts";

export const MOST_NUMBER_BYTES = 9;

/** Returns the place after it. */
export function writeNumber(bytes: Uint8Array, at: number, number: Wide): number {
  while (number > 63 || number < -64) {
    bytes[at++] = number | 128;
    number = Math.floor(number / 128);
  }
  bytes[at] = number & 127;
  return at + 1;
}

/** The place after the number at `at`, or -1 if there is none before `end`. */
export function afterNumber(bytes: Uint8Array, at: number, end: number): number {
  end = Math.min(end, at + MOST_NUMBER_BYTES);
  while (at >= 0 && at < end) if (bytes[at++] < 128) return at;
  return -1;
}

export function readNumber(bytes: Uint8Array, at: number, after: number): Wide {
  let number: Wide = (bytes[--after] ^ 64) - 64;
  while (after > at) number = number * 128 + (bytes[--after] & 127);
  return number;
}

/**
 * Reads the list at `at` into so many places of `list`, from `first` on, which hold its base if it has one.
 * Returns the place after it, or -1.
 */
export function readInto(
  bytes: Uint8Array,
  at: number,
  end: number,
  list: List,
  first: number,
  length: number,
): number {
  let lead = 0;
  for (let place = -1; place < length; place++) {
    if (place < -1 - lead) continue;
    const after = afterNumber(bytes, at, end);
    if (after < 0) return after;
    const number = readNumber(bytes, at, after);
    if (place >= 0) list[first + place] = lead < 0 ? list[first + place] + number : number;
    else if ((lead = number | 0) >= 0 ? lead !== length : -1 - lead > length) return -1;
    at = after;
  }
  return at;
}

/** The number that the list at `at` starts with, or 0 if it cannot be one. */
export function leadOf(bytes: Uint8Array, at: number, end: number): number {
  const after = afterNumber(bytes, at, Math.min(end, at + 3));
  const lead = after < 0 ? 0 : readNumber(bytes, at, after) | 0;
  return lead < end ? lead : 0;
}

/** @entry */
export function listLead(bytes: Uint8Array, at: number): number {
  return leadOf(bytes, at, bytes.length);
}

/**
 * Like `readInto`, but what is no such list gives a place beyond the end of the bytes.
 * @entry
 */
export function readList(bytes: Uint8Array, at: number, list: List): number {
  const after = readInto(bytes, at, bytes.length, list, 0, list.length);
  return after < 0 ? bytes.length + 1 : after;
}

/**
 * Returns how many bytes of `out` the list takes. It needs `MOST_NUMBER_BYTES` for each number, and for its length.
 * @entry
 */
export function writeList(list: List, base: List, out: Uint8Array): number {
  const length = list.length;
  const hasBase = base.length === length && length > 0;
  let place = 0;
  while (hasBase && place < length && list[place] === base[place]) place++;
  let at = writeNumber(out, 0, hasBase ? -1 - place : length);
  for (; place < length; place++)
    at = writeNumber(out, at, hasBase ? list[place] - base[place] : list[place]);
  return at;
}
