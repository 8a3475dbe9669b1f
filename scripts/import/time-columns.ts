// Decides which columns hold the time, and which kind of reader they need.
import { DateTime } from "luxon";
import { UsageError } from "../cli/errors.ts";
import { type Column, TIME_NAME } from "./columns.ts";
import type { Layout } from "./layout.ts";
import { isMissing, isNumber, numeral } from "./numbers.ts";
import { pickColumns, quoted, type TraceOptions } from "./options.ts";
import { splitStamp } from "./stamps.ts";
import { countedTime, datingUnits, toMs } from "./time-counted.ts";
import { writtenTime } from "./time-written.ts";

/** Where a row is in its file. */
export interface Place {
  line: number;
  /** Among the rows, from 0. A damaged one counts. */
  ordinal: number;
}

export interface Moment {
  /** Since 1970. NaN if the time cannot be read. */
  ms: number;
  /** Why it may be wrong, as words that follow "3 rows". */
  doubt?: string;
  /** It is a date alone, among times of day. */
  lacksClock?: boolean;
}

/** Reads rows' times in two passes: the first sees every row, so that the second need not guess. */
export interface TimeReader {
  /** Returns false if the row's time cannot be read. */
  survey(text: string, line: number): boolean;
  /** Decides, or throws if the user must. Returns what was understood. */
  settle(): string;
  /** Starts on one series of rows, which come in the file's order. */
  cursor(): (text: string, place: Place) => Moment;
  /** What to do if most times come out impossible. */
  remedy: string;
}

export interface TimeSource {
  columns: Column[];
  /** A row's time as one text. Empty if it has none. */
  text(cells: string[]): string;
  reader: TimeReader;
  /** Other columns that hold a time, and were not taken. */
  rivals: TimeSource[];
}

const PARTS = [
  /^#?(year|yr|yyyy|yy|jahr)$/i,
  /^(month|mon|mo|mm|monat)$/i,
  /^(day|dd|dy|tag)$/i,
  /^(hour|hr|hh|stunde)s?$/i,
  /^(minute|min|mn|mi|mm)s?$/i,
  /^(second|sec|ss|sekunde)s?$/i,
];
const HOUR = 3;
const DAY_OF_YEAR = /^(doy|yday|jday|day.?of.?year|julian.?day)$/i;
const MILLISECONDS = /^(ms|msec|millis|milliseconds?)$/i;

/** The columns named hour, minute and second, as far as they go. */
function clockParts(columns: Column[]): Column[] {
  const parts: Column[] = [];
  for (const pattern of PARTS.slice(HOUR)) {
    const part = columns.find(({ name }) => pattern.test(name));
    // A "min" far from the hour is a minimum.
    if (!part || (/^min$/i.test(part.name) && Math.abs(part.index - parts[0].index) > 1)) break;
    parts.push(part);
  }
  return parts;
}

/** The columns named year, month, day and so on, as far as they go. */
function namedParts(columns: Column[]): Column[] {
  const date = [PARTS.slice(0, HOUR), [PARTS[0], DAY_OF_YEAR]]
    .map((patterns) => patterns.map((pattern) => columns.find(({ name }) => pattern.test(name))))
    .find((found) => found.every((column) => column !== undefined));
  return date ? [...date, ...clockParts(columns.filter((column) => !date.includes(column)))] : [];
}

const numbersOf = (layout: Layout, column: Column): number[] =>
  layout.sample
    .map((cells) => cells[column.index] ?? "")
    .map((cell) => Number((numeral(cell, ".") ?? numeral(cell, ","))?.text))
    .filter(Number.isFinite);

/** A time of day as a spreadsheet holds it, and as hours, minutes and perhaps seconds without signs. */
const DAY_FRACTION = /^0([.,]\d+)?$/;
const COMPACT_CLOCK = /^([01]\d|2[0-3])([0-5]\d)([0-5]\d)?$/;
/** A spreadsheet's count of days, from 1927 on. */
const SERIAL_DAY = /^\d{5}$/;

const allMatch = ({ sample }: Layout, { index }: Column, shape: RegExp): boolean =>
  sample.filter((cells) => shape.test(cells[index] ?? "")).length >
  Math.min(0.9 * sample.length, Math.max(2, sample.length - 2));

const isNumberedClock = (layout: Layout, column: Column): boolean =>
  /^(time|zeit|uhrzeit|heure|hora)$/i.test(column.name) &&
  [DAY_FRACTION, COMPACT_CLOCK].some((shape) => allMatch(layout, column, shape));

/** One torn row does not give a column of dates a time of day. */
const hasClock = ({ sample }: Layout, { index }: Column): boolean =>
  sample.filter((cells) => splitStamp(cells[index] ?? "")?.hasClock).length > sample.length / 4;

