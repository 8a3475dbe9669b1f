// Times written as dates and clocks.
import type { Zone } from "luxon";
import { UsageError } from "../cli/errors.ts";
import type { Column } from "./columns.ts";
import { DayEnds } from "./day-ends.ts";
import type { Layout } from "./layout.ts";
import { quoted, type TraceOptions } from "./options.ts";
import { DATE_ORDERS, type DateOrder, DAY_MS, readDate, readZone, splitStamp, wallClock } from "./stamps.ts";
import type { Moment, Place, TimeReader } from "./time-columns.ts";
import { defaultZone, skippedHour, type StatedZone } from "./zones.ts";

const ORDER_WORDS = { ymd: "year first", dmy: "day first", mdy: "month first" };
const HOUR_MS = DAY_MS / 24;
/** A form that more rows than this share is not damage. */
const MOST_STRAYS = 2;

/** Rows that have something in common, and the first of them. */
interface Cases {
  count: number;
  line: number;
  text: string;
}

const withCase = (cases: Cases | undefined, line: number, text: string): Cases =>
  cases ? { ...cases, count: cases.count + 1 } : { count: 1, line, text };

/** One way to read the dates. */
interface Reading {
  order: DateOrder;
  /** Rows that only another order can read. */
  misses?: Cases;
  lastMs?: number;
  /** The longest jump between neighbouring rows of different dates. */
  overnightMs: number;
  /** Tells apart readings that differ in any row. */
  total: number;
}

const isAbbreviation = (word: string): boolean => /^[A-Z]{3,5}$|\//.test(word);

/** Clocks go forward in the small hours of a Sunday, in spring. */
function isSummerTimeLeap(ms: number, gapMs: number, lastGapMs: number): boolean {
  if (gapMs - lastGapMs !== HOUR_MS || !(lastGapMs > 0 && lastGapMs <= HOUR_MS)) return false;
  const time = new Date(ms);
  return (
    !time.getUTCDay() && [2, 3, 8, 9].includes(time.getUTCMonth()) && [2, 3, 4].includes(time.getUTCHours())
  );
}

/** Gives times of day their dates: the next day begins where the clock falls by over half of one. */
function dayCounter(startMs = 0): (clockMs: number) => [dayMs: number, doubt?: string] {
  const dayOf = (ms: number): number => Math.floor(ms / DAY_MS) * DAY_MS;
  const isStep = (ms: number): boolean => ms >= 0 && ms <= 2 * HOUR_MS;
  /** The times of the last three rows, the newest first. */
  let recent = [dayOf(startMs), NaN, NaN];
  let rows = 0;
  return (clockMs) => {
    const [lastMs, beforeMs, earlierMs] = recent;
    const after = (ms: number): number =>
      dayOf(ms) + clockMs + (dayOf(ms) + clockMs < ms - DAY_MS / 2 ? DAY_MS : 0);
    // One stray time must not move every row after it.
    const wasStray =
      rows > 1 &&
      (rows < 3 || isStep(beforeMs - earlierMs)) &&
      isStep(after(beforeMs) - beforeMs) &&
      (rows > 2 || after(beforeMs) > beforeMs);
    const ms = after(wasStray ? beforeMs : lastMs);
    recent = [ms, lastMs, beforeMs];
    rows++;
    return [ms - clockMs, ms - clockMs > dayOf(lastMs) ? "taken to begin the next day" : undefined];
  };
}

