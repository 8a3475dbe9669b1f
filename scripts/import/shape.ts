// Judges each row against the shape of its table.
import { UsageError } from "../cli/errors.ts";
import { counted } from "../cli/words.ts";
import { type Column, isStamp, isValue, kindOf } from "./columns.ts";
import type { Layout } from "./layout.ts";
import { isMissing, isNumber } from "./numbers.ts";
import { FAULTS, type TextRecord } from "./records.ts";
import type { Tally } from "./tally.ts";

const RECENT_ROWS = 8;

export const shapeChange = (line: number, how: string): UsageError =>
  new UsageError(
    `from line ${line} on, rows ${how}, so their values may belong to other columns. Put a new header above that line, or give --ragged to take cells from the left.`,
  );

const decimals = (cell: string): number => /[.,](\d*)/.exec(cell)?.[1].length ?? 0;
const size = (cell: string): number => Math.abs(parseFloat(cell.replace(",", ".")));

/** Whether a cell seems to have lost its end, beside those above it. Some loggers drop a fraction's last zeros. */
function looksShort(cell: string, above: string[], mayDropZeros: boolean): boolean {
  const usual = above.filter((other) => !isMissing(other));
  if (!usual.length) return false;
  if (!cell) return usual.length === above.length;
  if (usual.every((other) => kindOf(other) === "text"))
    return !usual.includes(cell) && usual.some((other) => other.startsWith(cell));
  if (!usual.every(isNumber))
    return isStamp(kindOf(usual[0])) && usual.every((other) => cell.length < other.length);
  if (/^[-+]$|\d([.,e]|e[-+])$/i.test(cell)) return !usual.some((other) => other.endsWith(cell.slice(-1)));
  if (!isNumber(cell)) return false;
  if (usual.every((other) => /\de/i.test(other) && !/e/i.test(cell))) return true;
  if (!mayDropZeros && usual.every((other) => decimals(cell) < decimals(other))) return true;
  return !decimals(cell) && cell !== "0" && usual.every((other) => size(cell) < size(other) / 4);
}

/** The shape of the rows under one header. They come in the file's order. */
export class Shape {
  /** The last few full rows. */
  private readonly recent: string[][] = [];
  private rows = 0;
  private shortRows = 0;
  private wasPadded = false;
  /** The rows since the last full one that have another shape. */
  private run?: { line: number; how: string; rows: number; allShort: boolean };
  /** The longest run of short rows that a full one ended. */
  private longestLull = 0;
  /** Columns in which no full row has a number. */
  private readonly wordy: Column[];
  /** How many cells the fullest rows have. */
  private full: number;
  private readonly sample: string[][];

  /** `columns` are in the order of the rows' cells. Under a later header, nothing is known of the rows yet. */
  constructor(
    private readonly columns: Column[],
    private readonly timeColumns: Column[],
    private readonly layout: Layout,
    private readonly doubts: Tally,
    isFirst: boolean,
  ) {
    const fullRows = layout.sample.filter((cells) => cells.length === layout.full);
    this.full = isFirst ? layout.full : 0;
    this.sample = isFirst ? fullRows.slice(0, RECENT_ROWS) : [];
    this.wordy = columns.filter(
      ({ kind, index }) => kind === "text" && !fullRows.some((cells) => isNumber(cells[index] ?? "")),
    );
  }

  /** How many of the table's cells a record has, empty ones too. */
  private sizeOf({ cells, width }: TextRecord): number {
    return Math.min(Math.max(cells.length, width - this.layout.surplus), this.columns.length);
  }

  private hasReading(cells: string[]): boolean {
    return cells.some((cell, i) => !this.timeColumns.includes(this.columns[i]) && isNumber(cell));
  }

  /** Whether some cell holds what belongs in another column. */
  private isShifted(cells: string[]): boolean {
    return this.columns.some((column, i) => {
      const cell = cells[i] ?? "";
      if (this.wordy.includes(column)) return isNumber(cell);
      return column.kind === "number" && /\d[-/:.]\d+[-/:. T]\d/.test(cell) && !isNumber(cell);
    });
  }

