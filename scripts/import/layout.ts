// Settles a table's layout from its first rows: their shape, what their columns hold, and their header.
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
import { findBodyStart, findDataStart, hasMoved, likelyKinds } from "./data-start.ts";
import { findHeader, type Header, isComment } from "./header.ts";
import type { TraceOptions } from "./options.ts";
import { type Dialect, eachRecord, type TextRecord } from "./records.ts";
import { noRows, type Sampled, sampleOf, valuesIn } from "./sample.ts";
import { shapeChange } from "./shape.ts";
import type { TextFile } from "./text.ts";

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

/** Of two that are as common, the earlier. */
const usual = (counts: number[]): number => commonest(counts.toReversed()) ?? 0;
const usualWidth = (rows: TextRecord[]): number => usual(rows.map(({ width }) => width));

/** The most cells that rows regularly fill. Rows that widen once and stay so are a change, and do not count. */
function regularLength(rows: TextRecord[]): number {
  const lengths = rows.map(({ cells }) => cells.length);
  const opening = usual(lengths.slice(0, LEAST_ALIKE));
  const before = lengths.slice(0, lengths.findLastIndex((length) => length <= opening) + 1);
  const widthBefore = usualWidth(rows.slice(0, before.length));
  const isRegular = (length: number): boolean =>
    (length === lengths[0] && lengths.includes(length, 1)) ||
    rows.some(({ cells, width }) => cells.length === length && width <= widthBefore) ||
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

/** Says how a header's names and the rows' cells differ in number. With commas between cells, numbers may have them too. */
function headerNotes(
  { separator, sample, header, above, span, full }: Layout,
  options: TraceOptions,
): string[] {
  if (!header) return [];
  const named = header.names.length;
  const isShort = sample.some((cells) => cells.slice(named).some((cell) => kindOf(cell) === "number"));
  const hasPoints = sample.some((cells) => cells.some((cell) => /^[-+]?\d*\.\d+$/.test(cell)));
  const where = `the header on line ${above[header.at].line}`;
  if (isShort && separator === "," && !hasPoints && options.decimal !== "." && !options.ragged) {
    throw new Failure(
      `its rows have more cells than ${where} has names. If numbers have commas, export it with semicolons or quotes; otherwise give --decimal point.`,
    );
  }
  if (!isShort && full >= named) return [];
  return [
    `${where} has ${named} names, but the first rows have ${isShort ? span : full} cells; they are taken from the left`,
  ];
}

/** The rows from `start` on that have their time, and are not cut off. */
function soundRows(records: Sampled[], start: number, likely: Kind[]): Sampled[] {
  const stampAt = likely.findIndex(isStamp);
  return records
    .slice(start)
    .filter((row) =>
      stampAt < 0 ? valuesIn(row) && !isComment(row.cells) : row.kinds[stampAt] === likely[stampAt],
    )
    .filter(({ stop, width }) => !stop || width >= records[start].width);
}

export async function findLayout(file: TextFile, options: TraceOptions): Promise<Layout> {
  const { dialect, records } = await sampleOf(file, options.separator);
  const likely = likelyKinds(records);
  const start = findDataStart(records, likely);
  const rows = start < 0 ? [] : soundRows(records, start, likely);
  if (!rows.length) throw noRows(records);

  const within = (count: number): Sampled[] => rows.filter(({ cells }) => cells.length <= count);
  const kindsOf = (count: number): Kind[] =>
    columnKinds(
      within(count).map(({ kinds }) => kinds),
      count,
    );
  const regular = regularLength(rows);
  const kinds = kindsOf(Math.max(regular, usualWidth(rows.slice(0, LEAST_ALIKE))));
  let header = findHeader(records.slice(0, start), { dialect, kinds, first: rows[0].cells });
  const bodyAt = findBodyStart(records, start, likely, header);
  const earlier = records.slice(header ? bodyAt : 0, start).filter(valuesIn);
  if (rows.length > 1 && hasMoved(earlier, likely, header && records[header.at].cells)) {
    if (!options.ragged) throw shapeChange(records[start].line, "have their time in another column");
    header = undefined;
  }

  const named = header?.names.length ?? 0;
  const widest = options.ragged ? await widestLength(file, dialect, records[start].line) : 0;
  const span = Math.max(named, within(named).length > rows.length / 2 ? 0 : regular, widest);
  const fitting = within(span);
  const columns: Column[] = [];
  kindsOf(span).forEach((kind, i) => addColumn(columns, header?.names[i], header?.units[i], kind));
  const layout: Layout = {
    ...dialect,
    columns,
    span,
    full: Math.max(...fitting.map(({ width }) => Math.min(width, span))),
    surplus: Math.max(0, usualWidth(fitting.slice(0, LEAST_ALIKE)) - span),
    header,
    above: records.slice(0, bodyAt),
    sample: fitting.map(({ cells }) => cells),
    notes: [],
  };
  return { ...layout, notes: headerNotes(layout, options) };
}
