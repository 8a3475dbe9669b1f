// Compresses pieces for the kernel to expand. Each piece stands alone, and all share one dictionary: the commonest pair
// of symbols becomes a symbol, again and again, as in "Offline Dictionary-Based Compression" by Larsson and Moffat.
import assert from "node:assert/strict";
import { expand, HALF_BITS, IS_KEPT, NO_HALF, TABLE_BYTES } from "../../firmware/kernel/text.ts";
import { chooseCodes, SWITCHES } from "./codes.ts";
import { BYTES, type Pair, respell } from "./spelling.ts";

/** A rarer pair costs more in the dictionary than it saves. */
const LEAST_USES = 3;
/** A better spelling brings new pairs to light. */
const PASSES = 2;
const MOST_SYMBOLS = 16384;
/** The kernel reads three bytes for a half. */
const OVERREAD_BYTES = 2;

export interface Compressed {
  dictionary: Buffer;
  pieces: Buffer[];
}

/** Replaces pairs in `texts`, and adds them to `pairs`, whose first is the symbol after the last byte. */
function pairUp(texts: number[][], pairs: Pair[], leastUses: number): void {
  const counts = new Map<number, number>();
  const tally = (text: number[], change: number): void => {
    for (let at = 1; at < text.length; at++) {
      const key = text[at - 1] * MOST_SYMBOLS + text[at];
      counts.set(key, (counts.get(key) ?? 0) + change);
    }
  };
  for (const text of texts) tally(text, 1);
  while (BYTES + pairs.length < MOST_SYMBOLS) {
    let [best, most] = [0, 0];
    counts.forEach((count, key) => {
      if (count > most) [best, most] = [key, count];
      else if (!count) counts.delete(key);
    });
    if (most < leastUses) break;
    const [first, second] = [Math.floor(best / MOST_SYMBOLS), best % MOST_SYMBOLS];
    for (const text of texts) {
      for (let at = text.indexOf(first); at >= 0; at = text.indexOf(first, at + 1)) {
        if (text[at + 1] !== second) continue;
        tally(text.slice(Math.max(at - 1, 0), at + 3), -1);
        text.splice(at, 2, BYTES + pairs.length);
        tally(text.slice(Math.max(at - 1, 0), at + 2), 1);
      }
    }
    pairs.push([first, second]);
  }
}

export function compressPieces(plain: Buffer[], leastUses = LEAST_USES): Compressed {
  const pairs: Pair[] = [];
  let texts = plain.map((piece) => [...piece]);
  for (let pass = 0; pass < PASSES; pass++) {
    pairUp(texts, pairs, leastUses);
    texts = respell(texts, pairs, 2 * HALF_BITS);
  }
  const { tables, tableAfter, bits } = chooseCodes(texts, pairs);
  // Those with a code come first. The others are only halves.
  const order = new Set(tables.flatMap((codes) => [...codes.keys()]));
  for (const symbol of order) for (const half of pairs[symbol - BYTES] ?? []) order.add(half);
  if (order.size >= NO_HALF) return compressPieces(plain, leastUses + 1);
  const places = new Map([...order].map((symbol, place) => [symbol, place]));

  const dictionary = Buffer.alloc(2 * TABLE_BYTES + ((2 * HALF_BITS * order.size) >> 3) + OVERREAD_BYTES);
  tables.forEach((codes, table) => {
    const head = new Uint16Array(TABLE_BYTES / 2);
    head[0] = table * tables[0].size;
    for (const code of codes.values()) head[code.length]++;
    head.forEach((number, at) => dictionary.writeUInt16LE(number, table * TABLE_BYTES + 2 * at));
  });
  for (const [symbol, place] of places) {
    const [first, second] = pairs[symbol - BYTES]?.map((half) => places.get(half)!) ?? [
      symbol < 0 ? SWITCHES.indexOf(symbol) << 8 : symbol | (tableAfter[symbol] << 8) | IS_KEPT,
      NO_HALF,
    ];
    const halves = first | (second << HALF_BITS);
    for (let bit = 0, at = 16 * TABLE_BYTES + 2 * HALF_BITS * place; bit < 2 * HALF_BITS; bit++, at++)
      dictionary[at >> 3] |= ((halves >> bit) & 1) << (at & 7);
  }

  const pieces = bits.map((text, at) => {
    const piece = Buffer.alloc(Math.ceil(text.length / 8));
    [...text].forEach((bit, place) => (piece[place >> 3] |= Number(bit) << (place & 7)));
    const out = Buffer.alloc(plain[at].length);
    expand(dictionary, piece, 0, out, out.length);
    assert(out.equals(plain[at]), "A piece does not expand to what it was");
    return piece;
  });
  return { dictionary, pieces };
}
