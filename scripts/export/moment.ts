// Reads the times that --from and --to take.
import { DateTime } from "luxon";
import { parseDuration } from "../../firmware/runtime/duration.ts";
import { UTC, type Zone } from "./zone.ts";

const CALENDAR_UNITS: Record<string, string | undefined> = {
  d: "days",
  w: "weeks",
  mo: "months",
  y: "years",
};

function stepBack(start: DateTime, count: string, unit: string): DateTime {
  const name = CALENDAR_UNITS[unit];
  return start.minus(name ? { [name]: Number(count) } : Math.round(parseDuration(count + unit)));
}

/**
 * ISO 8601, which is in `zone` unless it has its own; `now`; `today`, which is its midnight; or a span back from one of
 * those, as in `-7d` and `today-1d`. Days go by the calendar. Returns milliseconds since 1970, or NaN.
 */
export function parseMoment(given: string, { rules }: Zone = UTC, nowMs = Date.now()): number {
  const text = given.trim();
  const [relative, start, count, unit] =
    /^(now|today)?(?:-(\d{1,12}(?:\.\d+)?)(ms|s|m|h|d|w|mo|y))?$/.exec(text) ?? [];
  if (relative) {
    const now = DateTime.fromMillis(nowMs, { zone: rules });
    const base = start === "today" ? now.startOf("day") : now;
    return Math.round((unit ? stepBack(base, count, unit) : base).toMillis());
  }
  // A time of day alone would mean today's.
  if (!/^(\d{4}|[-+]\d{6})/.test(text)) return NaN;
  return DateTime.fromISO(text.replace(" ", "T"), { zone: rules }).toMillis();
}
