// The intervals of --every, on a zone's clocks and calendar.
import { parseDuration } from "../../firmware/runtime/duration.ts";
import { DAY_MS, type Zone } from "./zone.ts";

const HOUR_MS = 3_600_000;
const WEEK_MS = 7 * DAY_MS;
const FIRST_MONDAY_MS = 4 * DAY_MS;
/** Longer intervals would end past the last time that a Date can hold. */
const MOST_YEARS = 10_000;

/** Counted on the wall's clock: from `originMs`, or else from January 1970. */
export type Every = { ms: number; originMs: number } | { months: number };
export type Interval = [from: number, to: number];

/** A duration, or so many weeks from Monday (`1w`), months (`1mo`) or years (`1y`). */
export function parseEvery(text: string): Every | undefined {
  const [, digits, unit] = /^(\d+)(w|mo|y)$/.exec(text) ?? [];
  const count = Number(digits);
  if (unit && (!count || count > MOST_YEARS)) return undefined;
  if (unit === "w") return { ms: count * WEEK_MS, originMs: FIRST_MONDAY_MS };
  if (unit) return { months: unit === "y" ? 12 * count : count };
  const ms = /^\d+(\.\d+)?(ms|s|m|h|d)$/.test(text) && Math.round(parseDuration(text));
  return ms && ms <= MOST_YEARS * 366 * DAY_MS ? { ms, originMs: 0 } : undefined;
}

function wallInterval(wallMs: number, every: Every): Interval {
  if ("ms" in every) {
    const from = Math.floor((wallMs - every.originMs) / every.ms) * every.ms + every.originMs;
    return [from, from + every.ms];
  }
  const date = new Date(wallMs);
  const month = 12 * (date.getUTCFullYear() - 1970) + date.getUTCMonth();
  const first = Math.floor(month / every.months) * every.months;
  return [Date.UTC(1970, first), Date.UTC(1970, first + every.months)];
}

/** Such intervals follow the clock when it goes back, so that a repeated hour is two. Longer ones stretch. */
const isShort = (every: Every): boolean => "ms" in every && every.ms <= HOUR_MS;

/** The interval that holds this time. Intervals neither overlap nor leave gaps. */
export function intervalAt(timeMs: number, every: Every, zone: Zone): Interval {
  const offsetMs = zone.offsetMs(timeMs);
  const wall = wallInterval(timeMs + offsetMs, every);
  if (isShort(every)) {
    const [from, to] = [wall[0] - offsetMs, wall[1] - offsetMs];
    return [
      zone.offsetMs(from) === offsetMs ? from : zone.changeBetween(from, timeMs)!,
      zone.offsetMs(to) === offsetMs ? to : zone.changeBetween(timeMs, to)!,
    ];
  }
  const [from, to] = wall.map((wallMs) => zone.instantOf(wallMs));
  // A clock that goes back over midnight does not bring yesterday back.
  return timeMs < to ? [from, to] : [to, zone.instantOf(wallInterval(wall[1], every)[1])];
}

/** Their length, if over this span they are those that a store counts by itself: equal ones, from 1970 in UTC. */
export function plainMs(every: Every, zone: Zone, [from, to]: Interval): number | undefined {
  if (!("ms" in every) || every.originMs || !(zone.isFixed || isShort(every))) return undefined;
  // No offset has lasted for less than a week.
  const stepMs = zone.isFixed ? Infinity : WEEK_MS;
  for (let timeMs = from - HOUR_MS; timeMs < to; timeMs += stepMs) {
    if (zone.offsetMs(timeMs) % every.ms) return undefined;
  }
  return zone.offsetMs(to + HOUR_MS) % every.ms ? undefined : every.ms;
}
