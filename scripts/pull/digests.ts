// Checksums of files that grow. A file is read whole once, and again only if something else has touched it.
import { createHash, type Hash } from "node:crypto";
import * as fs from "node:fs";

const PIECE_BYTES = 1 << 20;

/** Changes with any write to the file, and if another takes its place. */
function stampOf(path: string): string {
  const { ino, size, mtimeNs, ctimeNs } = fs.statSync(path, { bigint: true });
  return [ino, size, mtimeNs, ctimeNs].join();
}

export class Digests {
  private readonly known = new Map<string, { hash: Hash; length: number; stamp: string }>();

  /** Of the file's first `length` bytes. With `isAppended`, it has only been added to since the last call. */
  of(path: string, length: number, isAppended = false): string {
    const stamp = stampOf(path);
    let known = this.known.get(path);
    if (!known || known.length > length || (known.stamp !== stamp && !isAppended))
      known = { hash: createHash("sha256"), length: 0, stamp };
    const descriptor = fs.openSync(path, "r");
    try {
      const piece = Buffer.allocUnsafe(Math.min(PIECE_BYTES, length - known.length));
      for (let got = 1; got && known.length < length; known.length += got) {
        got = fs.readSync(descriptor, piece, 0, Math.min(piece.length, length - known.length), known.length);
        known.hash.update(piece.subarray(0, got));
      }
    } finally {
      fs.closeSync(descriptor);
    }
    this.known.set(path, { ...known, stamp });
    return known.hash.copy().digest("hex");
  }
}
