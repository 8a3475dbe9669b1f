// Takes the linked and minified script apart again, into one file for each module. The core's file holds what runs
// when it is required, then its pieces, the dictionary of those that are compressed, and a table that says where every piece is.
import { parse, type AnyNode, type CallExpression, type Node } from "acorn";
import { simple } from "acorn-walk";
import MagicString from "magic-string";
import { Failure } from "../cli/errors.ts";
import { compressPieces } from "./dictionary.ts";
import { CORE, type ModuleSpec } from "./manifest.ts";
import { GATE, MAKE, PIECE } from "./pieces.ts";
import type { StorageFile } from "./storage-file.ts";
import { tokenise, tokeniseValue } from "./tokenise.ts";

/** The loader's variables, which every piece can see. No other variable may have these names. */
export const LOADER_NAMES = [MAKE, GATE, "_", "_1", "_2", "_3"];

/**
 * An entry of the table is 32 bits: the file, the piece's offset there, and its length. That is negative if the piece is
 * compressed. Otherwise it counts words, and a piece that does not fill its last one is followed by END.
 */
const [FILE_BITS, OFFSET_BITS, LENGTH_BITS] = [5, 15, 12];
const ENTRY_BYTES = 4;
const WORD_BYTES = 4;
/** A compressed piece is expanded into RAM, so a longer one is left as it is. */
const MOST_EXPANDED_BYTES = 1500;
/** Espruino takes this for the end of the code. */
const END = Buffer.of(0);

/** `eval` runs in the scope that it is called from, and a part of a Storage file is no copy. */
function loader(files: ModuleSpec[], pieces: number, dictionaryBytes: number): string {
  const names = files.map(({ name }) => name.replace(CORE + "-", "-").replace(CORE, "")).join();
  const prefix = files.every(({ name }) => name.startsWith(CORE)) ? `"${CORE}"+_` : `_<"."?"${CORE}"+_:_`;
  const [file, offset, length] = [
    `_1[${2 ** FILE_BITS - 1}&_]`,
    `_>>${FILE_BITS}&${2 ** OFFSET_BITS - 1}`,
    `_>>${FILE_BITS + OFFSET_BITS}`,
  ];
  const plain = `${file}.substr(${offset},${WORD_BYTES}*(${length}))`;
  const text = dictionaryBytes
    ? `(_=_2[_])<0?${GATE}(${length},${file},${offset},_3):${plain}`
    : plain.replace("&_", "&(_=_2[_])");
  return (
    `var _1="${names}".split(",").map(function(_){return require("Storage").read(${prefix})}),` +
    `_2=new Int32Array(E.toArrayBuffer(_1[0].substr(-${ENTRY_BYTES * pieces}))),` +
    (dictionaryBytes ? `_3=_1[0].substr(-${ENTRY_BYTES * pieces + dictionaryBytes}),` : "") +
    `${MAKE}=function(_){return eval(${text})};`
  );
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
  mayCompress(id: number): boolean;
}

export function split(code: string, { specs, required, ownerOf, mayCompress }: Placing): StorageFile[] {
  const extracted = extract(code);
  const pieces = extracted.pieces.map((piece) => {
    const bytes = tokeniseValue(piece.code);
    return { ...piece, bytes, length: Math.ceil(bytes.length / WORD_BYTES) };
  });
  // The kernel gives a piece as a C string.
  const chosen = pieces.filter(
    ({ id, bytes }) => mayCompress(id) && bytes.length <= MOST_EXPANDED_BYTES && !bytes.includes(0),
  );
  const compressed = chosen.length ? compressPieces(chosen.map(({ bytes }) => bytes)) : undefined;
  chosen.forEach((piece, at) =>
    Object.assign(piece, { bytes: compressed!.pieces[at], length: -piece.bytes.length }),
  );
  const dictionary = compressed?.dictionary ?? Buffer.alloc(0);

  const table = Buffer.alloc(ENTRY_BYTES * pieces.length);
  const piecesOf = (spec: ModuleSpec): typeof pieces => pieces.filter(({ id }) => ownerOf(id) === spec);
  const used = specs.filter((spec, at) => !at || piecesOf(spec).length);
  const files = used.map((spec, file): StorageFile => {
    const place = required.indexOf(spec);
    const own = place < 0 ? "" : `exports=require("${CORE}").${MAKE}(${place})()`;
    const start = file ? own : loader(used, pieces.length, dictionary.length) + extracted.rest;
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
      ...piecesOf(spec).map(({ id, code }) => `/*${id}*/(${code});`),
    ];
    return { name: spec.name, code: lines.join("\n"), bytes };
  });
  files[0].bytes = Buffer.concat([files[0].bytes, dictionary, table]);
  return files;
}
