// @module varve-bytes optional
// Puts requests of raw bytes together again.
import { E } from "../../../hal/natives.ts";
import { Piece, schemaOfTag } from "../../format/chunk.ts";
import { Cursor, Match, Row, RowUse } from "../../kernel/blocks.ts";
import { listOf } from "../../kernel/bridge/memory.ts";
import { headerAt } from "../../kernel/bridge/sheet.ts";
import { matchNode } from "../../kernel/scan.ts";
import { aimAtRow } from "./lens.ts";
import { type Search, show, type Walk } from "./state.ts";

/**
 * Takes the piece in the walk's cursor. After a request's last piece, the search is given the request or its node.
 * One that lacks a piece, as one that a cut tore does, never comes back.
 */
export function assemble(search: Search, walk: Walk): void {
  const cursor = walk.cursor!;
  const header = cursor.subarray(headerAt(cursor));
  const before = header[Piece.Before];
  const last = cursor[Row.Seq];
  if (!before) walk.data = "";
  else if (last !== walk.pieceSeq! + 1) return;
  walk.pieceSeq = last;
  walk.data += E.toString(walk.bytes!.subarray(cursor[Cursor.At] - header[Piece.Length], cursor[Cursor.At]));
  if (header[Piece.More]) return;

  const seq = (cursor[Row.Seq] = last - before);
  const timeMs = aimAtRow(search, cursor);
  const node = listOf([schemaOfTag(cursor[Row.Tag]), 0, 0, 1, 0, seq, seq, timeMs, timeMs]);
  if (matchNode(search.lens, node) === Match.None) return;
  if (search.use === RowUse.Give) search.onRow!(search, cursor, timeMs, E.toUint8Array(walk.data!));
  else show(search, node, true, true);
}