/** `sample` has the times of the first rows. */
export function writtenTime(
  columns: Column[],
  layout: Layout,
  options: TraceOptions,
  sample: string[],
): TimeReader {
  const stamps = sample.map(splitStamp).filter((stamp) => stamp !== undefined);
  const undated =
    stamps.filter(({ date }) => !date).length >
    stamps.filter(({ date }) => /\d\D+\w+\D+\d|\d{8}/.test(date)).length;
  // Some loggers write 14:05:00:250. Among other forms, that is two times run together.
  const colons = /\d:\d+:\d+:\d/;
  const hasColons = sample.filter((text) => colons.test(text)).length > sample.length / 2;
  const stampOf = (text: string): ReturnType<typeof splitStamp> => {
    const stamp = hasColons || !colons.test(text) ? splitStamp(text) : undefined;
    return stamp && !stamp.date === undated ? stamp : undefined;
  };
  let readings: Reading[] = DATE_ORDERS.map((order) => ({ order, overnightMs: 0, total: 0 }));
  let stated: StatedZone;
  let example = "";
  let lastDate = "";
  let withinDayMs = 0;
  const seen = { zoned: 0, unzoned: 0, clocks: 0 };
  const unknownZones = new Map<string, Cases>();
  const dayEnds = new DayEnds();

  /** The user's order settles a date that could be read otherwise; a leading four-digit year cannot. */
  const allowed = (order: DateOrder, date: string): boolean =>
    !options.dateOrder || order === (/^\d{4}/.test(date) ? "ymd" : options.dateOrder);

  function surveyDate(date: string, clockMs: number, text: string, line: number): boolean {
    const days = readDate(date);
    if ((days.ymd ?? days.dmy ?? days.mdy) === undefined) return false;
    for (const reading of readings) {
      const dayMs = days[reading.order];
      if (dayMs === undefined || !allowed(reading.order, date)) {
        if (reading.misses) reading.misses.count++;
        else reading.misses = withCase(undefined, line, text);
        continue;
      }
      const ms = dayMs + clockMs;
      const jumpMs = Math.abs(ms - (reading.lastMs ?? ms));
      if (date === lastDate) withinDayMs = Math.max(withinDayMs, jumpMs);
      else reading.overnightMs = Math.max(reading.overnightMs, jumpMs);
      reading.total = (reading.total * 31 + Math.floor(ms / DAY_MS)) % 2 ** 40;
      reading.lastMs = ms;
    }
    lastDate = date;
    return true;
  }

  function survey(text: string, line: number): boolean {
    const stamp = stampOf(text);
    if (!stamp) return false;
    if (stamp.date && !surveyDate(stamp.date, stamp.clockMs, text, line)) return false;
    if (stamp.date && stamp.hasClock) dayEnds.see(stamp.date, stamp.clockMs, line);
    const isZoned = stamp.zone && readZone(stamp.zone);
    if (stamp.zone && !isZoned && !(options.zone && isAbbreviation(stamp.zone)) && unknownZones.size < 100)
      unknownZones.set(stamp.zone, withCase(unknownZones.get(stamp.zone), line, stamp.zone));
    seen[isZoned ? "zoned" : "unzoned"]++;
    if (stamp.hasClock) seen.clocks++;
    example ||= text;
    return true;
  }

  const isMany = ({ count }: Cases): boolean => count > MOST_STRAYS || 2 * count >= seen.zoned + seen.unzoned;

  function settleOrder(): string {
    if (undated) {
      if (options.start !== undefined) return "times of day";
      throw new UsageError(
        `${quoted(example)} has no date. Give the first day with --start, such as --start 2024-03-01.`,
      );
    }
    const fewest = Math.min(...readings.map(({ misses }) => misses?.count ?? 0));
    readings = readings.filter(({ misses }) => (misses?.count ?? 0) === fewest);
    const { misses } = readings.find(({ order }) => order === options.dateOrder) ?? readings[0];
    if (misses && isMany(misses) && !options.ragged) {
      throw new UsageError(
        `line ${misses.line} has the date ${quoted(misses.text)}, in another order than ${options.dateOrder ? "was given" : "other rows have"}. Check --date-order, or give --ragged to skip such rows.`,
      );
    }
    if (readings.every(({ total }) => total === readings[0].total)) {
      const plain = options.dateOrder || /^\d{4}/.test(lastDate);
      if (readings.length > 1) return "dates";
      return ORDER_WORDS[readings[0].order] + (plain ? "" : " (the only order that fits every row)");
    }
    const smooth = readings.filter(({ overnightMs }) => overnightMs > 0 && overnightMs <= 2 * withinDayMs);
    if (smooth.length !== 1) {
      const flags = readings.map(({ order }) => `--date-order ${order}`).join(" or ");
      throw new UsageError(
        `dates such as ${quoted(example)} can be read in more than one order. Give ${flags}.`,
      );
    }
    readings = smooth;
    return `${ORDER_WORDS[smooth[0].order]} (the only order in which rows run on past midnight; --date-order changes that)`;
  }

  function settle(): string {
    const unknown = [...unknownZones.values()].find(isMany);
    if (unknown) {
      const [word, name] = [unknown.text, columns[columns.length - 1].name].map(quoted);
      throw new UsageError(
        isAbbreviation(unknown.text)
          ? `line ${unknown.line} has the zone ${word}, which is unknown or has several meanings. Give --zone, such as --zone Europe/London.`
          : `on line ${unknown.line}, the time in the column ${name} ends in ${word}, which is neither AM, PM nor a zone. Replace it with one of those.`,
      );
    }
    dayEnds.settle();
    stated = defaultZone(columns, layout, options);
    const zones = [seen.zoned && "with their own zone", seen.unzoned && stated.words].filter(Boolean);
    return `${settleOrder()}, ${seen.clocks ? "" : "at midnight as they have no time of day, "}${zones.join(", or else ")}`;
  }

  function cursor(): (text: string, place: Place) => Moment {
    const clocks = new Map<Zone, ReturnType<typeof wallClock>>();
    const countDay = dayCounter(options.start);
    const mostHaveClocks = 2 * seen.clocks > seen.zoned + seen.unzoned;
    const mostHaveZones = seen.zoned > seen.unzoned;
    let [previousMs, lastGapMs] = [-Infinity, NaN];
    return (text, { line }) => {
      const stamp = stampOf(text);
      if (!stamp || unknownZones.has(stamp.zone)) return { ms: NaN };
      let dayMs: number | undefined;
      let doubt: string | undefined;
      if (undated) [dayMs, doubt] = countDay(stamp.clockMs);
      else dayMs = readDate(stamp.date)[readings[0].order];
      if (dayMs === undefined) return { ms: NaN };
      if (dayEnds.lines.has(line)) {
        dayMs += DAY_MS;
        doubt = "with 00:00 after the evening of the same date, taken as 24:00";
      }
      const own = stamp.zone && readZone(stamp.zone);
      if (!own && mostHaveZones) doubt = "without the zone that other rows have";
      const zone = own || stated.zone;
      if (clocks.size > 1000) clocks.clear();
      if (!clocks.has(zone)) clocks.set(zone, wallClock(zone));
      const ms = clocks.get(zone)!(dayMs + stamp.clockMs, previousMs, () => (doubt = skippedHour(zone)));
      if (!own && stated.assumed && isSummerTimeLeap(ms, ms - previousMs, lastGapMs))
        doubt = "after a skipped hour, as when summer time begins; if the times are local, give --zone";
      lastGapMs = ms - previousMs;
      previousMs = ms;
      return { ms, doubt, lacksClock: mostHaveClocks && !stamp.hasClock };
    };
  }

  return { survey, settle, cursor, remedy: "Check --time and --date-order" };
}
