// Only one pull uses a place at a time. The system holds the lock, so it ends with its process, however that dies.
import * as fs from "node:fs";
import { createRequire } from "node:module";
import { Failure } from "../cli/errors.ts";
import { writing } from "../export/disk-failure.ts";

// The library is held at 1.5.1, because 1.6.0 crashes Node 20 as it loads.
interface Locks {
  tryLock(descriptor: number): boolean;
}

/** Nothing where there are no locks: the library has no build for this computer, or the file system has none. */
function tryLock(descriptor: number): boolean | undefined {
  try {
    return (createRequire(import.meta.url)("fs-native-extensions") as Locks).tryLock(descriptor);
  } catch (error) {
    // Windows has its own words for a lock that is held.
    return ["EBUSY", "EACCES"].includes((error as NodeJS.ErrnoException).code!) ? false : undefined;
  }
}

/** Returns the function that unlocks. */
export function lock(path: string, warn: (line: string) => void): () => void {
  const lockPath = `${path}.lock`;
  for (;;) {
    const descriptor = writing(lockPath, () => fs.openSync(lockPath, "a"));
    const isLocked = tryLock(descriptor);
    if (isLocked === undefined) warn(`${path} cannot be locked here. Run only one pull to it at a time`);
    // Its last holder may have removed the file since it was opened.
    if (isLocked !== false && fs.fstatSync(descriptor).nlink) {
      return () => {
        try {
          fs.rmSync(lockPath, { force: true });
        } catch {
          // A file that stays behind locks nothing.
        }
        fs.closeSync(descriptor);
      };
    }
    fs.closeSync(descriptor);
    if (isLocked === false)
      throw new Failure(`Another process is pulling to ${path}. Wait for it, or stop it`);
  }
}
