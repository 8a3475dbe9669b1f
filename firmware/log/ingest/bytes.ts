// @module varve-bytes optional
// Takes in raw bytes. Their streams share pages, so that one write meets the deadlines of them all.
import { type Done, fault, type VarveError } from "../../../hal/errors.ts";
import { type Bytes, E, ON_BOARD } from "../../../hal/natives.ts";
import { ChainField } from "../../format/chain.ts";
import { Chunk, Piece } from "../../format/chunk.ts";
import { StreamField, WhenFull } from "../../format/map.ts";
import { Cursor, Row } from "../../kernel/blocks.ts";
import type { Block } from "../../kernel/bridge/memory.ts";
import { headerAt } from "../../kernel/bridge/sheet.ts";
import { arrayOf } from "../../runtime/numbers.ts";
import { addChunk, type Sealed } from "../write/chunks.ts";
import { closePage } from "../write/pages.ts";
import type { LogStream, RowBuffer, Writer } from "../write/state.ts";
import { isTime, objection, refuse, taken } from "./admit.ts";

/** A request is split only if its first piece would hold at least this much. */
const LEAST_PIECE_BYTES = 16;

/** Returns whose `whenFull` the stream's goes to: the carrier stops if any of its streams does. */
export function carry(log: Writer, stream: LogStream, carrier: LogStream): LogStream {
  const isFirst = !log.streams.some((other) => other.carrier);
  stream.carrier = carrier;
  return !isFirst && carrier.fields[StreamField.WhenFull] === WhenFull.Stop ? stream : carrier;
}

function pieceOf(header: number[], data: Bytes): Sealed {
  const seq = header[Chunk.Seq];
  return { header, data, node: [0, 0, 0, 1, 0, seq, seq, header[Chunk.Time], header[Chunk.Time]] };
}

/** Takes the piece that a cursor in `bytes` holds. */
export function copyPiece(log: Writer, buffer: RowBuffer, cursor: Block, bytes: Uint8Array): void {
  const header = arrayOf(cursor.subarray(headerAt(cursor), headerAt(cursor) + Piece.Fields));
  const end = cursor[Cursor.At];
  const piece = pieceOf(header, E.toString(bytes.subarray(end - header[Piece.Length], end)));
  while (addChunk(log, buffer, piece) < 0) closePage(log, buffer);
}

function misfit(values: ArrayLike<number> | string): VarveError | void {
  // Only on the host can a string hold more than bytes.
  if (typeof values === "string")
    return ON_BOARD || E.toString(E.toUint8Array(values)) === values
      ? undefined
      : fault("RANGE", "not bytes");
  for (let at = values instanceof Uint8Array ? 0 : values.length; at--;)
    if ((values[at] & 255) !== values[at]) return fault("RANGE", "byte " + at + " is " + values[at]);
}

/** Takes all of the request, or none. */
export function appendBytes(
  log: Writer,
  stream: LogStream,
  values: ArrayLike<number> | string,
  timeMs: number,
  allowedMs: number,
  done?: Done,
): boolean {
  const carrier = stream.carrier!;
  const buffer = carrier.buffers[0];
  let length = typeof values === "string" || values instanceof Object ? values.length : -1;
  const error =
    objection(log, stream, length, allowedMs, done) ||
    (!(length > 0)
      ? fault("BAD_ARGUMENT", "values")
      : isTime(timeMs)
        ? misfit(values)
        : fault("RANGE", "time"));
  if (error) return refuse(log, stream, 1, error, done);

  carrier.levels ||= [];
  const tag = stream.tag! + buffer.chain[ChainField.Id];
  for (let rest = E.toString(values), before = 0; rest;) {
    const header = [tag, carrier.lane[Row.Seq] + 1, timeMs, 0, 1, length, before, +(length < rest.length)];
    const spareBytes = addChunk(log, buffer, pieceOf(header, rest.substr(0, length)));
    if (spareBytes >= 0) {
      carrier.lane[Row.Seq]++;
      rest = rest.substr(length);
      before++;
    } else if ((length += spareBytes) >= LEAST_PIECE_BYTES) continue;
    if (rest || spareBytes < 2 * LEAST_PIECE_BYTES) closePage(log, buffer);
    length = rest.length;
  }
  return taken(log, stream, timeMs, allowedMs, done);
}
