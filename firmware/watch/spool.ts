// Appends entries to the spool, and reads them back. Every call is synchronous, so that it works as an app is killed.
import { type Bytes, E } from "../../hal/natives.ts";
import { fileMaker, type Storage } from "../../hal/storage.ts";
import {
  CHECK_BYTES,
  type Entry,
  FRAME_BYTES,
  LENGTH_BYTES,
  MOST_FRAME_BYTES,
  SPOOL_FILE,
  SPOOL_FILE_BYTES,
} from "./layout.ts";

export interface Spool {
  storage: Storage;
  /** Where the next frame goes. */
  end: number;
  /** Rises whenever the file is made anew, after which earlier offsets mean nothing. */
  generation: number;
  /** The entry that was last when the spool was opened. Absent if that is torn. */
  last?: Entry;
}

/** A place in the spool. */
export interface Cursor {
  at: number;
}

function framed(json: Bytes): Bytes {
  const crc = E.CRC32(json);
  const length = E.toString([json.length >> 7, json.length & 127]);
  return (
    length + json + E.toString([crc & 127, (crc >> 8) & 127, (crc >> 16) & 127, (crc >> 24) & 127]) + length
  );
}

function lengthAt(storage: Storage, at: number): number {
  const bytes = storage.read(SPOOL_FILE, at, LENGTH_BYTES) || "";
  return (bytes.charCodeAt(0) << 7) + bytes.charCodeAt(1);
}

/** Whether a frame of any length could go here. */
function isErased(storage: Storage, at: number): boolean {
  const bytes = storage.read(SPOOL_FILE, at, MOST_FRAME_BYTES);
  return !bytes || E.sum(new Uint8Array(E.toArrayBuffer(bytes))) === 255 * bytes.length;
}

/** Moves past one frame, and returns its entry unless it is torn. */
export function nextEntry(spool: Spool, cursor: Cursor): Entry | undefined {
  const length = lengthAt(spool.storage, cursor.at) + FRAME_BYTES;
  const frame = length <= MOST_FRAME_BYTES && spool.storage.read(SPOOL_FILE, cursor.at, length);
  const json = frame && frame.substring(LENGTH_BYTES, length - CHECK_BYTES - LENGTH_BYTES);
  const isSound = json && framed(json) === frame;
  cursor.at += isSound ? length : MOST_FRAME_BYTES;
  return isSound ? JSON.parse(json) : undefined;
}

/** Finds the end by halving, as that is done at every change of app. Only a torn frame makes it read them all. */
export function openSpool(storage: Storage): Spool {
  const spool: Spool = { storage: storage, end: 0, generation: 0 };
  if (storage.read(SPOOL_FILE, 0, 1) === undefined) return spool;
  for (let above = SPOOL_FILE_BYTES; spool.end < above;) {
    const middle = (spool.end + above) >> 1;
    if (storage.read(SPOOL_FILE, middle, 1) === "\xff") above = middle;
    else spool.end = middle + 1;
  }
  const cursor = { at: spool.end - FRAME_BYTES };
  if (cursor.at > 0) cursor.at -= lengthAt(storage, spool.end - LENGTH_BYTES);
  spool.last = cursor.at >= 0 ? nextEntry(spool, cursor) : undefined;
  if (!(spool.last && cursor.at === spool.end && isErased(storage, spool.end))) {
    spool.last = undefined;
    for (cursor.at = 0; !isErased(storage, cursor.at);) spool.last = nextEntry(spool, cursor);
    spool.end = cursor.at;
  }
  return spool;
}

/** Has the next entry start a new file. */
export function renew(spool: Spool): void {
  spool.end = 0;
  spool.generation++;
}

/** Returns whether the entry is stored. Only an entry that `isOfDrain` may take the last of the room. */
export function addEntry(spool: Spool, json: Bytes, isOfDrain?: boolean): boolean {
  const storage = spool.storage;
  const frame = framed(json);
  const room = SPOOL_FILE_BYTES - (isOfDrain ? 0 : MOST_FRAME_BYTES);
  if (spool.end && storage.read(SPOOL_FILE, 0, 1) === undefined) renew(spool);
  if (frame.length > MOST_FRAME_BYTES || spool.end + frame.length > room) return false;
  try {
    if (spool.end) storage.write(SPOOL_FILE, frame, spool.end);
    else fileMaker(storage, SPOOL_FILE, frame, SPOOL_FILE_BYTES)();
  } catch {
    // Only what reads back counts.
  }
  const isStored = storage.read(SPOOL_FILE, spool.end, frame.length) === frame;
  if (isStored) spool.end += frame.length;
  else if (spool.end && !isErased(storage, spool.end)) spool.end += MOST_FRAME_BYTES;
  return isStored;
}
