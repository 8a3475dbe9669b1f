// Takes rows in again that have been stored before: the journal's, and those of a page whose times are corrected.
import { ChainField } from "../../format/chain.ts";
import { chainOfTag } from "../../format/chunk.ts";
import { Node, Total } from "../../format/node.ts";
import { Coder, Row, Sheet, Stop } from "../../kernel/blocks.ts";
import { type Block, wordsOf } from "../../kernel/bridge/memory.ts";
import { copyInto, createSheet } from "../../kernel/bridge/sheet.ts";
import { nextRow } from "../../kernel/decoder.ts";
import { copyRows, shiftOf } from "../../kernel/scan.ts";
import { type Reader, readNext, restOf } from "../../runtime/numbers.ts";
import { writesPlain } from "../write/coding.ts";
import { closePage, makeRoom } from "../write/pages.ts";
import { stageRow } from "../write/plain.ts";
import type { RowBuffer, Writer } from "../write/state.ts";
import { copyPiece } from "./bytes.ts";

function bufferOf(log: Writer, cursor: Block): RowBuffer | undefined {
  return log.buffers.filter((buffer) => buffer.chain[ChainField.Id] === chainOfTag(cursor[Row.Tag]))[0];
}

/**
 * Takes a slice's worth of the rows in `bytes`, each into its chain's buffer unless that has later ones.
 * Returns a `Stop`: `End` and `Malformed` mean that there are no more.
 */
export function replay(log: Writer, cursor: Block, bytes: Uint8Array): Stop {
  const expected = bufferOf(log, cursor) || log.buffers[0];
  const stop = writesPlain(log)
    ? nextRow(cursor, bytes, bytes.length)
    : copyRows(cursor, bytes, expected.page);
  if (stop !== Stop.Held && stop !== Stop.Row) return stop;
  const buffer = bufferOf(log, cursor);
  const isNew = buffer && cursor[Row.Seq] > buffer.page[Row.Seq];
  if (isNew && cursor[Row.Channels] && !writesPlain(log)) {
    if (buffer === expected) makeRoom(log, buffer, cursor);
    return stop;
  }
  if (isNew && !cursor[Row.Channels]) copyPiece(log, buffer, cursor, bytes);
  else if (isNew && writesPlain(log)) {
    const shiftMs = shiftOf(cursor);
    cursor[Row.Time] += shiftMs;
    stageRow(log, buffer, cursor);
    cursor[Row.Time] -= shiftMs;
  }
  wordsOf(cursor)[Coder.IsPending] = 0;
  return stop;
}

/** Queues a page as it was written, from its node on. */
export function requeue(log: Writer, buffer: RowBuffer, page: Reader): void {
  const node = readNext(page);
  const body = restOf(page);
  const channels = (node.length - Node.Channels) / Total.Fields;
  const sheet = (buffer.page = createSheet(buffer.page, channels, body.length));
  sheet.set(node, sheet[Sheet.NodeAt]);
  copyInto(sheet, sheet[Sheet.End], body);
  sheet[Sheet.End] += body.length;
  sheet[Row.Seq] = node[Node.LastSeq];
  sheet[Row.Channels] = channels;
  closePage(log, buffer);
}
