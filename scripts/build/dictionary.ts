// Compresses pieces for the kernel to expand. Each piece stands alone, and all share one dictionary: the commonest pair
// of symbols becomes a symbol, again and again, as in "Offline Dictionary-Based Compression" by Larsson and Moffat.
import assert from "node:assert/strict";
import { CODE_LENGTHS, expand, NO_HALF, SYMBOL_BYTES } from "../../firmware/kernel/text.ts";
import { BYTES, type Pair, respell, usesOf } from "./spelling.ts";

/** A rarer pair costs more in the dictionary than it saves. */
const LEAST_USES = 3;

export interface Compressed {
  dictionary: Buffer;
  pieces: Buffer[];
}

/** Replaces pairs in `texts`, and returns them: the first is the symbol after the last byte. */
function pairUp(texts: number[][]): Pair[] {
  const pairs: Pair[] = [];
  while (BYTES + pairs.length < NO_HALF) {
    const counts = new Map<number, number>();
    let [best, most] = [0, 0];
    for (const text of texts) {
      for (let at = 1; at < text.length; at++) {
        const key = text[at - 1] * NO_HALF + text[at];
        const count = (counts.get(key) ?? 0) + 1;
        counts.set(key, count);
        if (count > most) [best, most] = [key, count];
      }
    }
    if (most < LEAST_USES) break;
    const [first, second] = [Math.floor(best / NO_HALF), best % NO_HALF];
    for (const text of texts) {
      for (let at = text.indexOf(first); at >= 0; at = text.indexOf(first, at + 1))
        if (text[at + 1] === second) text.splice(at, 2, BYTES + pairs.length);
    }
    pairs.push([first, second]);
  }
  return pairs;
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

export function compressPieces(plain: Buffer[]): Compressed {
  const paired = plain.map((piece) => [...piece]);
  const pairs = pairUp(paired);
  const texts = respell(paired, pairs, 8 * SYMBOL_BYTES);
  const uses = usesOf(texts);
  const lengths = codeLengths(uses);
  // Those with a code come first, shortest first. The others are only halves.
  const coded = [...uses.keys()].sort((a, b) => lengths.get(a)! - lengths.get(b)! || a - b);
  const order = new Set(coded);
  for (const symbol of order) for (const half of pairs[symbol - BYTES] ?? []) order.add(half);
  const places = new Map([...order].map((symbol, place) => [symbol, place]));

  const dictionary = Buffer.alloc(2 * CODE_LENGTHS + SYMBOL_BYTES * order.size);
  for (const [symbol, place] of places) {
    const [first, second] = pairs[symbol - BYTES]?.map((half) => places.get(half)!) ?? [symbol, NO_HALF];
    dictionary.writeUIntLE(first | (second << 12), 2 * CODE_LENGTHS + SYMBOL_BYTES * place, SYMBOL_BYTES);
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
