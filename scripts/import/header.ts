// Tells a header and its row of units from the titles, comments, settings and damaged rows around them.
import { isStamp, isValue, type Kind, kindOf, TIME_NAME } from "./columns.ts";
import { isMissing } from "./numbers.ts";
import type { Dialect, TextRecord } from "./records.ts";
import { STATES_ZONE } from "./zones.ts";

const UNIT_LIKE =
  /^([[(].*[\])]|.*[%°µ/].*|deg ?[cft]?|yr|mo|dy|mn|units?|[cfkmsva]|[mk][msvagw]|[hk]?pa|m?bar|pp[mb]|lux|utc|ts|rn|-)$/i;
const PROSE = /^(the|at|of|for|by|and|is|are|from|with)$/;
const RULE = /^[-=:+*_#\s]*$/;
/** The most lines of other things between the data and a header that nothing else vouches for. */
const MOST_LINES_BETWEEN = 4;

/** What the data rows say of the table. */
export interface Body {
  dialect: Dialect;
  /** Of the columns that its first rows have. */
  kinds: Kind[];
  first: string[];
}

export interface Header {
  /** Among the records above the data. */
  at: number;
  /** One for each column, as far as they go. */
  names: string[];
  units: string[];
}

export const isComment = ([first = ""]: string[]): boolean => /^(#|\/\/|[%!;*<])/.test(first);
export const namesTime = (cell: string): boolean =>
  TIME_NAME.test(cell) ||
  /^#?(year|yr|yy|yyyy|jahr|day|when|tag|hora|ora|tijd|tid|[cč]z?as)$|дата|время|日[時付期]|時[間刻]|时间/i.test(
    cell,
  );
const filledColumns = (kinds: Kind[]): number => kinds.findLastIndex((kind) => kind !== "missing") + 1;
const isUnit = (cell: string): boolean => cell.length < 12 && UNIT_LIKE.test(cell);

/** Takes off what is no name: a comment sign, or a terminal's stamp. Spaces do not part a name from its unit. */
export function labelsOf(cells: string[], { separator, stamped }: Dialect, isUnits = false): string[] {
  const labels = [...cells];
  if (stamped && isStamp(kindOf(labels[0] ?? ""))) labels[0] = "";
  labels[0] = labels[0]?.replace(/^(#+|\/\/|%)\s+(?=\S)/, "") ?? "";
  if (separator !== " " || isUnits) return labels;
  return labels.reduce<string[]>((joined, label) => {
    const last = joined.length - 1;
    if (last >= 0 && (/^[[(]/.test(label) || /[[(][^\])]*$/.test(joined[last]))) joined[last] += " " + label;
    else joined.push(label);
    return joined;
  }, []);
}

/** Lines up labels with the data, where they are one short or one over. */
function align(cells: string[], { dialect, kinds }: Body, isUnits = false): string[] {
  const labels = labelsOf(cells, dialect, isUnits);
  if (dialect.separator === " " && /^(#+|\/\/|%)$/.test(labels[0]) && labels.length > kinds.length)
    labels.shift();
  if (labels.length !== filledColumns(kinds) - 1) return labels;
  const [stampAt, clockAt, timeAt] = [
    kinds.findIndex(isStamp),
    kinds.indexOf("clock"),
    labels.findIndex(namesTime),
  ];
  // The first column has no name: it numbers the rows, or is their time.
  const skipsFirst = timeAt < 0 ? stampAt === 0 && clockAt < 1 && !isUnits : stampAt === timeAt + 1;
  if (skipsFirst || (dialect.stamped && labels[0])) return ["", ...labels];
  // One name covers a date and its time of day.
  const coversBoth =
    dialect.separator === " " ||
    (kinds[clockAt - 1] === "date" && !/time|zeit|h(our|eure|ora)|clock/i.test(labels[clockAt] ?? ""));
  return clockAt > 0 && coversBoth ? labels.toSpliced(clockAt, 0, "") : labels;
}

/** Whether its numbers are written like those of the first row, and are of their size. */
function resemblesRow(cells: string[], { kinds, first }: Body): boolean {
  const numbers = cells.flatMap((cell, i) => (kinds[i] === "number" && kindOf(cell) === "number" ? [i] : []));
  const alike = numbers.filter((i) => {
    const [own, row] = [cells[i], first[i] ?? ""];
    return /[.,]/.test(own) === /[.,]/.test(row) && Math.abs(own.length - row.length) < 2;
  });
  return numbers.length > 0 && 2 * alike.length >= numbers.length;
}

/** A setting is a key and its value: "Site:", "rate = 10", "Time zone". */
function isSetting(names: string[], { separator }: Dialect): boolean {
  if (separator !== " " && /^(date|time|date ?time|timestamp)$/i.test(names[0])) return false;
  if (separator === " " && names.some((name) => name.startsWith("="))) return true;
  const keys = names.filter((name) => /[:=]$/.test(name)).length;
  if (keys) return 2 * keys <= names.length;
  return names.length < 3 && (STATES_ZONE.test(names[0]) || names[0].includes("="));
}

/** Whether a line has a time, or a garbled one, where the rows have theirs; or a date that it does not name. */
const holdsTime = (names: string[], { kinds }: Body): boolean =>
  names
    .map(kindOf)
    .some((kind, i) =>
      isStamp(kinds[i])
        ? isValue(kind) || (kind === "garbled" && i > 0) || /^\W*\d\d/.test(names[i])
        : kind === "date" && (names.length < 3 || !namesTime(names[0])),
    );

/** How well a line would do as the header. 0 if it is something else. */
function headerScore(above: TextRecord[], at: number, body: Body, linesBetween: number): number {
  const { cells, fault } = above[at];
  const { kinds, dialect } = body;
  const names = align(cells, body);
  const given = [...new Set(names.filter((name, i) => name && i < kinds.length))];
  const filled = filledColumns(kinds);
  const isAnnotation = /^#(group|datatype|default)$/.test(cells[0]);
  if (fault || isAnnotation || RULE.test(cells.join("")) || names.length < Math.min(2, filled)) return 0;
  if (isSetting(names, dialect) || holdsTime(names, body)) return 0;

  const numbers = names.filter((name, i) => isValue(kinds[i]) && kindOf(name) === "number").length;
  const hasTime = names.some((name, i) => isValue(kinds[i]) && namesTime(name));
  const isShort = names.length < filled;
  const fits = !isShort && names.length <= kinds.length;
  const isCommented = isComment(cells) && cells[0] !== "#";
  const isFar = linesBetween > MOST_LINES_BETWEEN;
  // Prose has any number of words, so it must have just the right one, or open with the time right above the rows.
  const opensWithTime = isShort && !isComment(cells) && !linesBetween && namesTime(names[0]);
  if (
    dialect.separator === " " &&
    (isFar || !(fits || opensWithTime) || names.some((name) => PROSE.test(name)))
  )
    return 0;
  if (hasTime) {
    if (isShort && (numbers || isCommented || isFar)) return 0;
    // As "Start time,1745128800".
    if (numbers === 1 && names.length === 2 && /\s/.test(names[0])) return 0;
  } else {
    if (isShort || isFar || given.length < filled / 2) return 0;
    // Pairs of words, one above the other, are settings.
    const isPair = (other?: TextRecord): boolean =>
      other?.cells.length === 2 && !other.cells.some(isUnit) && !resemblesRow(other.cells, body);
    if (cells.length === 2 && kinds.some(isStamp) && (isPair(above[at - 1]) || isPair(above[at + 1])))
      return 0;
    if (isCommented && (!fits || numbers || kinds.some(isStamp))) return 0;
    if (numbers && (resemblesRow(names, body) || (numbers === 1 && names.length === 2))) return 0;
  }
  const units = given.filter(isUnit).length;
  const values = given.filter((name) => isValue(kindOf(name))).length;
  const isExact = hasTime && fits && 2 * units < given.length && !values;
  return given.length - (units + values) / 2 + (hasTime ? 0.75 : 0) + (isExact ? kinds.length : 0);
}

/** Whether a line right below a header gives its columns' units. */
export function isUnitRow({ cells, width, fault }: TextRecord, header: string[]): boolean {
  if (fault || RULE.test(cells.join("")) || cells.join() === header.join()) return false;
  if (isComment(cells) && !isComment(header) && !isUnit(cells[0])) return false;
  const kinds = cells.map(kindOf);
  const units = cells.filter((cell) => isUnit(cell) && !isMissing(cell)).length;
  if (kinds.some(isStamp) || kinds.filter(isValue).length > Math.max(0, units - 1)) return false;
  if (cells.length > header.length) return false;
  const words = cells.slice(1).filter((_, i) => kinds[i + 1] === "text");
  return units > 0 ? cells.length > 1 : width >= header.length && words.length > 0 && kinds[0] !== "garbled";
}

/** Of the lines that could be the header, it is the one with the most different names that are not units. */
export function findHeader(above: TextRecord[], body: Body): Header | undefined {
  let [at, best, linesBetween] = [-1, 0, 0];
  for (let i = above.length - 1; i >= 0; i--) {
    const { cells } = above[i];
    const score = cells.length ? headerScore(above, i, body, linesBetween) : 0;
    if (score > best) [at, best] = [i, score];
    if (!RULE.test(cells.join("")) && !isComment(cells) && !resemblesRow(cells, body)) linesBetween++;
  }
  if (at < 0) return;
  const names = align(above[at].cells, body);
  const below = above.slice(at + 1).find(({ cells }) => cells.length);
  if (!below || !isUnitRow(below, above[at].cells)) return { at, names, units: [] };
  const units = align(below.cells, body, true);
  // Between spaces, a unit that is left out moves the rest.
  if (body.dialect.separator === " ") return { at, names, units: units.length === names.length ? units : [] };
  const shift = names.length > above[at].cells.length && !names[0] ? [""] : [];
  return {
    at,
    names,
    units:
      names.length === above[at].cells.length || shift.length
        ? [...shift, ...labelsOf(below.cells, body.dialect)]
        : units,
  };
}
