// One CSV file that grows by pulls. What the cursor says of it is the truth: anything beyond is a torn append.
import { parse } from "csv-parse";
import * as fs from "node:fs";
import { pipeline } from "node:stream/promises";
import { Failure } from "../cli/errors.ts";
import { quotedCell } from "../export/csv.ts";
import { writing } from "../export/disk-failure.ts";
import type { Columns } from "./columns.ts";
import type { Digests } from "./digests.ts";
import { sizeOf, writeDurably } from "./disk.ts";

/** The cursor's record of a file. */
export interface CsvFile {
  /** In the cursor's folder. */
  name: string;
  length: number;
  /** Of those bytes. An older cursor has none. */
  digest?: string;
  header: string;
  columns: Columns;
  /** Set while an append is under way, so that a longer file is known to be our doing. */
  isOpen?: boolean;
  /** A rewritten copy is complete, and may not have taken the file's place yet. */
  isRewritten?: boolean;
}

export const PIECE_LENGTH = 1 << 20;
export const draftOf = (path: string): string => `${path}.part`;

/** Finishes or undoes what a killed pull left. Returns false if the user has removed or emptied the file. */
export function recover(path: string, file: CsvFile, digests: Digests): boolean {
  if (file.isRewritten && fs.existsSync(draftOf(path))) fs.renameSync(draftOf(path), path);
  file.isRewritten = undefined;
  const length = sizeOf(path);
  const digest = length ? digests.of(path, file.length) : undefined;
  const isLengthRight = length === file.length || (length > file.length && file.isOpen);
  if (length && (!isLengthRight || digest !== (file.digest ?? digest))) {
    throw new Failure(
      `${path} has changed since the last pull, so adding to it could leave a gap. Restore it, or move it away to pull everything again`,
    );
  }
  if (length > file.length) fs.truncateSync(path, file.length);
  Object.assign(file, { isOpen: undefined, digest });
  return length > 0 || !file.length;
}

/** Writes the file anew beside itself, under `header`. Returns its length. */
export async function draft(
  path: string,
  file: CsvFile,
  { header, separator }: { header: string; separator: string },
  widen: (cells: string[]) => string[],
): Promise<number> {
  const copy = draftOf(path);
  // Between semicolons, a comma in a number or a time needs no quotation marks.
  const cellOf = (text: string): string =>
    separator !== "," && /^[-\d :]+,\d+$/.test(text) ? text : quotedCell(text);

  async function write(lines: AsyncIterable<string[]>): Promise<void> {
    let text = header;
    for await (const cells of lines) {
      text += widen(cells).map(cellOf).join(separator) + "\n";
      if (text.length < PIECE_LENGTH) continue;
      writeDurably(copy, text, "a");
      text = "";
    }
    writeDurably(copy, text, "a");
  }

  writing(copy, () => fs.writeFileSync(copy, "", { mode: fs.statSync(path).mode }));
  try {
    const input = fs.createReadStream(path, { start: Buffer.byteLength(file.header) });
    await pipeline(input, parse({ delimiter: separator, record_delimiter: "\n" }), write);
  } catch (error) {
    fs.rmSync(copy, { force: true });
    throw error;
  }
  return sizeOf(copy);
}