/** A date's column, and those that complete it: a time of day or an hour, and AM or PM. */
function withClock(layout: Layout, date: Column): Column[] {
  const { columns, sample } = layout;
  const found = [date];
  if (!hasClock(layout, date)) {
    const clock =
      [columns[date.index + 1], ...columns].find((column) => column?.kind === "clock") ??
      columns.find((column) => column !== date && isNumberedClock(layout, column));
    found.push(...(clock ? [clock] : clockParts(columns)));
  }
  const next = columns[found[found.length - 1].index + 1];
  if (next && /^([ap]m|utc|gmt|[-+]\d\d:\d\d)$/i.test(sample[0][next.index] ?? "")) found.push(next);
  else if (
    next &&
    MILLISECONDS.test(next.name) &&
    allMatch(layout, columns[next.index - 1], /:\d\d:\d\d$/) &&
    allMatch(layout, next, /^\d{1,3}$/)
  )
    found.push(next);
  return found;
}

/** Every set of columns that could be the time, from left to right. */
function candidates(layout: Layout, options: TraceOptions): Column[][] {
  const { columns } = layout;
  const isCompactDate = (column: Column): boolean =>
    /date|datum/i.test(column.name) && /^(19|20)\d{6}$/.test(layout.sample[0][column.index] ?? "");
  const found = columns
    .filter((column) => column.kind === "date" || isCompactDate(column))
    .map((date) => withClock(layout, date));
  const parts = namedParts(columns);
  if (parts.length) {
    const clock = !clockParts(parts.slice(2)).length && columns.find((column) => column.kind === "clock");
    found.push(clock ? [...parts, clock] : parts);
  }
  const numeric = columns.filter((column) => column.kind === "number" && !found.flat().includes(column));
  const dated = (column: Column): boolean => {
    const numbers = numbersOf(layout, column);
    return datingUnits(numbers, column).length > 0;
  };
  const named = numeric.filter((column) => TIME_NAME.test(column.name));
  for (const column of named.filter(dated))
    found.push(allMatch(layout, column, SERIAL_DAY) ? withClock(layout, column) : [column]);
  // A column that never changes, such as the start of an export, is not the rows' time if another does.
  const standsStill = (time: Column[]): number =>
    Number(
      layout.sample.every((cells) => time.every(({ index }) => cells[index] === layout.sample[0][index])),
    );
  if (found.length) return found.sort((a, b) => standsStill(a) - standsStill(b) || a[0].index - b[0].index);

  // What gives no date comes second: a time of day, a count from some start, or an unnamed column.
  const rising = (column: Column): boolean => {
    const numbers = numbersOf(layout, column);
    return (
      numbers.filter((number, i) => number < numbers[i - 1]).length <=
      Math.max(numbers.length / 20, Number(numbers.length > 5))
    );
  };
  const undated = [
    ...columns.filter((column) => column.kind === "clock"),
    // A lone "T" is as often a temperature.
    ...named.filter((column) => !/^t\b|^t_/i.test(column.name) || rising(column)),
  ];
  if (undated.length) return undated.map((column) => [column]);
  const unnamed = numeric.filter((column) => rising(column) && (options.timeUnit || dated(column)));
  return unnamed.slice(0, 1).map((column) => [column]);
}

const isoText = (ms: number): string => new Date(ms).toISOString();

/** From year, month and day; a year and its day; a spreadsheet's count; or a date as it is written. */
function dateText(parts: string[]): string {
  const [first, second] = parts.map(Number);
  if (parts.length === 2)
    return (
      DateTime.fromObject(
        { year: first || 0, ordinal: second % 1 ? 0 : second || 0 },
        { zone: "utc" },
      ).toISODate() ?? parts.join("-")
    );
  return parts.length === 1 && SERIAL_DAY.test(parts[0])
    ? isoText(toMs(first, "excel")).slice(0, 10)
    : parts.join("-");
}

