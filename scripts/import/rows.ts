// One pass over a table. Each line of the file ends up as a row, a header, a blank or a counted skip.
import { addColumn, type Column, isValue, kindOf } from "./columns.ts";
import { isUnitRow, labelsOf, namesTime } from "./header.ts";
import type { Layout } from "./layout.ts";
import { isMissing, isNumber } from "./numbers.ts";
import type { TraceOptions } from "./options.ts";
import { eachRecord, type TextRecord } from "./records.ts";
import { Shape } from "./shape.ts";
import { Tally } from "./tally.ts";
import type { TextFile } from "./text.ts";
import type { Place, TimeSource } from "./time-columns.ts";

const TOTALS =
  /^((grand |sub)?totals?|sum|summe|gesamt|average|avg|mean|median|min(imum)?|max(imum)?|count|std ?dev)\b/i;

export const UNREADABLE = "whose time is impossible or cannot be read";

export interface Table {
  file: TextFile;
  layout: Layout;
  time: TimeSource;
  options: TraceOptions;
}

export interface Row extends Place {
  /** By the index of their columns, whatever order the file has them in. */
  cells: string[];
  timeText: string;
}

/** What became of a file's lines, but for those that were taken as rows. */
export class Account {
  total = 0;
  header = 0;
  blank = 0;
  /** Further lines of cells that have line breaks. */
  continued = 0;
  readonly skips = new Tally();
  /** Rows that were taken, with something to say about them. */
  readonly doubts = new Tally();
  readonly newHeaders = new Tally();
}

/** Returns why the row is skipped, if it is. */
type OnRow = (row: Row) => string | undefined | void;

const isSameName = (a: string, b: string): boolean => a.toLowerCase() === b.toLowerCase();

class Pass {
  private shape: Shape;
  /** The columns of the present header, in its order. */
  private columns: Column[];
  private labels: string[];
  private isRearranged = false;
  /** A later header, until the row below it bears it out. */
  private offered?: { record: TextRecord; units?: string[]; isTorn: boolean };
  private ordinal = 0;
  private readonly above: Set<string>;
  private readonly missing: (readonly [spelling: string, value: number])[];

  constructor(
    private readonly table: Table,
    private readonly account: Account,
    private readonly onRow: OnRow,
  ) {
    const { layout, time, options } = table;
    this.columns = layout.columns.slice(0, layout.span);
    this.labels = layout.header ? labelsOf(layout.above[layout.header.at].cells, layout) : [];
    this.shape = new Shape(this.columns, time.columns, layout, account.doubts, true);
    this.above = new Set(layout.above.map(({ cells }) => cells.join()));
    this.missing = options.missing?.map((text) => [text, Number(text || NaN)] as const) ?? [];
  }

  /** A quick test for the usual row of a table whose first column has words: a number is where one belongs. */
  private isPlainRow(cells: string[]): boolean {
    const at = this.columns.findIndex(({ kind }) => kind === "number");
    const cell = cells[at];
    return (
      this.columns[0].kind === "text" &&
      cells.length === this.columns.length &&
      /^\w/.test(cells[0]) &&
      /^-?\d+\.?\d*$/.test(cell ?? "") &&
      cell !== this.labels[at]
    );
  }

  /** A later header has no value in it, and has the time's name or most of the others. */
  private isHeader(cells: string[]): boolean {
    const { layout, time } = this.table;
    if (!layout.header || cells.length < 2) return false;
    const labels = labelsOf(cells, layout);
    const earlier = [...layout.header.names, ...this.labels];
    const known = labels.filter((label) => label && earlier.some((name) => isSameName(name, label)));
    const isWord = (label: string): boolean => !isValue(kindOf(label));
    if (!labels.every((label) => known.includes(label) || isWord(label))) return false;
    const hasTime = time.columns.some(({ name }) => known.some((label) => isSameName(label, name)));
    const isRenamed =
      labels.length === this.columns.length &&
      !this.above.has(cells.join()) &&
      namesTime(labels[this.columns.indexOf(time.columns[0])] ?? "");
    return hasTime || isRenamed || (known.some(isWord) && 2 * known.length >= labels.length);
  }

  /** After a reset, a logger may write its header onto the end of a cut row. */
  private gluedHeader({ cells }: TextRecord): string[] | undefined {
    const [name] = this.labels;
    const at = name ? cells.findIndex((cell) => cell.endsWith(name)) : -1;
    const header = [name, ...cells.slice(at + 1)];
    return at >= 0 && this.isHeader(header) ? header : undefined;
  }

  /** The columns that a later header names. Those that no header had before are added to the table. */
  private columnsOf(labels: string[], units?: string[]): Column[] {
    const { layout, time } = this.table;
    const named: Column[] = [];
    labels.forEach((label, i) => addColumn(named, label, units?.[i]));
    return named.map(({ name, unit, index }) => {
      const isTime = (column: Column): boolean => time.columns.includes(column);
      const matches = (column: Column): boolean =>
        (isSameName(column.name, name) && (!unit || column.unit === unit || isTime(column))) ||
        (column.name === `${name} (${unit})` && column.unit === unit);
      const inPlace = this.columns[index];
      const isRenamedTime =
        inPlace && isTime(inPlace) && !labels.includes(inPlace.name) && (namesTime(name) || !labels[index]);
      const isTaken = layout.columns.some((column) => column.name === name);
      return (
        layout.columns.find((column) => column.name === name && matches(column)) ??
        layout.columns.find((column) => !labels.includes(column.name) && matches(column)) ??
        (isRenamedTime ? inPlace : addColumn(layout.columns, isTaken ? `${name} (${unit})` : name, unit))
      );
    });
  }

