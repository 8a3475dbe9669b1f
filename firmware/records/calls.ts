// @module varve-records-calls cold
// Checks and carries out one call. Nothing is written before every check has passed.
import { type Done, fault, type VarveError } from "../../hal/errors.ts";
import { type Bytes, E } from "../../hal/natives.ts";
import type { Page } from "../blocks/page.ts";
import { RecordsField } from "../format/chain.ts";
import { Entry } from "../format/records.ts";
import { useChip } from "../queue/queue.ts";
import { after } from "../runtime/steps.ts";
import type { RecordInfo, RecordsStatus, RecordValues } from "./api.ts";
import { eraseAll } from "./erase.ts";
import {
  Call,
  ELEMENT_BYTES,
  MOST_ENTRY_BYTES,
  MOST_NAME_BYTES,
  type Request,
  type Shelf,
  TYPES,
} from "./layout.ts";
import { scan } from "./scan.ts";
import { readPair } from "./sheet-reader.ts";
import { type PartMaker, readPart, release, writeSheet, writeVersion } from "./sheet-writer.ts";

/** Records that one slice looks at, for each step of `Log.pace`. */
const SLICE_ENTRIES = 4;
const DEFAULT_LIMIT = 16;

/** A record where it lies. Places count from the start of its sheet. */
interface Found {
  info: RecordInfo;
  sheet: number;
  typeAt: number;
  entryAt: number;
  valuesAt: number;
  endAt: number;
}

const isWhole = (number: unknown): boolean => typeof number === "number" && number >= 0 && number % 1 === 0;

function describe(page: Page, at: number, sheet: number): Found {
  const bytes = page.bytes;
  const typeAt = bytes[at + Entry.Type];
  const nameBytes = bytes[at + Entry.NameBytes];
  const entryAt = at - page.at;
  const valuesAt = entryAt + Entry.Name + nameBytes;
  const endAt = entryAt + bytes[at] + 256 * bytes[at + 1];
  const info: RecordInfo = {
    id: new DataView(bytes.buffer, bytes.byteOffset).getUint32(at + Entry.Id, true),
    name: nameBytes ? E.toString(bytes.subarray(at + Entry.Name, at + Entry.Name + nameBytes)) : "",
    type: TYPES.split(",")[typeAt] + "Array",
    length: (endAt - valuesAt) / +ELEMENT_BYTES[typeAt],
  };
  return { info, sheet, typeAt, entryAt, valuesAt, endAt };
}

/** Shows `visit` each record, by its place in its sheet's first page, until it returns true. */
function search(
  shelf: Shelf,
  visit: (page: Page, at: number, sheet: number, id: number) => boolean | void,
  done: Done,
): void {
  const log = shelf.log;
  const parts = shelf.parts;
  const from = shelf.recent;
  let turn = 0;

  const nextSheet = (): void => {
    const pause = (next: () => void): void => useChip(log, (release) => release(), after(done, next));
    for (
      let left = 16 * SLICE_ENTRIES * log.pace;
      turn < parts.length && !parts[(from + turn) % parts.length];
      turn++
    ) {
      if (!left--) return pause(nextSheet);
    }
    if (turn === parts.length) return done();
    const sheet = (from + turn++) % parts.length;
    const walk = (page?: Page): void => {
      if (!page) {
        shelf.isScanned = false;
        return done(fault("DAMAGED", "records"));
      }
      const bytes = page.bytes;
      const view = new DataView(bytes.buffer, bytes.byteOffset);
      let at = page.at;
      const slice = (): void => {
        for (
          let left = SLICE_ENTRIES * log.pace;
          at < page.bytes.length;
          at += view.getUint16(at + Entry.Bytes, true)
        ) {
          if (!left--) return pause(slice);
          if (visit(page, at, sheet, view.getUint32(at + Entry.Id, true))) {
            shelf.recent = sheet;
            return done();
          }
        }
        nextSheet();
      };
      slice();
    };
    readPair(shelf, shelf.starts[sheet], sheet, after(done, walk));
  };
  nextSheet();
}

function list(shelf: Shelf, request: Request, done: Done<RecordInfo[]>): void {
  const above = request.from || 0;
  const limit = request.count === undefined ? DEFAULT_LIMIT : request.count;
  const batch: RecordInfo[] = [];
  const visit = (page: Page, at: number, sheet: number, id: number): void => {
    let place = batch.length;
    if (id <= above || (place === limit && id > batch[place - 1].id)) return;
    while (place && batch[place - 1].id > id) place--;
    batch.splice(place, 0, describe(page, at, sheet).info);
    if (batch.length > limit) batch.pop();
  };
  if (!isWhole(above) || !isWhole(limit) || !limit) return done(fault("RANGE", "after or limit"));
  search(shelf, visit, (error) => done(error, error ? undefined : batch));
}

