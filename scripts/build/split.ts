// Takes the linked and minified script apart again, into one file for each module. The core's file holds what runs
// when it is required, then its pieces, and a table that says where every piece is. If some are compressed, that
// table stands between its own length and their dictionary.
import { parse, type AnyNode, type CallExpression, type Node } from "acorn";
import { simple } from "acorn-walk";
import MagicString from "magic-string";
import { ENTRY_BYTES, FILE_BITS, LENGTH_BITS, OFFSET_BITS, WORD_BYTES } from "../../firmware/format/piece.ts";
import { Failure } from "../cli/errors.ts";
import { compressPieces } from "./dictionary.ts";
import { CORE, type ModuleSpec } from "./manifest.ts";
import { GATE, MAKE, PIECE } from "./pieces.ts";
import type { StorageFile } from "./storage-file.ts";
import { tokenise, tokeniseApart, tokeniseValue } from "./tokenise.ts";

/** The loader's variables, which every piece can see. No other variable may have these names. */
export const LOADER_NAMES = [MAKE, GATE, "_", "_1", "_2"];

/** A compressed piece is expanded into RAM, so a longer one is left as it is. */
const MOST_EXPANDED_BYTES = 1500;
/** Espruino takes this for the end of the code. */
const END = Buffer.of(0);
const SCOPE = '["\\xffsco"]';

/**
 * `eval` runs in the scope that it is called from, and a part of a Storage file is no copy. Where pieces are compressed
 * the kernel makes them, once it has been opened: see glue.c. It is given this scope by Espruino's hidden name for it.
 * Native code can only set a field that is there or is inherited, so all functions inherit an unused one of that name.
 */
function loader(files: ModuleSpec[], tablesBytes: number, isCompressed: boolean): string {
  const names = files.map(({ name }) => name.replace(CORE + "-", "-").replace(CORE, "")).join();
  const prefix = files.every(({ name }) => name.startsWith(CORE)) ? `"${CORE}"` : `(_1[_2]<"."?"${CORE}":"")`;
  const start = `var _1="${names}".split(",");for(var _2=_1.length;_2--;)_1[_2]=require("Storage").read(${prefix}+_1[_2]);`;
  const tables = `_1[0].substr(-${tablesBytes})`;
  if (isCompressed)
    return (
      `${start}_2=${tables};var ${MAKE}=function(_){Function.prototype${SCOPE}=0;` +
      `${MAKE}=${GATE}.bind(_2,_1,${MAKE}${SCOPE},E.toFlatString);return ${MAKE}(_)};`
    );
  const file = `_1[${2 ** FILE_BITS - 1}&(_=_2[_])]`;
  const text = `${file}.substr(_>>${FILE_BITS}&${2 ** OFFSET_BITS - 1},${WORD_BYTES}*(_>>${FILE_BITS + OFFSET_BITS}))`;
  return `${start}_2=new Int32Array(E.toArrayBuffer(${tables}));var ${MAKE}=function(_){return eval(${text})};`;
}

interface Piece {
  id: number;
  code: string;
}

type Maybe = AnyNode | null | undefined;

const idOf = (node: Maybe): number | undefined =>
  node?.type === "CallExpression" && node.callee.type === "Identifier" && node.callee.name === PIECE
    ? Number((node.arguments[0] as { raw: string }).raw)
    : undefined;

