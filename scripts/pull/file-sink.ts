// `pull --out`: a CSV file for each stream, another for its roll-ups, and one cursor beside them.
import { basename, dirname, extname, join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { Failure, UsageError } from "../cli/errors.ts";
import { hasFraction } from "../export/cells.ts";
import { marksOf } from "../export/csv.ts";
import type { Style, Table } from "../export/format.ts";
import type { Groups } from "../export/write.ts";
import { parseZone, UTC } from "../export/zone.ts";
import { type Layout, ROLL_UPS, ROWS, widened, widener } from "./columns.ts";
import { type CsvFile, draft, draftOf, PIECE_LENGTH, recover } from "./csv-file.ts";
import { Digests } from "./digests.ts";
import { loadCursor, saveCursor, sizeOf, writeDurably } from "./disk.ts";
import { lock } from "./lock.ts";
import { type News, type Origin, type Position, type Receipt, type Sink, START } from "./sink.ts";

interface StreamRecord {
  stream: string;
  position: Position;
  rows: CsvFile;
  rollUps: CsvFile;
}

interface Cursor {
  store?: number;
  /** How the files are written. Absent for the default. */
  style?: Omit<Style, "zone"> & { zone?: string };
  streams: StreamRecord[];
}

const emptyFile = (name: string): CsvFile => ({ name, length: 0, header: "", columns: { channels: [] } });

const flagsOf = ({ zone = UTC, spreadsheet, decimal = "point" }: Style): string =>
  `--zone ${zone.name} --decimal ${decimal}${spreadsheet ? " --spreadsheet" : ""}`;

export class FileSink implements Sink {
  private readonly cursorPath: string;
  private cursor: Cursor = { streams: [] };
  private readonly unlock: () => void;
  /** With several, each stream's name goes into its file's. */
  private hasSeveral = false;
  private readonly digests = new Digests();
  private style: Style = {};

  /** What `wanted` leaves open stays as the files have it. */
  constructor(
    private readonly path: string,
    private readonly wanted: Style,
    warn: (line: string) => void,
  ) {
    this.cursorPath = `${path}.cursor`;
    this.unlock = lock(path, warn);
  }

  /** Looks at the files afresh each time, because the user may have moved them while --follow waited. */
  attach({ storeId, streamCount }: Origin): string {
    const cursor = (this.cursor = loadCursor<Cursor>(this.cursorPath) ?? { streams: [] });
    this.hasSeveral = streamCount > 1;
    for (const record of cursor.streams) {
      if (!recover(this.pathOf(record.rollUps), record.rollUps, this.digests))
        record.rollUps = emptyFile(record.rollUps.name);
      if (recover(this.pathOf(record.rows), record.rows, this.digests)) continue;
      Object.assign(record, { position: START, rows: emptyFile(record.rows.name) });
    }
    const isBegun = cursor.streams.some(({ rows, rollUps }) => rows.length || rollUps.length);
    if (cursor.store !== storeId) {
      if (isBegun) {
        throw new Failure(
          `${this.path} was pulled from store ${cursor.store}, but the board has store ${storeId}: a different chip, or one that has been cleared. Give --out another file`,
        );
      }
      this.requireUnused(this.path);
      this.cursor = { store: storeId, streams: [] };
    }
    this.chooseStyle(isBegun);
    return `${this.path}.spool`;
  }

  position(stream: string): Position {
    return this.cursor.streams.find((record) => record.stream === stream)?.position ?? START;
  }

  /** Both files and the position move on in one write of the cursor. */
  async deliver({ table, rows, rollUps, position }: News): Promise<Receipt> {
    const record = this.recordOf(table.stream);
    const next = { ...record };
    // From the start, every roll-up comes again.
    if (rollUps.length && record.rollUps.length && !record.position.seq) {
      throw new Failure(`${this.pathOf(record.rollUps)} is left from an earlier pull. Move it away too`);
    }
    const fractions = rollUps.some(({ from, to }) => hasFraction(from) || hasFraction(to));
    try {
      if (rollUps.length)
        next.rollUps = await this.append(record.rollUps, { ...table, fractions }, ROLL_UPS, [rollUps]);
      next.rows = await this.append(record.rows, table, ROWS, rows);
    } catch (error) {
      // A full disk leaves no half line for readers to meet.
      for (const file of [record.rollUps, record.rows])
        if (file.isOpen) recover(this.pathOf(file), file, this.digests);
      throw error;
    }
    next.position = position();
    if (!isDeepStrictEqual(record, next)) {
      Object.assign(record, next);
      this.save();
    }
    return { rows: this.pathOf(record.rows), rollUps: this.pathOf(record.rollUps) };
  }

  close(): void {
    this.unlock();
  }

  private chooseStyle(isBegun: boolean): void {
    const kept = (isBegun && this.cursor.style) || {};
    const held = { ...kept, zone: kept.zone ? parseZone(kept.zone) : undefined };
    const { zone = held.zone, spreadsheet = held.spreadsheet, decimal = held.decimal } = this.wanted;
    this.style = { zone, spreadsheet, decimal };
    this.cursor.style = zone || spreadsheet || decimal ? { ...this.style, zone: zone?.name } : undefined;
    if (!isBegun || flagsOf(held) === flagsOf(this.style)) return;
    throw new UsageError(
      `${this.path} was begun as with ${flagsOf(held)}, and a file keeps one form. Leave out the flags that differ, or give --out another file`,
    );
  }

  /** Returns what the cursor is to say of the file, once the whole delivery has been written. */
  private async append<Item>(
    file: CsvFile,
    table: Table,
    layout: Layout<Item>,
    groups: Groups<Item>,
  ): Promise<CsvFile> {
    const path = this.pathOf(file);
    const columns = widened(file.columns, table);
    const { style } = this;
    const { header, line } = layout.encoder({ stream: table.stream, style, ...columns });
    if (!file.length) this.requireUnused(path);
    else if (header !== file.header || !columns.fractions !== !file.columns.fractions) {
      const length = await draft(
        path,
        file,
        { header, ...marksOf(style) },
        widener(layout, file.columns, columns, style),
      );
      const digest = this.digests.of(draftOf(path), length);
      Object.assign(file, { length, digest, header, columns, isRewritten: true });
      this.save();
      recover(path, file, this.digests);
      this.save();
    }

    let text = file.length ? "" : header;
    const write = (): void => {
      if (!file.isOpen) {
        file.isOpen = true;
        this.save();
      }
      writeDurably(path, text, "a");
      text = "";
    };
    for await (const items of groups) {
      text += items.map(line).join("");
      if (text.length >= PIECE_LENGTH) write();
    }
    if (text) write();
    if (!file.isOpen) return file;
    const length = sizeOf(path);
    return {
      name: file.name,
      length,
      digest: this.digests.of(path, length, file.length > 0),
      header,
      columns,
    };
  }

  /** A stream's name is a user's text, so only harmless characters of it reach a file's name. */
  private recordOf(stream: string): StreamRecord {
    const { streams } = this.cursor;
    const known = streams.find((record) => record.stream === stream);
    if (known) return known;
    const extension = extname(this.path);
    const stem = basename(this.path, extension);
    const taken = streams.flatMap(({ rows, rollUps }) => [
      rows.name.toLowerCase(),
      rollUps.name.toLowerCase(),
    ]);
    const base =
      this.hasSeveral || streams.length
        ? `${stem}.${stream.replace(/[^\p{L}\p{N}_-]/gu, "_").slice(0, 40)}`
        : stem;
    for (let copy = 1; ; copy++) {
      const names = ["", ".rollups"].map(
        (kind) =>
          `${base}${copy > 1 ? `_${copy}` : ""}${kind}${extension || (base === stem && !kind ? "" : ".csv")}`,
      );
      if (names.some((name) => taken.includes(name.toLowerCase()))) continue;
      streams.push({ stream, position: START, rows: emptyFile(names[0]), rollUps: emptyFile(names[1]) });
      return streams.at(-1)!;
    }
  }

  private requireUnused(path: string): void {
    if (sizeOf(path))
      throw new Failure(
        `${path} exists, and ${this.cursorPath} has no record of it. Give --out another file, or move that one away`,
      );
  }

  private pathOf(file: CsvFile): string {
    return join(dirname(this.path), basename(file.name));
  }

  private save(): void {
    saveCursor(this.cursorPath, this.cursor);
  }
}