function statusOf(shelf: Shelf): RecordsStatus {
  const partBytes = shelf.partBytes;
  return {
    capacityBytes: shelf.parts.length * partBytes,
    usedBytes: E.sum(shelf.parts) * partBytes,
    largestBytes: Math.min((partBytes * shelf.blockPages) / 2, MOST_ENTRY_BYTES) - Entry.Name,
  };
}

/** `shared` is a sheet with room for the entry, if there is one. */
function create(shelf: Shelf, request: Request, size: number, shared: number, done: Done<RecordInfo>): void {
  const partBytes = shelf.partBytes;
  const name = request.key as string;
  const parts = Math.ceil(size / partBytes);
  const sheet = shared < 0 ? shelf.parts.indexOf(0) : shared;
  if (shared < 0 && E.sum(shelf.parts) + parts > shelf.parts.length) {
    return done(fault("FULL", "delete records or raise capacityBytes"));
  }
  const id = ++shelf.chain[RecordsField.LastId];
  const head =
    E.toString([size, size >> 8, request.typeAt!, name.length, id, id >> 8, id >> 16, id >> 24]) + name;
  const given = head + (request.data || "");
  const make: PartMaker = (part, next) => {
    const text = given.substr(part * partBytes, partBytes);
    const whole = text + "\0".repeat(Math.min(partBytes, size - part * partBytes) - text.length);
    if (shared < 0) next(null, whole);
    else readPart(shelf, sheet, 0, (error, old) => next(error, old + whole));
  };
  const info = { id, name, type: TYPES.split(",")[request.typeAt!] + "Array", length: request.count! };
  writeSheet(shelf, sheet, parts, make, (error) => done(error, error ? undefined : info));
}

/** Reads the bytes of the record's sheet from `from` up to `to`. `opening` is the sheet's first page. */
function read(
  shelf: Shelf,
  found: Found,
  opening: Page,
  from: number,
  to: number,
  done: Done<RecordValues>,
): void {
  const partBytes = shelf.partBytes;
  const result = new Uint8Array(to - from);
  let at = from;
  const take = (page?: Page): void => {
    if (!page || page.at === page.bytes.length) return done(fault("DAMAGED", "record " + found.info.id));
    const offset = page.at + (at % partBytes);
    const count = Math.min(to - at, page.bytes.length - offset);
    result.set(page.bytes.subarray(offset, offset + count), at - from);
    at += count;
    nextPart();
  };
  const nextPart = (): void => {
    const ordinal = shelf.starts[found.sheet] + 2 * Math.floor(at / partBytes);
    // Where there is no Uint24Array, its bytes are given.
    const Type = (globalThis as Record<string, unknown>)[found.info.type] as
      Uint8ArrayConstructor | undefined;
    if (at === to) done(null, Type ? new Type(result.buffer) : result);
    else if (at < partBytes) take(opening);
    else readPair(shelf, ordinal, found.sheet, after(done, take));
  };
  nextPart();
}

/** Makes each part of the sheet with `data` in place of what stood at `from`. */
function overlay(shelf: Shelf, found: Found, opening: Bytes, from: number, data: Bytes): PartMaker {
  const partBytes = shelf.partBytes;
  return (part, next) => {
    const offset = from - part * partBytes;
    const at = Math.max(offset, 0);
    const piece = data.substr(at - offset, Math.max(0, partBytes - at));
    const lay = (old: Bytes): void => {
      // What was lost of a part stays lost until all of it is written.
      if (!old && piece) next(fault("DAMAGED", "record " + found.info.id));
      else next(null, piece ? old.substr(0, at) + piece + old.substr(at + piece.length) : old);
    };
    if (!part) lay(opening);
    else if (piece.length === Math.min(partBytes, found.endAt - part * partBytes)) next(null, piece);
    else readPart(shelf, found.sheet, part, after(next, lay));
  };
}

