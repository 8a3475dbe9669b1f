// Expands a piece of the firmware's own JavaScript, which a board with little Storage keeps compressed. A piece is a
// run of Huffman codes. Each names a symbol of the dictionary: a byte, or a pair of symbols. There are two tables of
// codes, because what follows a value is seldom what follows an operator, and each byte says which is used next.
// The build writes all of this, and checks every piece with this code.

/** The dictionary starts with the tables. Each has its first symbol, then how many codes there are of each length from 1. */
export const CODE_LENGTHS = 16;
export const TABLE_BYTES = 2 * (1 + CODE_LENGTHS);
/** Then each symbol has its two halves, of so many bits each. The second is `NO_HALF` if the first is a byte. */
export const HALF_BITS = 11;
export const NO_HALF = (1 << HALF_BITS) - 1;
/** Above a byte stand the next table and this flag. A symbol without it only changes the table. */
export const IS_KEPT = 512;

function halfAt(dictionary: Uint8Array, half: number): number {
  const bit = 16 * TABLE_BYTES + HALF_BITS * half;
  const at = bit >> 3;
  return ((dictionary[at] | (dictionary[at + 1] << 8) | (dictionary[at + 2] << 16)) >> (bit & 7)) & NO_HALF;
}

/** Returns twice the place after it, plus the next table. */
function putSymbol(dictionary: Uint8Array, symbol: number, out: Uint8Array, at: number): number {
  for (;;) {
    const first = halfAt(dictionary, 2 * symbol);
    symbol = halfAt(dictionary, 2 * symbol + 1);
    if (symbol === NO_HALF) {
      out[at] = first;
      return 2 * at + (first >> 8);
    }
    at = putSymbol(dictionary, first, out, at) >> 1;
  }
}

/** Fills `length` bytes of `out` from the codes that start at the byte `from`. */
export function expand(
  dictionary: Uint8Array,
  codes: Uint8Array,
  from: number,
  out: Uint8Array,
  length: number,
): void {
  let bit = 8 * from;
  for (let next = 0; next >> 1 < length;) {
    let place = TABLE_BYTES * (next & 1);
    let symbol = dictionary[place] | (dictionary[place + 1] << 8);
    // Codes of one length are consecutive numbers, and follow those that are shorter.
    for (let code = 0; code >= 0; bit++) {
      place += 2;
      const count = dictionary[place] | (dictionary[place + 1] << 8);
      code = 2 * code + ((codes[bit >> 3] >> (bit & 7)) & 1);
      symbol += Math.min(code, count);
      code -= count;
    }
    next = putSymbol(dictionary, symbol, out, next >> 1);
  }
}
