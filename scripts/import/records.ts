// From text to records of cells. Damage to one line never reaches the next.
import { type Options, parse } from "csv-parse/sync";
import { TIME_NAME } from "./columns.ts";
import { linesOf, MAX_LINE_LENGTH, OVERLONG, type TextFile } from "./text.ts";

export const MAX_COLUMNS = 1024;
/** The most lines that a quoted cell may run over. */
const MOST_CELL_LINES = 100;

/** In the order that wins a tie. A space stands for any run of spaces and tabs. */
export const SEPARATORS = { "\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces" };
export type Separator = keyof typeof SEPARATORS;

/** The time that a terminal puts before each line that it captures. */
export const TERMINAL_STAMP =
  /^(?<quote>"?)\[?(?<stamp>(?:\d{4}-\d\d-\d\d[ T])?\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[-+]\d\d:\d\d)?)(?:\] *|:? +(?:-?> *)?)/;

export interface Dialect {
  separator: Separator;
  /** Lines begin with a terminal's stamp, which is a cell of its own. */
  stamped?: boolean;
}

export interface TextRecord {
  /** Without padding, and without the empty ones at the end. */
  cells: string[];
  /** How many it has with those. */
  width: number;
  /** Where it starts, from 1. */
  line: number;
  /** More than 1 if a quoted cell has line breaks. */
  lines: number;
  /** What stops it, if a line ending does not: the end of the file, or padding. */
  stop?: "end" | "padding";
  /** Why it cannot be a row, as words that follow "3 rows". */
  fault?: string;
}

export const FAULTS = {
  padded: "broken by padding, as a power cut leaves it",
  quote: "with a quotation mark that is never closed",
  long: `of over ${MAX_LINE_LENGTH} characters`,
  wide: `of over ${MAX_COLUMNS} columns`,
};

/** Turns pieces of whole lines into records, blank ones too. */
class Splitter {
  private line = 1;
  /** Lines from one that leaves a quoted cell open, until it is known whether another closes it. */
  private held: string[] = [];
  private readonly sign: string;
  private readonly quotedCell: RegExp;
  private readonly closing: RegExp;
  private readonly options: Options;

  constructor(private readonly dialect: Dialect) {
    const { separator } = dialect;
    this.sign = separator === " " ? "[ \\t]" : `[${separator}]`;
    const ltrim = separator !== " " && separator !== "\t";
    this.quotedCell = new RegExp(`(?:^|${this.sign})${ltrim ? "[ \\t]*" : ""}"(?:[^"]|"")*(?:"|($))`, "g");
    this.closing = new RegExp(`^(?:[^"]|"")*(?:$|" *(?:$|${this.sign}))`);
    this.options = {
      delimiter: separator === " " ? [" ", "\t"] : separator,
      record_delimiter: "\n",
      relax_column_count: true,
      relax_quotes: true,
      ltrim,
    };
  }

  private cellsOf(text: string): string[] {
    return text.split(this.dialect.separator === " " ? /[ \t]+/ : this.dialect.separator);
  }

  private leavesOpen(text: string): boolean {
    this.quotedCell.lastIndex = 0;
    for (let match; (match = this.quotedCell.exec(text));) if (match[1] !== undefined) return true;
    return false;
  }

  /** How many lines the record at `at` takes: 0 if its quoted cell never closes, and Infinity if it yet may. */
  private extent(lines: string[], at: number): number {
    const width = this.cellsOf(lines[at]).length;
    for (let count = 2; count <= MOST_CELL_LINES; count++) {
      const next = lines[at + count - 1];
      if (next === undefined) return Infinity;
      const isRow = /^\d/.test(next) && this.cellsOf(next).length >= Math.max(2, width);
      if (isRow || !this.closing.test(next)) return 0;
      if (!this.leavesOpen(lines.slice(at, at + count).join("\n"))) return count;
    }
    return 0;
  }

  /** A carriage return parts two lines only if they are alike; otherwise it has strayed into one. */
  private atReturns(text: string): string[] {
    const pieces = text.split("\r").filter((piece) => piece.trim());
    const rows = pieces.map((piece) => this.cellsOf(piece.replace(/^ +| +$/g, "")));
    const openings = rows.map(([first]) => first.replace(/\d+/g, "0").replace(/\p{L}+/gu, "a"));
    // The first may be a header.
    const opening = /^\W*a[^0]*$/.test(openings[0]) && TIME_NAME.test(pieces[0]) ? openings[1] : openings[0];
    const alike = rows.every(
      (cells, i) => cells.length > 1 && cells.length === rows[0].length && (!i || openings[i] === opening),
    );
    return alike && pieces.length ? pieces : [text.replaceAll("\r", "")];
  }

  private unpadded(text: string, record: TextRecord): string {
    // A lone zero beside a separator is the end of a C string.
    const inner = text.replace(new RegExp(`^\\0+|\\0+\\s*$|(?<!\\0)\\0(?=${this.sign})`, "g"), "");
    if (inner.includes("\0") || !inner.trim()) record.fault = FAULTS.padded;
    if (/\0\s*$/.test(text)) record.stop ??= "padding";
    return inner.replaceAll("\0", "");
  }

  private fill(record: TextRecord, raw: string[]): void {
    const cells = this.dialect.separator === " " ? raw.filter(Boolean) : raw;
    record.width = cells.length;
    for (let i = 0; i < cells.length; i++) cells[i] = cells[i].trim();
    while (cells.at(-1) === "") cells.pop();
    if (cells.length > MAX_COLUMNS) record.fault = FAULTS.wide;
    else record.cells = cells;
  }

  /** Quoted records are parsed together, which is much faster, unless one of them is malformed. */
  private unquote(texts: string[]): (string[] | undefined)[] {
    try {
      const parsed = parse(texts.join("\n"), this.options);
      if (parsed.length === texts.length) return parsed;
    } catch {
      // Each is tried alone below.
    }
    return texts.length === 1 ? [undefined] : texts.flatMap((text) => this.unquote([text]));
  }

  /** `text` is the next piece. The last call has none. */
  split(text?: string): TextRecord[] {
    let lines = this.held.splice(0).concat(text?.split("\n") ?? []);
    const isUnended = !!text && lines.at(-1) !== "";
    if (text !== undefined && !isUnended) lines.pop();
    if (text?.includes("\r"))
      lines = lines.flatMap((line) => (line.includes("\r") ? this.atReturns(line) : line));
    const records: TextRecord[] = [];
    const quoted = new Map<TextRecord, string>();
    for (let at = 0; at < lines.length;) {
      const record: TextRecord = {
        cells: [],
        width: 0,
        line: this.line,
        lines: 1,
        stop: undefined,
        fault: undefined,
      };
      let own = lines[at];
      if (own[0] === OVERLONG) [own, record.fault] = ["", FAULTS.long];
      if (own.includes('"') && this.leavesOpen(own)) {
        const extent = this.extent(lines, at);
        if (extent === Infinity && text !== undefined && !isUnended) {
          this.held = lines.slice(at);
          break;
        }
        if (extent > 0 && extent < Infinity)
          [own, record.lines] = [lines.slice(at, at + extent).join("\n"), extent];
        else [own, record.fault] = [own.replaceAll('"', ""), FAULTS.quote];
      }
      at += record.lines;
      this.line += record.lines;
      if (isUnended && at === lines.length) record.stop = "end";
      if (own.includes("\0")) own = this.unpadded(own, record);
      if (this.dialect.stamped)
        own = own.replace(TERMINAL_STAMP, `$<stamp>${this.dialect.separator}$<quote>`);
      if (own.includes('"')) quoted.set(record, own);
      else this.fill(record, this.cellsOf(own));
      records.push(record);
    }
    const parsed = quoted.size ? this.unquote([...quoted.values()]) : [];
    [...quoted.keys()].forEach((record, i) => {
      if (parsed[i]) this.fill(record, parsed[i]);
      else record.fault = FAULTS.quote;
    });
    return records;
  }
}

/** The records of a file's first lines. */
export function sampleRecords(text: string, dialect: Dialect): TextRecord[] {
  const splitter = new Splitter(dialect);
  return [...splitter.split(text), ...splitter.split()];
}

export async function eachRecord(
  file: TextFile,
  dialect: Dialect,
  onRecord: (record: TextRecord) => void,
): Promise<void> {
  const splitter = new Splitter(dialect);
  for await (const text of linesOf(file)) splitter.split(text).forEach(onRecord);
  splitter.split().forEach(onRecord);
}