/** Gives the pieces, and the code that is left without them. */
function extract(code: string): { pieces: Piece[]; rest: string } {
  const text = new MagicString(code);
  const pieces: Piece[] = [];
  /** Removes the items of a list that are pieces, and the whole if they all are. */
  function drop(whole: Node, items: Node[], values: Maybe[]): void {
    const lastKept = values.map(idOf).lastIndexOf(undefined);
    if (lastKept < 0) return void text.remove(whole.start, whole.end);
    items.forEach((item, at) => {
      if (at > lastKept) text.remove(items[at - 1].end, item.end);
      else if (idOf(values[at]) !== undefined) text.remove(item.start, items[at + 1].start);
    });
  }
  simple(parse(code, { ecmaVersion: 5 }), {
    CallExpression(call: CallExpression) {
      const [id, [, value]] = [idOf(call), call.arguments];
      if (id !== undefined) pieces.push({ id, code: code.slice(value.start, value.end) });
    },
    ExpressionStatement(node) {
      const items =
        node.expression.type === "SequenceExpression" ? node.expression.expressions : [node.expression];
      drop(node, items, items);
    },
    VariableDeclaration: (node) =>
      drop(
        node,
        node.declarations,
        node.declarations.map(({ init }) => init),
      ),
  });
  return { pieces, rest: text.toString().replace(/;$/, "") };
}

export interface Placing {
  /** They start with the core. */
  specs: ModuleSpec[];
  /** Those that `require` can load. Each one's exports come from the piece numbered as its place here. */
  required: ModuleSpec[];
  ownerOf(id: number): ModuleSpec;
  /** Its name in the source. */
  nameOf(id: number): string;
  mayCompress(id: number): boolean;
}

export function split(
  code: string,
  { specs, required, ownerOf, nameOf, mayCompress }: Placing,
): StorageFile[] {
  const extracted = extract(code);
  const pieces = extracted.pieces.map((piece) => {
    const bytes = tokeniseValue(piece.code);
    return { ...piece, bytes, length: Math.ceil(bytes.length / WORD_BYTES) };
  });
  const chosen = pieces.filter((piece) => {
    // The kernel may have to give a piece's code as a C string.
    const fits =
      mayCompress(piece.id) && piece.bytes.length <= MOST_EXPANDED_BYTES && !piece.bytes.includes(0);
    const apart = fits && tokeniseApart(piece.code);
    if (apart) piece.bytes = apart;
    return apart;
  });
  const compressed = chosen.length ? compressPieces(chosen.map(({ bytes }) => bytes)) : undefined;
  chosen.forEach((piece, at) =>
    Object.assign(piece, { bytes: compressed!.pieces[at], length: -piece.bytes.length }),
  );

  const table = Buffer.alloc(ENTRY_BYTES * pieces.length);
  const dictionaryAt = Buffer.from(Int32Array.of(ENTRY_BYTES + table.length).buffer);
  const tables = compressed ? [dictionaryAt, table, compressed.dictionary] : [table];
  const piecesOf = (spec: ModuleSpec): typeof pieces => pieces.filter(({ id }) => ownerOf(id) === spec);
  const used = specs.filter((spec, at) => !at || piecesOf(spec).length);
  const files = used.map((spec, file): StorageFile => {
    const place = required.indexOf(spec);
    const own = place < 0 ? "" : `exports=require("${CORE}").${MAKE}(${place})()`;
    const start = file ? own : loader(used, Buffer.concat(tables).length, !!compressed) + extracted.rest;
    let bytes = start ? Buffer.concat([tokenise(start), END]) : Buffer.alloc(0);
    for (const { id, length, bytes: piece } of piecesOf(spec)) {
      if (file >> FILE_BITS || bytes.length >> OFFSET_BITS || Math.abs(length) >> (LENGTH_BITS - 1)) {
        throw new Failure(`${spec.name} is too large, or one module too many, for the core's table`);
      }
      table.writeInt32LE(
        file | (bytes.length << FILE_BITS) | (length << (FILE_BITS + OFFSET_BITS)),
        ENTRY_BYTES * id,
      );
      bytes = Buffer.concat(length > 0 && piece.length % WORD_BYTES ? [bytes, piece, END] : [bytes, piece]);
    }
    const lines = [
      ...(start ? [start + ";"] : []),
      ...piecesOf(spec).map(({ id, code }) => `/* ${id} ${nameOf(id)} */(${code});`),
    ];
    return { name: spec.name, code: lines.join("\n"), bytes };
  });
  files[0].bytes = Buffer.concat([files[0].bytes, ...tables]);
  return files;
}