  private takeOffered(next?: TextRecord): void {
    const { record, units, isTorn } = this.offered!;
    const { layout, time } = this.table;
    const { account } = this;
    this.offered = undefined;
    const labels = labelsOf(record.cells, layout);
    const [text, present] = [labels.join(), this.labels.join()];
    const isCut = present.startsWith(text) && (next?.cells.length ?? Infinity) > labels.length;
    const hasNewUnits = units?.some(
      (unit, i) => unit && this.columns[i]?.unit && !unit.includes(this.columns[i].unit!),
    );
    if ((text === present || isCut) && !hasNewUnits) {
      if (!isTorn) account.skips.add("repeating the header", record.line);
      if (units) account.skips.add("repeating the header", record.line + 1);
      return;
    }
    this.end();
    account.header += Number(!isTorn) + Number(!!units);
    account.newHeaders.add("with other columns, which are matched by name", record.line);
    [this.columns, this.labels, this.isRearranged] = [this.columnsOf(labels, units), labels, true];
    this.shape = new Shape(this.columns, time.columns, layout, account.doubts, false);
  }

  /** Why a line is no row, whatever its shape. */
  private aside(cells: string[]): string | undefined {
    if (this.above.has(cells.join())) return "repeating the header";
    if (this.columns[0].kind !== "text" && TOTALS.test(cells[0])) return "of totals";
    const hasCells = cells.some((cell) => /\d/.test(cell.normalize("NFKC")) || isMissing(cell));
    if (/^(#\s|#$|\/\/|```)/.test(cells[0]) || !hasCells) return "of remarks";
    if (
      /^\p{L}|^[(<[#]/u.test(cells[0]) &&
      cells.length === 1 &&
      this.columns.length > 1 &&
      this.columns[0].kind !== "text" &&
      !isValue(kindOf(cells[0]))
    )
      return "of remarks";
  }

  private arranged(own: string[]): string[] {
    let cells = own;
    if (this.isRearranged) {
      cells = this.table.layout.columns.map(() => "");
      this.columns.forEach(({ index }, i) => (cells[index] = own[i] ?? ""));
    }
    for (const [spelling, value] of this.missing)
      cells = cells.map((cell) =>
        cell === spelling || (cell && Number(cell.replace(",", ".")) === value) ? "NA" : cell,
      );
    return cells;
  }

  private judge(record: TextRecord): string | undefined {
    const { line } = record;
    const misfit = record.fault ?? this.shape.misfit(record);
    if (misfit) {
      this.ordinal++;
      return misfit;
    }
    const cells = this.arranged(record.cells);
    const timeText = this.table.time.text(cells);
    const cause = timeText ? this.onRow({ cells, timeText, line, ordinal: this.ordinal }) : "without a time";
    if (!timeText || cause === UNREADABLE) this.shape.reject(record);
    if (cause)
      return cause === UNREADABLE && !record.cells.some(isNumber) && !/\d/.test(timeText)
        ? "of remarks"
        : cause;
    this.shape.accept(record);
    this.ordinal++;
  }

  take(record: TextRecord): void {
    const { account, offered } = this;
    const { cells, line, fault } = record;
    const { layout } = this.table;
    account.total = line + record.lines - 1;
    account.continued += record.lines - 1;
    if (!cells.length && !fault) return void account.blank++;
    if (line <= (layout.above.at(-1)?.line ?? 0)) return void account.header++;

    const lead = cells[layout.stamped ? 1 : 0] ?? "";
    const last = cells[cells.length - 1] ?? "";
    if (!fault && !/^\d/.test(lead) && !this.isPlainRow(cells)) {
      if (offered && !offered.units && layout.header?.units.length && isUnitRow(record, offered.record.cells))
        return void (offered.units = cells);
      if (this.isHeader(cells)) {
        if (offered) this.takeOffered();
        return void (this.offered = { record, isTorn: false });
      }
      const cause = /^\d/.test(cells[0]) ? undefined : this.aside(cells);
      if (cause) return account.skips.add(cause, line);
    }
    if (offered) this.takeOffered(record);
    const glued = /^[-\d]/.test(last) || cells.length < 2 ? undefined : this.gluedHeader(record);
    if (glued) this.offered = { record: { ...record, cells: glued }, isTorn: true };
    const cause = glued ? "cut short by a header" : this.judge(record);
    if (cause)
      account.skips.add(
        cause,
        line,
        cause === UNREADABLE ? this.table.time.text(this.arranged(cells)) : undefined,
      );
  }

  end(): void {
    if (this.offered) this.takeOffered();
    if (!this.table.options.ragged) this.shape.end();
  }
}

/** Calls `onRow` with each row that fits the table and has something for a time. Throws if the shape changes for good. */
export async function eachRow(table: Table, onRow: OnRow, account = new Account()): Promise<Account> {
  const pass = new Pass(table, account, onRow);
  await eachRecord(table.file, table.layout, (record) => pass.take(record));
  pass.end();
  return account;
}
