// Local figures the plain way: each row goes under the name of its day, week or month, as Intl spells it.
import { expect } from "vitest";

const DAY_MS = 86_400_000;

/** "2025-03-30" for that instant in that zone. */
function dateIn(zone: string): (timeMs: number) => string {
  const [, sign, hours, minutes] = /^([-+])(\d\d):(\d\d)$/.exec(zone) ?? [];
  const offsetMs = sign ? Number(sign + 1) * (60 * +hours + +minutes) * 60_000 : 0;
  const format = new Intl.DateTimeFormat("sv", { timeZone: sign ? "UTC" : zone });
  return (timeMs) => format.format(timeMs + offsetMs);
}

/** The date on which a date's interval begins. */
const FIRST_DATE = {
  "1d": (date: string) => date,
  "1w": (date: string) =>
    new Date(Date.parse(date) - ((new Date(date).getUTCDay() + 6) % 7) * DAY_MS).toISOString().slice(0, 10),
  "1mo": (date: string) => `${date.slice(0, 7)}-01`,
  "1y": (date: string) => `${date.slice(0, 4)}-01-01`,
};

function grouped<Item>(items: Item[], keyOf: (item: Item, at: number) => string): Map<string, Item[]> {
  const groups = new Map<string, Item[]>();
  items.forEach((item, at) => {
    const key = keyOf(item, at);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key)!.push(item);
  });
  return groups;
}

export const sumOf = (values: number[]) => values.reduce((sum, value) => sum + value, 0);

/** What a line of JSON should say of a channel, with --sum. */
const figures = (name: string, values: number[]) => ({
  [`${name}_count`]: values.length,
  [`${name}_min`]: values.reduce((a, b) => Math.min(a, b)),
  [`${name}_max`]: values.reduce((a, b) => Math.max(a, b)),
  [`${name}_mean`]: expect.closeTo(sumOf(values) / values.length, 3),
  [`${name}_sum`]: Number(sumOf(values).toFixed(4)),
});

/** The lines of JSON that the rows of a channel `v` should give. */
export function plainly(rows: { time: number; v: number }[], zone: string, every: keyof typeof FIRST_DATE) {
  const date = dateIn(zone);
  return Array.from(
    grouped(rows, ({ time }) => FIRST_DATE[every](date(time))),
    ([first, own]) => ({
      from: expect.stringMatching(`^${first}T0[01]:00:00`),
      ...figures(
        "v",
        own.map(({ v }) => v),
      ),
      exact: true,
    }),
  );
}

/** The mean of directions in degrees, from 0 up to 360. */
export function direction(degrees: number[]) {
  const [east, north] = [Math.sin, Math.cos].map((part) =>
    sumOf(degrees.map((angle) => part((angle * Math.PI) / 180))),
  );
  return ((Math.atan2(east, north) * 180) / Math.PI + 360) % 360;
}
