// Finds the table in a file's first lines: where its data starts, what shape its rows have, and their header.
import { Failure } from "../cli/errors.ts";
import {
  addColumn,
  type Column,
  columnKinds,
  commonest,
  isStamp,
  isValue,
  type Kind,
  kindOf,
} from "./columns.ts";
import { findDialect } from "./dialect.ts";
import { findHeader, type Header, isComment, namesTime } from "./header.ts";
import type { TraceOptions } from "./options.ts";
import { type Dialect, eachRecord, FAULTS, sampleRecords, type TextRecord } from "./records.ts";
import { shapeChange } from "./shape.ts";
import { linesOf, type TextFile } from "./text.ts";

const SAMPLE_LINES = 400;
const SAMPLE_LENGTH = 300_000;
/** So many rows of one width are a form that the table has, and not damage. */
const LEAST_ALIKE = 3;

export interface Layout extends Dialect {
  /** A later header may add to them. */
  columns: Column[];
  /** How many columns the first rows may fill. */
  span: number;
  /** How many cells the fullest of them have. */
  full: number;
  /** How many separators follow a row's last column. */
  surplus: number;
  header?: Header;
  /** The records above the data, blank ones too. */
  above: TextRecord[];
  /** The first rows of data that fit. */
  sample: string[][];
  notes: string[];
}

interface Sampled extends TextRecord {
  kinds: Kind[];
}

async function firstText(file: TextFile): Promise<string> {
  let text = "";
  for await (const piece of linesOf(file)) if ((text += piece).length > SAMPLE_LENGTH) break;
  const lines = text.split("\n", SAMPLE_LINES + 1);
  return lines.length > SAMPLE_LINES ? lines.with(SAMPLE_LINES, "").join("\n") : text;
}

const valuesIn = ({ kinds }: Sampled): number => kinds.filter(isValue).length;

/** The records before a second header, which names the time as the first does and has rows above it. */
function firstSection(records: Sampled[]): Sampled[] {
  let [header, rows] = [undefined as Sampled | undefined, 0];
  const end = records.findIndex((record) => {
    const { cells } = record;
    if (valuesIn(record) > 1 && header && cells.length <= header.cells.length && !isComment(cells)) rows++;
    if (valuesIn(record) || cells.length < 2 || !cells.some(namesTime)) return false;
    const isSecond = header?.cells.some((name) => namesTime(name) && cells.includes(name));
    if (rows && isSecond) return cells.join() !== header?.cells.join();
    if (!header || cells.length > header.cells.length || isSecond) [header, rows] = [record, 0];
    return false;
  });
  return end < 0 ? records : records.slice(0, end);
}

/** The later rows tell best what a column holds: a long preamble may have numbers of its own. */
function likelyKinds(records: Sampled[]): Kind[] {
  const most = (all: Sampled[], test: (record: Sampled) => boolean, share: number): Sampled[] =>
    all.filter(test).length > all.length * share ? all.filter(test) : all;
  const withValues = most(records.filter(valuesIn), ({ cells }) => !isComment(cells), 0.02);
  const likely = most(withValues, ({ kinds }) => kinds.includes("date"), 0.5);
  const typical = likely.slice(likely.length > 8 ? likely.length / 2 : 0).map(({ kinds }) => kinds);
  // A column that few lines reach belongs to a title or a torn row.
  const widths = typical.map((row) => row.length).sort((a, b) => b - a);
  return columnKinds(typical, widths[Math.floor(widths.length / 3)] ?? 0);
}

