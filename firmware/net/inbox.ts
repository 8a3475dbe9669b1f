// @module varve-net optional
// Takes frames apart, one frame at a time and one step in each slice: a full frame is several slices' work.
import type { Bytes } from "../../hal/natives.ts";
import { Address } from "../../hal/radio.ts";
import { readerOf, unpack } from "../runtime/numbers.ts";
import type { Letter, Mesh } from "./mesh.ts";
import { Kind, numbersEnd, recordEnd } from "./messages.ts";
import { flush } from "./outbox.ts";
import { actOn, passOn } from "./relay.ts";
import { meet } from "./routes.ts";
import { soon } from "./slices.ts";
import { markTrail } from "./trail.ts";

/** A longer record is unpacked in two halves. */
const SLICE_BYTES = 56;

/** Cuts the letter into records, from `at` on. None is acted on until all are known to be whole. */
export function digest(mesh: Mesh, letter: Letter, at: number, records: Bytes[]): void {
  const rest = letter.bytes.substr(at);
  const end = recordEnd(letter.kind, rest);
  if (!end) {
    mesh.malformed++;
    return finish(mesh, letter);
  }
  records.push(rest.substr(0, end));
  soon(mesh, () =>
    end < rest.length ? digest(mesh, letter, at + end, records) : read(mesh, letter, records),
  );
}

function read(mesh: Mesh, letter: Letter, records: Bytes[]): void {
  const kind = letter.kind;
  const bytes = records.shift()!;
  // A relay has no need to read these, and they are the longest.
  if (mesh.radio.id !== Address.Base && (kind === Kind.Summary || kind === Kind.Reply))
    passOn(mesh, kind, bytes);
  else {
    const numbers = bytes.charCodeAt(0);
    const half = bytes.length > SLICE_BYTES ? numbers >> 1 : 0;
    const middle = half ? numbersEnd(bytes, half) : 1;
    let record: number[] = [];
    if (half) soon(mesh, () => (record = unpacked(half, bytes.substring(1, middle))));
    soon(mesh, () => (record = record.concat(unpacked(numbers - half, bytes.substr(middle)))));
    if (letter.from !== undefined && (kind === Kind.Data || kind === Kind.Overdue))
      soon(mesh, () => markTrail(mesh, record, letter.from!));
    soon(mesh, () => actOn(mesh, kind, record, letter.from));
  }
  soon(mesh, () => (records.length ? read(mesh, letter, records) : finish(mesh, letter)));
}

function unpacked(numbers: number, bytes: Bytes): number[] {
  return unpack(readerOf(String.fromCharCode(numbers) + bytes));
}

function finish(mesh: Mesh, letter: Letter): void {
  if (letter.from !== undefined) meet(mesh, letter.from);
  if (letter.from !== undefined || mesh.isSliced) flush(mesh);
}
