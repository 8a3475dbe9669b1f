// Times written as one number: a count from 1970, from a spreadsheet's day 0 or from the start of the recording.
import type { Zone } from "luxon";
import { UsageError } from "../cli/errors.ts";
import type { Column } from "./columns.ts";
import type { Layout } from "./layout.ts";
import { type DecimalMark, numeral } from "./numbers.ts";
import { quoted, type TimeUnit, type TraceOptions } from "./options.ts";
import { DAY_MS, wallClock } from "./stamps.ts";
import type { Moment, TimeReader } from "./time-columns.ts";
import { writtenTime } from "./time-written.ts";
import { defaultZone, skippedHour } from "./zones.ts";

const UNITS: Record<TimeUnit, { ms: number; words: string; label?: RegExp }> = {
  ms: { ms: 1, words: "milliseconds", label: /^(ms|msec|millis|millisecond)s?$/ },
  us: { ms: 1e-3, words: "microseconds", label: /^([uµμ]s|usec|micros|microsecond)s?$/ },
  ns: { ms: 1e-6, words: "nanoseconds", label: /^(ns|nsec|nanos|nanosecond)s?$/ },
  s: { ms: 1000, words: "seconds", label: /^(s|secs?|seconds?)$/ },
  min: { ms: 60_000, words: "minutes", label: /^(min|minute)s?$/ },
  h: { ms: 3_600_000, words: "hours", label: /^(h|hrs?|hours?)$/ },
  d: { ms: DAY_MS, words: "days", label: /^(d|days)$/ },
  excel: { ms: DAY_MS, words: "spreadsheet days" },
};
const EXCEL_ZERO_MS = Date.UTC(1899, 11, 30);
const PLAUSIBLE_MS = [Date.UTC(1990, 0), Date.UTC(2100, 0)];
const COMPACT =
  /^((?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01]))((?:[01]\d|2[0-4])(?:[0-5]\d){0,2})?$/;

export const toMs = (count: number, unit: TimeUnit): number =>
  Math.round(count * UNITS[unit].ms) + (unit === "excel" ? EXCEL_ZERO_MS : 0);

const DATING_UNITS = ["s", "ms", "us", "ns", "excel"] as const;

const isPlausible = (ms: number): boolean => ms >= PLAUSIBLE_MS[0] && ms < PLAUSIBLE_MS[1];

/** How many of so many rows may be damaged without changing what the rest mean. */
const fewOf = (rows: number): number => Math.min(Math.max(2, rows / 50), (rows - 1) / 2);

/** Finds the units in which a column's counts, but for a few, are dates of our time. */
class Dating {
  private rows = 0;
  private fractional = false;
  private readonly plausible = DATING_UNITS.map(() => 0);

  see(count: number): void {
    // What a clock gives before it has the time.
    if (count === 0 || count === 2 ** 32 - 1) return;
    this.rows++;
    this.fractional ||= !Number.isInteger(count);
    for (let i = 0; i < DATING_UNITS.length; i++)
      if (isPlausible(toMs(count, DATING_UNITS[i]))) this.plausible[i]++;
  }

  units({ name }: Column, fractional = this.fractional): TimeUnit[] {
    // Whole numbers around 45,000 are as likely a count from the start, unless the name says otherwise.
    const days = /date|datum/i.test(name) || (fractional && /time|zeit|stamp/i.test(name));
    return DATING_UNITS.filter(
      (unit, i) =>
        (days || unit !== "excel") &&
        this.plausible[i] > 0 &&
        this.rows - this.plausible[i] <= fewOf(this.rows),
    );
  }
}

export function datingUnits(counts: number[], column: Column): TimeUnit[] {
  const dating = new Dating();
  for (const count of counts) dating.see(count);
  return dating.units(column, true);
}

function labelledUnit(column: Column): TimeUnit | undefined {
  const label = `${column.name} ${column.unit ?? ""}`.replace(/([a-z])([A-Z])/g, "$1 $2");
  const words = label.toLowerCase().split(/[^\p{L}]+/u);
  return (Object.keys(UNITS) as TimeUnit[]).find((unit) =>
    words.some((word) => UNITS[unit].label?.test(word)),
  );
}

