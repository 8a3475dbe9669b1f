// Espruino's Storage as it lies in flash: each file is its length, its name and its bytes.
import { FILE_HEADER_BYTES } from "../../hal/storage.ts";
import { storageBytes } from "../build/storage-file.ts";

const NAME_OFFSET = 4;
const ERASED_WORD = 0xffffffff;
/** The length's top byte holds flags. */
const LENGTH_MASK = 0xffffff;

/** `flash` must be erased. */
export function layFiles(flash: Buffer, files: Iterable<[name: string, bytes: Uint8Array]>): void {
  let at = 0;
  for (const [name, bytes] of files) {
    flash.fill(0, at, at + FILE_HEADER_BYTES).writeUInt32LE(bytes.length, at);
    flash.write(name, at + NAME_OFFSET, "latin1");
    flash.set(bytes, at + FILE_HEADER_BYTES);
    at += storageBytes([{ bytes }]);
  }
}

/** The files that have not been erased, as views of `flash`. */
export function filesIn(flash: Buffer): Map<string, Buffer> {
  const files = new Map<string, Buffer>();
  for (let at = 0; at + FILE_HEADER_BYTES <= flash.length && flash.readUInt32LE(at) !== ERASED_WORD;) {
    const start = at + FILE_HEADER_BYTES;
    const bytes = flash.subarray(start, start + (flash.readUInt32LE(at) & LENGTH_MASK));
    const [name] = flash.toString("latin1", at + NAME_OFFSET, start).split("\0");
    if (name) files.set(name, bytes);
    at += storageBytes([{ bytes }]);
  }
  return files;
}
