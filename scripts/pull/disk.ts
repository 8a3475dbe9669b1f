// Files that stay sound whenever the process is killed.
import * as fs from "node:fs";
import { Failure } from "../cli/errors.ts";
import { writing } from "../export/disk-failure.ts";

/** Returns once the data is on the disk. */
export function writeDurably(path: string, data: string | Uint8Array, flags: "a" | "w"): void {
  writing(path, () => {
    const descriptor = fs.openSync(path, flags);
    try {
      fs.writeFileSync(descriptor, data);
      fs.fsyncSync(descriptor);
    } finally {
      fs.closeSync(descriptor);
    }
  });
}

/** 0 if there is no such file. */
export function sizeOf(path: string): number {
  const stats = fs.statSync(path, { throwIfNoEntry: false });
  if (stats && !stats.isFile()) throw new Failure(`${path} is not a file. Name a file`);
  return stats?.size ?? 0;
}

export function saveCursor(path: string, cursor: object): void {
  writeDurably(`${path}.part`, JSON.stringify(cursor) + "\n", "w");
  fs.renameSync(`${path}.part`, path);
}

export function loadCursor<Cursor extends { streams: object[] }>(path: string): Cursor | undefined {
  if (!fs.existsSync(path)) return undefined;
  const text = fs.readFileSync(path, "utf8");
  try {
    const cursor = JSON.parse(text) as Cursor;
    if (Array.isArray(cursor.streams)) return cursor;
  } catch {
    // Reported below.
  }
  throw new Failure(`${path} is not a cursor of varve pull. Restore it, or pull to another place`);
}
