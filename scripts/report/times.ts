// Times as the charts show them, and the round times of a zone's calendar.
import { DateTime, type DateTimeUnit, Duration, type Zone } from "luxon";
import { DAY_MS, parseZone, UTC } from "../export/zone.ts";

export type Span = [from: number, to: number];

/** So many of a calendar's unit. */
export interface Period {
  unit: Exclude<DateTimeUnit, "quarter">;
  count: number;
  /** Months and years are not all this long. */
  ms: number;
}

const COUNTS: [Period["unit"], number[]][] = [
  ["millisecond", [1, 2, 5, 10, 20, 50, 100, 200, 500]],
  ["second", [1, 2, 5, 10, 15, 30]],
  ["minute", [1, 2, 5, 10, 15, 30]],
  ["hour", [1, 3, 6, 12]],
  ["day", [1]],
  ["week", [1]],
  ["month", [1, 3, 6]],
  ["year", [1, 2, 5, 10, 50, 100, 1000, 10_000]],
];
const PERIODS = COUNTS.flatMap(([unit, counts]) =>
  counts.map((count): Period => ({ unit, count, ms: Duration.fromObject({ [unit]: count }).toMillis() })),
);

/** For each unit: the form of a tick, and of a second line, which shows where it changes. */
const TICKS: Record<Period["unit"], [string, string]> = {
  millisecond: ["ss.SSS", "d LLL HH:mm"],
  second: ["HH:mm:ss", "d LLL yyyy"],
  minute: ["HH:mm", "d LLL yyyy"],
  hour: ["HH:mm", "d LLL yyyy"],
  day: ["d LLL", "yyyy"],
  week: ["d LLL", "yyyy"],
  month: ["LLL", "yyyy"],
  year: ["yyyy", ""],
};

/** The shortest that is at least so long. */
export const periodOf = (leastMs: number): Period =>
  PERIODS.find(({ ms }) => ms >= leastMs) ?? PERIODS[PERIODS.length - 1];

export const periodText = ({ unit, count }: Period): string => (count > 1 ? `${count} ${unit}s` : unit);

export class Times {
  private readonly zone: Zone;
  /** Every chart of a stream asks for the same edges, and a zone's offsets are slow to look up. */
  private readonly nextEdges = new Map<Period, Map<number, number>>();

  constructor(readonly zoneName: string) {
    this.zone = (parseZone(zoneName) ?? UTC).rules;
  }

  text(ms: number): string {
    return this.at(ms).toFormat(Math.round(ms) % 1000 ? "yyyy-LL-dd HH:mm:ss.SSS" : "yyyy-LL-dd HH:mm:ss");
  }

  /** Gives the date once if both ends share it. */
  spanText(from: number, to: number): string {
    const [first, last] = [this.text(from), this.text(to)];
    const [date, time] = last.split(" ");
    return `${first} to ${first.startsWith(date) ? time : last}`;
  }

  /** The starts of periods, from the one that holds the span's start to the first after its end. */
  edges(period: Period, [from, to]: Span): number[] {
    const known = this.nextEdges.get(period) ?? new Map<number, number>();
    this.nextEdges.set(period, known);
    const edges = [this.startOf(period, this.at(Math.floor(from)))];
    for (let edge = edges[0]; edge <= to; edges.push(edge)) {
      if (!known.has(edge)) known.set(edge, this.after(period, edge));
      edge = known.get(edge)!;
    }
    return edges;
  }

  /** Round times in the span, at least `leastMs` apart. */
  ticks(span: Span, leastMs: number): { places: number[]; labels: string[] } {
    // The calendar has nothing between a day and a week.
    const days = leastMs > DAY_MS && leastMs <= 3 * DAY_MS ? Math.ceil(leastMs / DAY_MS) : 1;
    const period = periodOf(days > 1 ? DAY_MS : leastMs);
    const places = this.edges(period, span)
      .filter((edge) => edge >= span[0] && edge <= span[1])
      .filter((_, i) => i % days === 0);
    const lines = places.map((place) => TICKS[period.unit].map((form) => this.at(place).toFormat(form)));
    const labels = lines.map(([first, second], i) =>
      second === lines[i - 1]?.[1] ? first : `${first}\n${second}`,
    );
    return { places, labels };
  }

  private at(ms: number): DateTime {
    return DateTime.fromMillis(Math.round(ms), { zone: this.zone, locale: "en-US" });
  }

  private startOf({ unit, count }: Period, time: DateTime): number {
    const start = time.startOf(unit);
    if (unit === "week" || count === 1) return start.toMillis();
    const place = start.get(unit);
    return start.set({ [unit]: place - ((place - Number(unit === "month")) % count) }).toMillis();
  }

  /** Summer time makes some periods longer or shorter, so this aims for the middle of the next. */
  private after(period: Period, edge: number): number {
    const next = this.startOf(period, this.at(edge + Math.floor(1.5 * period.ms)));
    return next > edge ? next : edge + period.ms;
  }
}