/** The calls that are about one record. */
function onRecord(shelf: Shelf, request: Request, done: Done<unknown>): void {
  const call = request.call;
  const key = request.key;
  const isName = typeof key === "string";
  const keyBytes = isName ? key.length : -1;
  const size = Entry.Name + keyBytes + request.count! * +ELEMENT_BYTES.charAt(request.typeAt!);
  let found: Found | undefined;
  let opening: Page;
  let shared = -1;

  const visit = (page: Page, at: number, sheet: number, id: number): boolean => {
    const nameAt = at + Entry.Name;
    if (shared < 0 && page.bytes.length - page.at + size <= shelf.partBytes) shared = sheet;
    const isIt =
      keyBytes > 0 && page.bytes[at + Entry.NameBytes] === keyBytes
        ? E.toString(page.bytes.subarray(nameAt, nameAt + keyBytes)) === key
        : id === key;
    if (isIt) found = describe((opening = page), at, sheet);
    return isIt;
  };

  const searched = (): void => {
    if (call === Call.Find) return done(null, found && found.info);
    if (call === Call.Create)
      return found ? done(fault("EXISTS", key)) : create(shelf, request, size, shared, done);
    if (!found) return done(fault("NOT_FOUND", key));
    const length = found.info.length;
    const elementBytes = +ELEMENT_BYTES[found.typeAt];
    const isAll = request.from === undefined;
    const offset = isAll ? 0 : request.from!;
    const count = request.count === undefined && call === Call.Read ? length - offset : request.count!;
    const from = found.valuesAt + offset * elementBytes;
    if (call === Call.Write && request.typeAt !== found.typeAt) {
      return done(fault("WRONG_TYPE", key + " is " + found.info.type));
    }
    const fits =
      isWhole(offset) && isWhole(count) && count && (isAll ? count === length : offset + count <= length);
    if (call !== Call.Delete && !fits) return done(fault("RANGE", key + " has length " + length));
    if (call === Call.Read) return read(shelf, found, opening, from, from + count * elementBytes, done);

    const sheet = found.sheet;
    let text = E.toString(opening.bytes.subarray(opening.at, opening.bytes.length));
    opening = undefined!;
    if (call === Call.Write) {
      return writeSheet(
        shelf,
        sheet,
        shelf.parts[sheet],
        overlay(shelf, found, text, from, request.data!),
        done,
      );
    }
    text = text.substr(0, found.entryAt) + text.substr(found.endAt);
    writeSheet(shelf, sheet, text ? 1 : 0, (_, next) => next(null, text), done);
  };

  if (isName ? keyBytes > MOST_NAME_BYTES || !isBytes(key) : call === Call.Create || !isWhole(key)) {
    return done(fault("BAD_ARGUMENT", "name or id " + key));
  }
  if (call === Call.Create) {
    const mostBytes = statusOf(shelf).largestBytes;
    if (request.typeAt! < 0) return done(fault("WRONG_TYPE", "not a typed array"));
    if (!isWhole(request.count) || !request.count || size - Entry.Name > mostBytes) {
      return done(fault("RANGE", "a record takes 1 to " + mostBytes + " bytes, with its name"));
    }
  }
  search(shelf, visit, after(done, searched));
}

function isBytes(name: string): boolean {
  return E.toString(E.toUint8Array(name)) === name;
}

/** `done` comes from a timer. */
export function perform(shelf: Shelf, request: Request, done: Done<unknown>): void {
  const log = shelf.log;
  const call = request.call;

  /** A sheet that was met with only one sound copy gets two again. */
  const mend = (error?: VarveError | null, result?: unknown): void => {
    const sheet = shelf.frail;
    const finish = (): void => {
      shelf.frail = undefined;
      done(error, result);
    };
    if (sheet === undefined || error || !shelf.parts[sheet] || log.readOnly || log.failure) finish();
    else writeSheet(shelf, sheet, shelf.parts[sheet], undefined, finish);
  };

  const run = after(done, () => {
    if (call >= Call.Create && (log.failure || log.readOnly)) done(log.failure || fault("READ_ONLY"));
    else if (call === Call.Status) mend(null, statusOf(shelf));
    else if (call === Call.List) list(shelf, request, mend);
    else if (call === Call.EraseAll) eraseAll(shelf, done);
    else if (call !== Call.DeleteAll) onRecord(shelf, request, mend);
    else release(shelf, (error) => (error ? done(error) : writeVersion(shelf, 0, 0, undefined, done, true)));
  });
  useChip(
    log,
    (next) => next(),
    after(done, () => (shelf.isScanned ? run() : scan(shelf, run))),
  );
}