/** Joins year, month, day, hour, minute and second, or a date and what follows it, into one stamp. */
function joiner(columns: Column[]): TimeSource["text"] {
  const last = columns[columns.length - 1];
  if (columns.length > 1 && MILLISECONDS.test(last.name)) {
    const toSeconds = joiner(columns.slice(0, -1));
    return (cells) => toSeconds(cells).replace(/\d$/, `$&.${(cells[last.index] ?? "").padStart(3, "0")}`);
  }
  const isSpelt =
    columns.length < 3 ||
    columns[0].kind !== "number" ||
    columns[2].kind !== "number" ||
    PARTS[HOUR].test(columns[1].name);
  const dateParts = DAY_OF_YEAR.test(columns[1]?.name) ? 2 : isSpelt ? 1 : 3;
  const counted = columns[dateParts]?.kind === "number";
  return (cells) => {
    const parts = columns.map(({ index }) => cells[index] ?? "");
    if (parts.length === 1) return isMissing(parts[0]) ? "" : parts[0];
    if (parts.some(isMissing)) return "";
    const whole = parts.map((part) =>
      part.replace(/^(\d+)[.,]0+$/, "$1").replace(/^(\d)[,\s.](\d{3})$/, "$1$2"),
    );
    const date = dateText(whole.slice(0, dateParts));
    const rest = whole.slice(dateParts);
    if (!counted) return [date, ...rest].join(" ").trim();
    if (rest.length === 1 && /^0[.,]/.test(rest[0]) && !PARTS[HOUR].test(columns[dateParts].name))
      return date + isoText(Math.round(Number(rest[0].replace(",", ".")) * 86_400) * 1000).slice(10, 19);
    if (rest.length === 1 && COMPACT_CLOCK.test(rest[0])) return `${date} ${rest[0].match(/../g)!.join(":")}`;
    // An hour of three or four digits is hours and minutes, as in 0930.
    if (rest.length === 1 && /^\d{3,4}$/.test(rest[0]))
      return `${date} ${rest[0].slice(0, -2)}:${rest[0].slice(-2)}`;
    return `${date} ${rest[0]}:${rest[1] ?? 0}:${parts[dateParts + 2] ?? 0}`;
  };
}

function evenlySpaced(everyMs: number, startMs = 0): TimeSource {
  const reader: TimeReader = {
    survey: () => true,
    settle: () => `a row every ${everyMs} ms`,
    cursor:
      () =>
      (_, { ordinal }) => ({ ms: startMs + everyMs * ordinal }),
    remedy: "Check --every and --start",
  };
  return { columns: [], text: () => "0", reader, rivals: [] };
}

function sourceOf(columns: Column[], layout: Layout, options: TraceOptions): TimeSource {
  const parts = namedParts(columns);
  const ordered = parts.length === columns.length ? parts : columns;
  const counted = columns.length === 1 && columns[0].kind === "number";
  const dateOrder = parts.length ? "ymd" : options.dateOrder;
  const text = joiner(ordered);
  const reader = counted
    ? countedTime(columns[0], layout, options)
    : writtenTime(ordered, layout, { ...options, dateOrder }, layout.sample.map(text));
  return { columns: ordered, text, reader, rivals: [] };
}

/** Stops if rows would all fall on midnight while another column seems to hold their time of day. */
function checkClockIsTaken({ columns, text }: TimeSource, layout: Layout): void {
  const texts = layout.sample.map(text);
  if (texts.some((time) => !/^\d{8}$/.test(time) && (isNumber(time) || splitStamp(time)?.hasClock))) return;
  const repeats = new Set(texts).size < texts.length;
  const clock = layout.columns.find((column) => {
    const named = /^(time|hour|zeit|uhrzeit|heure|hora|hhmm|tod|clock)/i.test(column.name);
    const spelt = allMatch(layout, column, /(^|[^\d:])\d\d?(:\d\d){1,2}([^\d:]|$)/);
    return (
      !columns.includes(column) &&
      column.kind !== "date" &&
      column.kind !== "missing" &&
      Number(named) + Number(spelt) + Number(repeats) > 1
    );
  });
  if (!clock) return;
  throw new UsageError(
    `the column ${quoted(clock.name)} seems to hold the time of day, but ${quoted(layout.sample[0][clock.index] ?? "")} cannot be read as one. Write it as 14:05:00, or give --time ${columns.map(({ index }) => index + 1)} to take the dates alone.`,
  );
}

export function findTime(layout: Layout, options: TraceOptions): TimeSource {
  if (options.every !== undefined) return evenlySpaced(options.every, options.start);
  if (options.time) {
    const given = pickColumns(layout.columns, options.time, "--time").map(({ column }) => column);
    return sourceOf(given, layout, options);
  }
  const [columns, ...others] = candidates(layout, options);
  if (!columns) {
    throw new UsageError(
      "no column looks like a time. Name it with --time, or give the rows' spacing with --every, such as --every 30s.",
    );
  }
  const time = sourceOf(columns, layout, options);
  checkClockIsTaken(time, layout);
  // The flags speak of the column that is taken.
  const { zone, dateOrder, decimal, start } = options;
  const rivals = others.map((other) =>
    sourceOf(other, layout, {
      zone,
      dateOrder,
      decimal,
      start: other[0].kind === "clock" ? start : undefined,
    }),
  );
  return { ...time, rivals };
}