function findDataStart(records: Sampled[], kinds: Kind[]): number {
  const valueColumns = kinds.filter(isValue).length;
  const stampAt = kinds.findIndex(isStamp);
  return records.findIndex(({ kinds: row, cells, fault }, at) => {
    const fits = kinds.filter((kind, i) => isValue(kind) && row[i] === kind).length;
    const misfits = kinds.filter(
      (kind, i) => isValue(kind) && ![kind, "missing", undefined].includes(row[i]),
    ).length;
    // A date or a serial number alone on a line above the header is not a row.
    const isBelowHeader = (records[at - 1]?.cells.length ?? 0) > kinds.findLastIndex(isValue);
    if (fault || !(fits >= Math.min(2, valueColumns) || isBelowHeader)) return false;
    // Nor is a setting or a header, whose first cell is a word where the rows have a value.
    if (
      isValue(kinds[0]) &&
      row[0] === "text" &&
      (stampAt < 0 || misfits > 1 || /^#|:$/.test(cells[0]) || fits < 2)
    )
      return false;
    const hasReading = kinds.some((kind, i) => kind === "number" && row[i] === kind);
    if (stampAt >= 0) return row[stampAt] === kinds[stampAt] && (hasReading || !misfits);
    return fits > misfits;
  });
}

/** The most cells that rows regularly fill. Rows that widen once and stay so are a change, and do not count. */
function regularLength(rows: TextRecord[]): number {
  const lengths = rows.map(({ cells }) => cells.length);
  const opening = commonest(lengths.slice(0, LEAST_ALIKE).reverse()) ?? 0;
  const before = lengths.slice(0, lengths.findLastIndex((length) => length <= opening) + 1);
  const usualWidth =
    commonest(
      rows
        .slice(0, before.length)
        .map(({ width }) => width)
        .reverse(),
    ) ?? 0;
  const isRegular = (length: number): boolean =>
    rows.some(({ cells, width }) => cells.length === length && width <= usualWidth) ||
    before.filter((other) => other === length).length >= Math.max(LEAST_ALIKE, before.length / 50);
  return Math.max(opening, ...[...new Set(lengths)].filter(isRegular));
}

/** For --ragged: the most cells that two rows anywhere in the file fill. */
async function widestLength(file: TextFile, dialect: Dialect, fromLine: number): Promise<number> {
  const seen = new Set<number>();
  let widest = 0;
  await eachRecord(file, dialect, ({ cells, line }) => {
    if (line < fromLine || cells.length <= widest || !isValue(kindOf(cells[cells.length - 1]))) return;
    if (seen.has(cells.length)) widest = cells.length;
    seen.add(cells.length);
  });
  return widest;
}

/** The line of a header that has nothing below it but units, in a file where no line begins like a row. */
function loneHeaderLine(lines: string[]): number | undefined {
  if (lines.length > SAMPLE_LINES || lines.some((line) => /^["[]?\d/.test(line))) return;
  const rows = lines.map((line) => line.split(/[,;\t|]/).map((cell) => cell.replaceAll('"', "").trim()));
  const lastWithValue = rows.findLastIndex((cells) => cells.some((cell) => isValue(kindOf(cell))));
  const at = rows.findIndex((cells, i) => i > lastWithValue && cells.length > 1 && cells.some(namesTime));
  const valueRows = rows.filter(
    (cells) => cells.length === rows[at]?.length && cells.filter((cell) => isValue(kindOf(cell))).length > 1,
  );
  return at < 0 || valueRows.length || lines.slice(at + 4).some((line) => line.trim()) ? undefined : at + 1;
}

const onlyHeader = (line: number): Failure =>
  new Failure(`it has no rows, only a header on line ${line}. Export it again once it has readings.`);

function noRows(records: Sampled[]): Failure {
  const fault = records.find(({ fault }) => fault === FAULTS.long || fault === FAULTS.wide);
  if (fault)
    return new Failure(
      `line ${fault.line} is ${fault.fault?.slice(3)}. Give a narrower table, with a row on each line.`,
    );
  const last = records.findLast(({ cells }) => cells.length);
  if (!last) return new Failure("it is empty. Export it again.");
  if (records.length < SAMPLE_LINES && !/^\W?\d/.test(last.cells[0])) return onlyHeader(last.line);
  return new Failure(
    `it has no rows of numbers in its first ${SAMPLE_LINES} lines. Export it again, or give --separator.`,
  );
}

/** Whether rows above `start` have their time in another column than those from there on. */
function hasMoved(earlier: Sampled[], kinds: Kind[], header?: string[]): boolean {
  const stampAt = kinds.findIndex(isStamp);
  const moved = earlier.filter((record) => {
    const own = record.kinds.findIndex(isStamp);
    if (own < 0 || isStamp(kinds[own]) || valuesIn(record) < 2 || isComment(record.cells)) return false;
    return header ? namesTime(header[own] ?? "") : Math.abs(record.cells.length - kinds.length) < 2;
  });
  return stampAt >= 0 && moved.length >= (header ? 1 : LEAST_ALIKE) && moved.at(-1) === earlier.at(-1);
}

/** With commas between cells, a header that is too short may mean that numbers have commas too. */
function checkShortHeader({ separator, sample, header, span }: Layout, options: TraceOptions): string[] {
  const named = header?.names.length ?? span;
  if (!sample.some((cells) => cells.slice(named).some((cell) => kindOf(cell) === "number"))) return [];
  const hasPoints = sample.some((cells) => cells.some((cell) => /^[-+]?\d*\.\d+$/.test(cell)));
  if (separator === "," && !hasPoints && options.decimal !== "." && !options.ragged) {
    throw new Failure(
      "its rows have more cells than its header has names. If numbers have commas, export it with semicolons or quotes; otherwise give --decimal point.",
    );
  }
  return [`the header has ${named} names for ${span} columns; they are taken from the left`];
}

export async function findLayout(file: TextFile, options: TraceOptions): Promise<Layout> {
  const text = await firstText(file);
  const lines = text.split("\n");
  const isMarkup =
    /^\s*<[?!a-z]/i.test(text) &&
    lines.filter((line) => /^\s*<|>\s*$/.test(line)).length >= lines.filter((line) => line.trim()).length / 2;
  if (isMarkup || /^\s*(\{\s*"|\[\s*[[{])/.test(text)) {
    throw new Failure("it is JSON or markup, not a table. Give a CSV export.");
  }
  const headerLine = loneHeaderLine(lines);
  if (headerLine) throw onlyHeader(headerLine);
  const dialect = findDialect(lines, options.separator);
  const records = firstSection(
    sampleRecords(text, dialect).map((record) => ({
      ...record,
      kinds: record.fault ? [] : record.cells.map(kindOf),
    })),
  );
  const likely = likelyKinds(records);
  const start = findDataStart(records, likely);
  if (start < 0) throw noRows(records);

  const stampAt = likely.findIndex(isStamp);
  const rows = records
    .slice(start)
    .filter((record) =>
      stampAt < 0 ? valuesIn(record) && !isComment(record.cells) : record.kinds[stampAt] === likely[stampAt],
    )
    .filter((record, i) => !i || !record.stop || record.width >= records[start].width);
  if (!rows.length) throw noRows(records);
  const regular = regularLength(rows);
  const kindsOf = (count: number): Kind[] =>
    columnKinds(
      rows.filter(({ cells }) => cells.length <= count).map(({ kinds }) => kinds),
      count,
    );
  const width = Math.max(regular, commonest(rows.slice(0, LEAST_ALIKE).map(({ width }) => width)) ?? 0);
  let header = findHeader(records.slice(0, start), { dialect, kinds: kindsOf(width), first: rows[0].cells });

  // Rows whose time cannot be read may come before the first whose time can.
  const isRow = ({ cells, kinds, width }: Sampled): boolean =>
    !isComment(cells) &&
    (!!header || Math.abs(width - rows[0].width) < 2) &&
    kinds.some((kind, i) => isValue(kind) && (!!header || (likely[i] === kind && !/:$/.test(cells[0]))));
  const unitsAt = header?.units.length
    ? records.findIndex(({ cells }, i) => i > header!.at && cells.length)
    : -1;
  let bodyAt = header
    ? records.findIndex((record, i) => i > Math.max(header!.at, unitsAt) && (i === start || isRow(record)))
    : start;
  while (!header && bodyAt && isRow(records[bodyAt - 1])) bodyAt--;
  const earlier = records.slice(header ? bodyAt : 0, start).filter(valuesIn);
  if (rows.length > 1 && hasMoved(earlier, likely, header && records[header.at].cells)) {
    if (!options.ragged) throw shapeChange(records[start].line, "have their time in another column");
    header = undefined;
  }

  const named = header?.names.length ?? 0;
  const fitsHeader = rows.filter(({ cells }) => cells.length <= named).length > rows.length / 2;
  const widest = options.ragged ? await widestLength(file, dialect, records[start].line) : 0;
  const span = Math.max(named, fitsHeader ? 0 : regular, widest);
  const fitting = rows.filter(({ cells }) => cells.length <= span);
  const columns: Column[] = [];
  kindsOf(span).forEach((kind, i) => addColumn(columns, header?.names[i], header?.units[i], kind));
  const layout: Layout = {
    ...dialect,
    columns,
    span,
    full: Math.max(...fitting.map(({ width }) => Math.min(width, span))),
    surplus: Math.max(
      0,
      (commonest(
        fitting
          .slice(0, LEAST_ALIKE)
          .map(({ width }) => width)
          .reverse(),
      ) ?? 0) - span,
    ),
    header,
    above: records.slice(0, bodyAt),
    sample: fitting.map(({ cells }) => cells),
    notes: [],
  };
  layout.notes = checkShortHeader(layout, options);
  if (layout.full < named)
    layout.notes.push(
      `the header on line ${records[header!.at].line} has ${named} names, but the first rows have ${layout.full} cells; they are taken from the left`,
    );
  return layout;
}
