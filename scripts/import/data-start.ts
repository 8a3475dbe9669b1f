// Where a table's rows begin, below whatever stands above them.
import { columnKinds, isStamp, isValue, type Kind } from "./columns.ts";
import { type Header, isComment, namesTime } from "./header.ts";
import { type Sampled, valuesIn } from "./sample.ts";

/** Without a header, it takes so many rows to show a shape of their own. */
const LEAST_MOVED = 3;

/** The later rows tell best what a column holds: a long preamble may have numbers of its own. */
export function likelyKinds(records: Sampled[]): Kind[] {
  const most = (all: Sampled[], test: (record: Sampled) => boolean, share: number): Sampled[] =>
    all.filter(test).length > all.length * share ? all.filter(test) : all;
  const withValues = most(records.filter(valuesIn), ({ cells }) => !isComment(cells), 0.02);
  const likely = most(withValues, ({ kinds }) => kinds.includes("date"), 0.5);
  const typical = likely.slice(likely.length > 8 ? likely.length / 2 : 0).map(({ kinds }) => kinds);
  // A column that few lines reach belongs to a title or a torn row.
  const widths = typical.map((row) => row.length).sort((a, b) => b - a);
  return columnKinds(typical, widths[Math.floor(widths.length / 3)] ?? 0);
}

/** The first row that is sound, or -1. */
export function findDataStart(records: Sampled[], kinds: Kind[]): number {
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

/** The first line that is judged as a row. Rows whose time cannot be read may come before `start`. */
export function findBodyStart(records: Sampled[], start: number, likely: Kind[], header?: Header): number {
  if (header) {
    const isRow = (record: Sampled): boolean => valuesIn(record) > 0 && !isComment(record.cells);
    const unitsAt = records.findIndex(({ cells }, i) => i > header.at && cells.length);
    const lastAt = header.units.length ? unitsAt : header.at;
    return records.findIndex((record, i) => i > lastAt && (i === start || isRow(record)));
  }
  const isLikeRows = ({ cells, kinds, width }: Sampled): boolean =>
    !isComment(cells) &&
    !/:$/.test(cells[0]) &&
    Math.abs(width - records[start].width) < 2 &&
    kinds.some((kind, i) => isValue(kind) && likely[i] === kind);
  return records.slice(0, start).findLastIndex((record) => !isLikeRows(record)) + 1;
}

/** Whether rows above `start` have their time in another column than those from there on. */
export function hasMoved(earlier: Sampled[], kinds: Kind[], header?: string[]): boolean {
  const stampAt = kinds.findIndex(isStamp);
  const moved = earlier.filter((record) => {
    const own = record.kinds.findIndex(isStamp);
    if (own < 0 || isStamp(kinds[own]) || valuesIn(record) < 2 || isComment(record.cells)) return false;
    return header ? namesTime(header[own] ?? "") : Math.abs(record.cells.length - kinds.length) < 2;
  });
  return stampAt >= 0 && moved.length >= (header ? 1 : LEAST_MOVED) && moved.at(-1) === earlier.at(-1);
}
