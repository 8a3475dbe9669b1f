// What cells and columns hold, and what columns are called.
import { isMissing, isNumber } from "./numbers.ts";
import { stampKind } from "./stamps.ts";

/** "garbled" has no letter and is no value, as "??:??" or "2165/165/165". */
export type Kind = "date" | "clock" | "number" | "text" | "garbled" | "missing";

export interface Column {
  /** From 0. */
  index: number;
  /** Unique, and safe as a key: it is neither a whole number nor `__proto__`. */
  name: string;
  unit?: string;
  /** What most of its first cells hold. */
  kind: Kind;
}

export const TIME_NAME =
  /time|date|stamp|epoch|unix|elapsed|zeit|datum|fecha|heure|^(t|ts|utc|millis|micros|sec|secs|seconds|ms)\b|^(t|ts)_/i;

export function kindOf(cell: string): Kind {
  if (isMissing(cell)) return "missing";
  // 01.10.202 could be a number with grouped digits, so a plain number is looked for first, and dates next.
  if (Number.isFinite(Number(cell)) && isNumber(cell)) return "number";
  return stampKind(cell) ?? (isNumber(cell) ? "number" : /\p{L}/u.test(cell) ? "text" : "garbled");
}

export const isStamp = (kind?: Kind): boolean => kind === "date" || kind === "clock";
export const isValue = (kind?: Kind): boolean => kind === "number" || isStamp(kind);

/** Of two that are as common, the later. */
export function commonest<Item>(items: Item[]): Item | undefined {
  const counts = new Map<Item, number>();
  for (const item of items) counts.set(item, (counts.get(item) ?? 0) + 1);
  const most = Math.max(...counts.values());
  return items.findLast((item) => counts.get(item) === most);
}

/** What each of so many columns holds in these rows. */
export function columnKinds(rows: Kind[][], count: number): Kind[] {
  return Array.from({ length: count }, (_, i) => {
    const present = rows.map((row) => row[i]).filter((kind) => kind === "text" || isValue(kind));
    const values = present.filter(isValue);
    return commonest(values.length * 2 >= present.length ? values : present) ?? "missing";
  });
}

/** Adds a column at the right. One without a label is named by its place. */
export function addColumn(columns: Column[], label = "", unit = "", kind: Kind = "missing"): Column {
  const index = columns.length;
  let base = label.replace(/\s*\n\s*/g, " ") || `col${index + 1}`;
  if (/^\d+$|^__proto__$/.test(base)) base = `col_${base}`;
  let name = base;
  for (let n = 2; columns.some((other) => other.name === name); n++) name = `${base}_${n}`;
  columns.push({ index, name, unit: unit.replace(/^[[(](.*)[\])]$/, "$1") || undefined, kind });
  return columns[index];
}
