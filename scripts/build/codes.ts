// Gives each symbol of the compressed pieces a Huffman code, in one of two tables. The byte before a symbol says which
// table is expected. If the symbol is in the other, a switch comes first.
import { CODE_LENGTHS } from "../../firmware/kernel/text.ts";
import { BYTES, type Pair, usesOf } from "./spelling.ts";

/** The symbols that switch to each table. */
export const SWITCHES = [-1, -2];
/** The first guess at the bytes that lead to the second table. */
const ENDS_VALUE = /[\w$)\]]/;
const ROUNDS = 3;

export interface Codes {
  /** By symbol, shortest first. */
  tables: Map<number, string>[];
  /** By byte. */
  tableAfter: number[];
  /** Each text in ones and zeros. */
  bits: string[];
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

/** Codes of one length are consecutive numbers, and follow those that are shorter. */
function canonical(lengths: Map<number, number>): Map<number, string> {
  const codes = new Map<number, string>();
  let [code, before] = [0, 1];
  for (const [symbol, length] of [...lengths].sort((a, b) => a[1] - b[1] || a[0] - b[0])) {
    code <<= length - before;
    before = length;
    codes.set(symbol, (code++).toString(2).padStart(length, "0"));
  }
  return codes;
}

/** For each key, the table that most of its votes name. */
function majorities(votes: [key: number, table: number][]): number[] {
  const leads: number[] = [];
  for (const [key, table] of votes) leads[key] = (leads[key] ?? 0) + (table ? 1 : -1);
  return leads.map((lead) => +(lead > 0));
}

export function chooseCodes(texts: number[][], pairs: Pair[]): Codes {
  const lastByteOf = (symbol: number): number =>
    symbol < BYTES ? symbol : lastByteOf(pairs[symbol - BYTES][1]);
  const followers = texts.flatMap((text) =>
    text.slice(1).map((symbol, at) => [lastByteOf(text[at]), symbol]),
  );
  let tableAfter = Array.from({ length: BYTES }, (_, byte) => +ENDS_VALUE.test(String.fromCharCode(byte)));
  /** A text starts in the first table. */
  const expectedAt = (text: number[], at: number): number => at && tableAfter[lastByteOf(text[at - 1])];
  let tableOf: number[] = [];
  for (let round = 0; round < ROUNDS; round++) {
    if (round)
      tableAfter = Object.assign(
        tableAfter,
        majorities(followers.map(([byte, symbol]) => [byte, tableOf[symbol]])),
      );
    tableOf = majorities(
      texts.flatMap((text) => text.map((symbol, at): [number, number] => [symbol, expectedAt(text, at)])),
    );
  }

  SWITCHES.forEach((symbol, table) => (tableOf[symbol] = 1 - table));
  const switched = texts.map((text) =>
    text.flatMap((symbol, at) =>
      tableOf[symbol] === expectedAt(text, at) ? [symbol] : [SWITCHES[tableOf[symbol]], symbol],
    ),
  );
  const uses = [...usesOf(switched)];
  const tables = [0, 1].map((table) =>
    canonical(codeLengths(new Map(uses.filter(([symbol]) => tableOf[symbol] === table)))),
  );
  const bits = switched.map((text) => text.map((symbol) => tables[tableOf[symbol]].get(symbol)).join(""));
  return { tables, tableAfter, bits };
}
