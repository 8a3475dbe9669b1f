import { once } from "node:events";
import { createWriteStream, statSync } from "node:fs";
import type { Writable } from "node:stream";
import { finished } from "node:stream/promises";
import { UsageError } from "../cli/errors.ts";
import { diskFailure } from "./disk-failure.ts";

function isSameFile(one: string, other: string): boolean {
  const [a, b] = [one, other].map((path) => statSync(path, { throwIfNoEntry: false, bigint: true }));
  return !!a && !!b && a.ino === b.ino && a.dev === b.dev;
}

/** Gives `write` the file that `--out` names, which must not be the image that is being read. */
export async function withOutputFile<Result>(
  path: string,
  image: string | undefined,
  write: (out: Writable) => Promise<Result>,
): Promise<Result> {
  if (image && isSameFile(path, image)) throw new UsageError("--out is the image itself. Name another file.");
  const out = createWriteStream(path).on("error", () => {});
  try {
    await once(out, "open");
    const result = await write(out);
    await finished(out.end());
    return result;
  } catch (error) {
    throw out.errored ? diskFailure(path, out.errored) : error;
  } finally {
    out.destroy();
  }
}
