// Expands a piece of the firmware's own JavaScript, which a board with little Storage keeps compressed. A piece is a
// run of Huffman codes. Each names a symbol of the dictionary: a byte, or a pair of symbols. The build writes both, and
// checks every piece with this code.

/** The dictionary starts with how many codes there are of each length from 1, in 16 bits each. */
export const CODE_LENGTHS = 16;
/** Then each symbol has its two halves, of so many bits each. The second is `NO_HALF` if the first is a byte. */
export const HALF_BITS = 11;
export const NO_HALF = (1 << HALF_BITS) - 1;

function halfAt(dictionary: Uint8Array, half: number): number {
  const bit = 16 * CODE_LENGTHS + HALF_BITS * half;
  const at = bit >> 3;
  return ((dictionary[at] | (dictionary[at + 1] << 8) | (dictionary[at + 2] << 16)) >> (bit & 7)) & NO_HALF;
}

function putSymbol(dictionary: Uint8Array, symbol: number, out: Uint8Array, at: number): number {
  for (;;) {
    const first = halfAt(dictionary, 2 * symbol);
    symbol = halfAt(dictionary, 2 * symbol + 1);
    if (symbol === NO_HALF) {
      out[at] = first;
      return at + 1;
    }
    at = putSymbol(dictionary, first, out, at);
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
  for (let at = 0; at < length;) {
    let symbol = 0;
    // Codes of one length are consecutive numbers, and follow those that are shorter.
    for (let code = 0, place = 0; ; place += 2, bit++) {
      const count = dictionary[place] | (dictionary[place + 1] << 8);
      code = 2 * code + ((codes[bit >> 3] >> (bit & 7)) & 1);
      symbol += Math.min(code, count);
      if ((code -= count) < 0) break;
    }
    bit++;
    at = putSymbol(dictionary, symbol, out, at);
  }
}
