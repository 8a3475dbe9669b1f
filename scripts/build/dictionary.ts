// Compresses pieces for the kernel to expand. Each piece stands alone, and all share one dictionary: the commonest pair
// of symbols becomes a symbol, again and again, as in "Offline Dictionary-Based Compression" by Larsson and Moffat.
import assert from "node:assert/strict";
import { CODE_LENGTHS, expand, HALF_BITS, NO_HALF } from "../../firmware/kernel/text.ts";
import { BYTES, type Pair, respell, usesOf } from "./spelling.ts";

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

/** Huffman's, by symbol. If one would be too long, rare symbols are taken to be less so. */
function codeLengths(uses: Map<number, number>): Map<number, number> {
  for (let least = 1; ; least *= 2) {
    const lengths = new Map([...uses.keys()].map((symbol) => [symbol, uses.size > 1 ? 0 : 1]));
    const trees = [...uses].map(([symbol, count]) => ({ weight: Math.max(count, least), symbols: [symbol] }));
    while (trees.length > 1) {
      const [a, b] = trees.sort((x, y) => y.weight - x.weight).splice(-2);
      trees.push({ weight: a.weight + b.weight, symbols: [...a.symbols, ...b.symbols] });
      for (const symbol of trees.at(-1)!.symbols) lengths.set(symbol, lengths.get(symbol)! + 1);
    }
    if (Math.max(...lengths.values()) <= CODE_LENGTHS) return lengths;
  }
}

export function compressPieces(plain: Buffer[], leastUses = LEAST_USES): Compressed {
  const pairs: Pair[] = [];
  let texts = plain.map((piece) => [...piece]);
  for (let pass = 0; pass < PASSES; pass++) {
    pairUp(texts, pairs, leastUses);
    texts = respell(texts, pairs, 2 * HALF_BITS);
  }
  const uses = usesOf(texts);
  const lengths = codeLengths(uses);
  // Those with a code come first, shortest first. The others are only halves.
  const coded = [...uses.keys()].sort((a, b) => lengths.get(a)! - lengths.get(b)! || a - b);
  const order = new Set(coded);
  for (const symbol of order) for (const half of pairs[symbol - BYTES] ?? []) order.add(half);
  if (order.size >= NO_HALF) return compressPieces(plain, leastUses + 1);
  const places = new Map([...order].map((symbol, place) => [symbol, place]));

  const dictionary = Buffer.alloc(2 * CODE_LENGTHS + ((2 * HALF_BITS * order.size) >> 3) + OVERREAD_BYTES);
  for (const [symbol, place] of places) {
    const [first, second] = pairs[symbol - BYTES]?.map((half) => places.get(half)!) ?? [symbol, NO_HALF];
    const halves = first | (second << HALF_BITS);
    for (let bit = 0, at = 16 * CODE_LENGTHS + 2 * HALF_BITS * place; bit < 2 * HALF_BITS; bit++, at++)
      dictionary[at >> 3] |= ((halves >> bit) & 1) << (at & 7);
  }
  const codes = new Map<number, string>();
  let [code, length] = [0, 1];
  for (const symbol of coded) {
    code <<= lengths.get(symbol)! - length;
    length = lengths.get(symbol)!;
    codes.set(symbol, (code++).toString(2).padStart(length, "0"));
    dictionary.writeUInt16LE(dictionary.readUInt16LE(2 * (length - 1)) + 1, 2 * (length - 1));
  }

  const pieces = texts.map((text, at) => {
    const bits = text.map((symbol) => codes.get(symbol)).join("");
    const piece = Buffer.alloc(Math.ceil(bits.length / 8));
    [...bits].forEach((bit, place) => (piece[place >> 3] |= Number(bit) << (place & 7)));
    const out = Buffer.alloc(plain[at].length);
    expand(dictionary, piece, 0, out, out.length);
    assert(out.equals(plain[at]), "A piece does not expand to what it was");
    return piece;
  });
  return { dictionary, pieces };
}