  /** Goes by the rows above it, or near the top by those below. To be sure, it takes more evidence. */
  private endsShort(record: TextRecord, toBeSure = false): boolean {
    const { cells, width } = record;
    const size = this.sizeOf(record);
    const others =
      this.recent.length > 2 ? this.recent : this.sample.filter((row) => row.join() !== cells.join());
    const usual = (others.length ? others : this.recent).map((row) => row[size - 1] ?? "");
    const keepsZeros = this.layout.sample.some((row) => /[.,]\d*0$/.test(row[size - 1] ?? ""));
    // A separator after the last cell shows that it is whole.
    if (width !== size || (toBeSure && usual.length < 3)) return false;
    return looksShort(cells[size - 1] ?? "", usual, toBeSure && !keepsZeros);
  }

  private depart({ cells, line }: TextRecord, how: string, isShort = false): void {
    if (!this.hasReading(cells)) return;
    this.run ??= { line, how, rows: 0, allShort: true };
    this.run.rows++;
    this.run.allShort &&= isShort;
  }

  private howItDiffers(record: TextRecord): string {
    const count = Math.max(record.cells.length, this.sizeOf(record));
    return `have ${counted(count, "cell")} where those before have ${this.full || this.columns.length}`;
  }

  /** Why a record is no row of this table, as words that follow "3 rows". Nothing if it fits. */
  misfit(record: TextRecord): string | undefined {
    const { cells, width, stop } = record;
    const [size, span] = [this.sizeOf(record), this.columns.length];
    const isShort = size < this.full;
    // Where every line is padded, padding is how lines end.
    const isPadded = stop === "padding" && !this.wasPadded;
    this.wasPadded = stop === "padding";
    if (stop === "end" && isShort) return "cut off at the end of the file";
    if (isPadded && (isShort || this.endsShort(record))) return FAULTS.padded;
    if (isPadded) this.doubts.add("stored, although padding follows its last cell", record.line);
    if (size === this.full && cells.length <= span && width <= span + this.layout.surplus) return;

    if (cells.slice(span).some((cell) => isValue(kindOf(cell))) || this.isShifted(cells)) {
      this.depart(record, this.howItDiffers(record));
      return isShort ? "with cells out of place" : "torn, or with cells too many";
    }
    // Where short rows are rare, one that ends in the middle of a cell was cut.
    const mayBeCut = isShort && width === cells.length && !this.run && this.shortRows <= this.rows / 10;
    if (mayBeCut && this.endsShort(record, true)) {
      this.depart(record, this.howItDiffers(record), true);
      return "cut short";
    }
    if (cells.length > span)
      this.doubts.add("with words after its last column, which are left out", record.line, cells[span]);
  }

  /** Takes note of a row that fits, and has a time. */
  accept(record: TextRecord): void {
    const { cells, line } = record;
    const size = this.sizeOf(record);
    if (record.stop === "end" && this.endsShort(record))
      this.doubts.add(
        "stored, although it has no line ending and its last cell looks cut short",
        line,
        cells[size - 1],
      );
    this.rows++;
    if (size < this.full) {
      this.shortRows++;
      // A remark at the end is often left off.
      const lacksReading = this.columns.slice(size, this.full).some(({ kind }) => kind !== "text");
      if (!lacksReading && kindOf(cells[size - 1] ?? "") === this.columns[size - 1]?.kind) return;
      this.doubts.add("with fewer cells than others, taken to have left off empty ones", line);
      return this.depart(record, this.howItDiffers(record), true);
    }
    if (size > this.full) [this.full, this.longestLull] = [size, this.rows - 1];
    if (this.run?.allShort) this.longestLull = Math.max(this.longestLull, this.run.rows);
    this.run = undefined;
    if (this.recent.push(cells) > RECENT_ROWS) this.recent.shift();
  }

  /** Takes note of a row that fits, but whose time cannot be read. */
  reject(record: TextRecord): void {
    const { cells } = record;
    const isTime = (cell: string, i: number): boolean =>
      isStamp(kindOf(cell)) &&
      (!isStamp(this.columns[i]?.kind) ||
        (this.timeColumns.includes(this.columns[i]) && kindOf(cell) !== this.columns[i].kind));
    if (
      cells.length >= this.full - 1 &&
      cells.length >= this.layout.sample[0].length - 1 &&
      cells.some(isTime)
    )
      this.depart(record, "have their time in another column or form");
  }

  /** Throws if the last rows have a shape of their own. Short rows may last as long again as they did before. */
  end(): void {
    const { run } = this;
    if (run && run.rows > 1 + (run.allShort ? 2 * this.longestLull : 0)) throw shapeChange(run.line, run.how);
  }
}