/** 202403011030 is a date and a time with the signs left out. */
function compactTime(column: Column, layout: Layout, options: TraceOptions): TimeReader {
  const spell = (text: string): string =>
    text.replace(COMPACT, (_, date, clock = "") => `${date}T${clock.padEnd(6, "0")}`);
  const sample = layout.sample.map((cells) => spell(cells[column.index] ?? ""));
  const written = writtenTime([column], layout, options, sample);
  return {
    ...written,
    survey: (text, line) => written.survey(spell(text), line),
    cursor() {
      const read = written.cursor();
      return (text, place) => read(spell(text), place);
    },
  };
}

/** Undefined if the counts can be read in two ways. */
function decimalMark(column: Column, layout: Layout, options: TraceOptions): DecimalMark | undefined {
  if (options.decimal) return options.decimal;
  const only = (mark: DecimalMark, other: DecimalMark, cells: string[]): boolean =>
    cells.some((cell) => numeral(cell, mark) && !numeral(cell, other));
  const own = layout.sample.map((cells) => cells[column.index] ?? "");
  for (const cells of [own, layout.sample.flat()]) {
    if (only(".", ",", cells)) return ".";
    if (only(",", ".", cells)) return ",";
  }
  const unclear = own.find((cell) => cell.includes(",") || (layout.separator === ";" && cell.includes(".")));
  if (!unclear) return ".";
  // 966 followed by 1,046 can only be thousands.
  const forward = ([".", ","] as const).filter((mark) => {
    const counts = own.map((cell) => Number(numeral(cell, mark)?.text));
    return !counts.some((count, i) => count < counts[i - 1]);
  });
  if (forward.length === 1) return forward[0];
}

export function countedTime(column: Column, layout: Layout, options: TraceOptions): TimeReader {
  const first = layout.sample.map((cells) => cells[column.index] ?? "").filter((cell) => /^\d/.test(cell));
  let unit = options.timeUnit ?? labelledUnit(column);
  const others = first.filter((cell) => !COMPACT.test(cell) || cell[0] + cell.length === "110");
  if (!unit && others.length <= fewOf(first.length)) return compactTime(column, layout, options);
  const mark = decimalMark(column, layout, options);
  const countOf = (text: string): number => Number(numeral(text, mark ?? ".")?.text);
  const dating = new Dating();
  let [low, high] = [Infinity, -Infinity];
  let isInferred = false;
  let zone: Zone | undefined;

  function survey(text: string): boolean {
    const count = countOf(text);
    if (Number.isNaN(count)) return !mark;
    low = Math.min(low, count);
    high = Math.max(high, count);
    if (!unit) dating.see(count);
    return true;
  }

  function settle(): string {
    if (!mark) {
      throw new UsageError(
        `the time ${quoted(first.find((cell) => /[.,]/.test(cell)) ?? "")} may have decimals or thousands. Give --decimal comma or --decimal point.`,
      );
    }
    let why = options.timeUnit ? "" : " (as the header says)";
    if (!unit) {
      const units = dating.units(column);
      if (units.length !== 1) {
        throw new UsageError(
          `the times in ${quoted(column.name)} run from ${low} to ${high} in an unknown unit. Give --time-unit s, ms, us or ns.`,
        );
      }
      [unit, isInferred] = [units[0], true];
      why = " (the only unit that gives plausible dates; --time-unit changes that)";
    }
    if (unit !== "excel") {
      return `${UNITS[unit].words}${why} from ${options.start === undefined ? "1970, UTC" : "the given start"}`;
    }
    const stated = defaultZone([column], layout, options);
    zone = stated.zone;
    return `${UNITS.excel.words}${why}, ${stated.words}`;
  }

  function cursor(): (text: string) => Moment {
    const toUtc = zone && wallClock(zone);
    let previousMs = -Infinity;
    return (text) => {
      const ms = toMs(countOf(text), unit ?? "ms");
      if (Number.isNaN(ms) || (isInferred && !isPlausible(ms))) return { ms: NaN };
      if (!toUtc) return { ms: ms + (options.start ?? 0) };
      let doubt: string | undefined;
      previousMs = toUtc(ms, previousMs, () => (doubt = skippedHour(zone as Zone)));
      return { ms: previousMs, doubt };
    };
  }

  const remedy =
    "Give the count's unit with --time-unit and its zero with --start. LabVIEW and Igor need --time-unit s --start 1904-01-01";
  return { survey, settle, cursor, remedy };
}
