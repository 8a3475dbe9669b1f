// Spells texts again with a dictionary of pairs: each in its fewest bits, and without the pairs that do not pay.

/** Symbols below this are bytes. The others are pairs, in order. */
export const BYTES = 256;
const ROUNDS = 12;
/** What a symbol that no text uses is taken to cost, so that it can come back. */
const UNUSED_BITS = 16;

export type Pair = [number, number];

interface Trie {
  symbol?: number;
  next: Map<number, Trie>;
}

export function usesOf(texts: number[][]): Map<number, number> {
  const uses = new Map<number, number>();
  for (const symbol of texts.flat()) uses.set(symbol, (uses.get(symbol) ?? 0) + 1);
  return uses;
}

function trieOf(spelt: number[][]): Trie {
  const root: Trie = { next: new Map() };
  spelt.forEach((bytes, symbol) => {
    let node = root;
    for (const byte of bytes) {
      if (!node.next.has(byte)) node.next.set(byte, { next: new Map() });
      node = node.next.get(byte)!;
    }
    node.symbol ??= symbol;
  });
  return root;
}

/** The symbols that spell `bytes` in the fewest bits, and those bits. */
function cheapest(bytes: number[], root: Trie, bitsOf: (symbol: number) => number): [number[], number] {
  const best = Array.from({ length: bytes.length + 1 }, () => ({ bits: Infinity, symbol: 0, end: 0 }));
  best[bytes.length].bits = 0;
  for (let start = bytes.length - 1; start >= 0; start--) {
    let end = start;
    for (let node = root.next.get(bytes[end++]); node; node = node.next.get(bytes[end++])) {
      const { symbol } = node;
      if (symbol === undefined) continue;
      const bits = bitsOf(symbol) + best[end].bits;
      if (bits < best[start].bits) best[start] = { bits, symbol, end };
    }
  }
  const symbols: number[] = [];
  for (let at = 0; at < bytes.length; at = best[at].end) symbols.push(best[at].symbol);
  return [symbols, best[0].bits];
}

/** `entryBits` is what a symbol costs in the dictionary, which holds those that are used and their halves. */
export function respell(texts: number[][], pairs: Pair[], entryBits: number): number[][] {
  const spelt = Array.from({ length: BYTES }, (_, byte) => [byte]);
  for (const [first, second] of pairs) spelt.push([...spelt[first], ...spelt[second]]);
  const plain = texts.map((text) => text.flatMap((symbol) => spelt[symbol]));
  const root = trieOf(spelt);
  const dropped = new Set<number>();

  for (let round = 0; round < ROUNDS; round++) {
    const uses = usesOf(texts);
    const total = texts.flat().length;
    const kept = new Set(uses.keys());
    const parents = new Map<number, number>();
    for (const symbol of kept) {
      for (const half of pairs[symbol - BYTES] ?? []) {
        kept.add(half);
        parents.set(half, (parents.get(half) ?? 0) + 1);
      }
    }
    const bitsOf = (symbol: number): number => {
      if (symbol >= BYTES && (dropped.has(symbol) || !kept.has(symbol))) return Infinity;
      return uses.has(symbol) ? Math.log2(total / uses.get(symbol)!) : UNUSED_BITS;
    };
    /** Dropping a pair also drops the halves that only it needs. */
    const freedBy = (symbol: number): number =>
      (pairs[symbol - BYTES] ?? [])
        .filter((half) => !uses.has(half) && parents.get(half) === 1)
        .reduce((bits, half) => bits + freedBy(half), entryBits);
    const losses = [...uses]
      .filter(([symbol]) => symbol >= BYTES && !parents.has(symbol))
      .map(([symbol, count]) => {
        const [, without] = cheapest(spelt[symbol], root, (other) =>
          other === symbol ? Infinity : bitsOf(other),
        );
        return { symbol, bits: freedBy(symbol) - count * (without - bitsOf(symbol)) };
      })
      .filter(({ bits }) => bits > 0)
      .sort((a, b) => b.bits - a.bits);
    // Pairs stand in for each other, so only the worse half go at a time.
    for (const { symbol } of losses.slice(0, Math.ceil(losses.length / 2))) dropped.add(symbol);
    texts = plain.map((bytes) => cheapest(bytes, root, bitsOf)[0]);
  }
  return texts;
}
