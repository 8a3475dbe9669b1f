// Summaries worked out on the host, from rows. Only so can angles have a mean: a store keeps their plain sum.
import type { ChannelSummary, Summary } from "../../firmware/api.ts";
import type { Column } from "./format.ts";
import type { Interval } from "./intervals.ts";
import type { Line } from "./line.ts";

/** Directions whose mean vector is shorter than this cancel out, and what is left is rounding. */
const SHORTEST_VECTOR = 1e-9;

const turnOf = ({ unit = "" }: Column): number => (/^rad(ians?)?$/i.test(unit) ? 2 * Math.PI : 360);

class ChannelFold {
  count = 0;
  private min = Infinity;
  private max = -Infinity;
  /** In units of the last digit, so that it is exact. */
  private sum = 0;
  private east = 0;
  private north = 0;
  private readonly scale: number;
  /** 0 unless it is an angle. */
  private readonly turn: number;

  constructor(channel: Column) {
    this.scale = 10 ** channel.digits;
    this.turn = channel.kind === "angle" ? turnOf(channel) : 0;
  }

  add(value: number): void {
    this.count++;
    this.min = Math.min(this.min, value);
    this.max = Math.max(this.max, value);
    this.sum += Math.round(value * this.scale);
    if (!this.turn) return;
    this.east += Math.sin((2 * Math.PI * value) / this.turn);
    this.north += Math.cos((2 * Math.PI * value) / this.turn);
  }

  totals(): ChannelSummary {
    const { count, min, max } = this;
    return { count, min, max, mean: this.turn ? this.direction() : this.sum / this.scale / count };
  }

  /** From 0 up to a turn, or within half a turn of 0 if the readings go below it. */
  private direction(): number {
    if (this.min === this.max) return this.min;
    if (Math.hypot(this.east, this.north) < SHORTEST_VECTOR * this.count) return NaN;
    const angle = (Math.atan2(this.east, this.north) * this.turn) / (2 * Math.PI);
    // Closer to 0 than a mean's digits show. Otherwise it might print as a whole turn.
    if (Math.abs(angle) * this.scale < 0.5e-4) return 0;
    return angle < 0 && this.min >= 0 ? angle + this.turn : angle;
  }
}

interface Bucket {
  interval: Interval;
  rows: number;
  channels: ChannelFold[];
}

/** Holds a few numbers for each interval and channel, and no row. */
export class Fold {
  private readonly buckets = new Map<number, Bucket>();
  private latest?: Bucket;

  /** Without `intervalAt` there is one summary, from the first row's time to the last one's. */
  constructor(
    private readonly channels: Column[],
    private readonly intervalAt?: (timeMs: number) => Interval,
  ) {}

  add({ time, cells }: Line): void {
    const bucket = (this.latest = this.bucketAt(time));
    bucket.rows++;
    for (let i = 0; i < cells.length; i++) if (!Number.isNaN(cells[i])) bucket.channels[i].add(cells[i]);
  }

  /** In time order. */
  summaries(): Summary[] {
    return Array.from(this.buckets.values(), ({ interval: [from, to], rows, channels }) => {
      const totals = channels.flatMap((fold, i) =>
        fold.count ? [[this.channels[i].name, fold.totals()]] : [],
      );
      return { from, to, rows, channels: Object.fromEntries(totals), resolution: 0, exact: true };
    }).sort((one, other) => one.from - other.from);
  }

  private bucketAt(timeMs: number): Bucket {
    const { latest } = this;
    if (latest && !this.intervalAt) {
      latest.interval = [Math.min(latest.interval[0], timeMs), Math.max(latest.interval[1], timeMs)];
      return latest;
    }
    if (latest && timeMs >= latest.interval[0] && timeMs < latest.interval[1]) return latest;
    const interval = this.intervalAt?.(timeMs) ?? [timeMs, timeMs];
    if (!this.buckets.has(interval[0])) {
      const channels = this.channels.map((channel) => new ChannelFold(channel));
      this.buckets.set(interval[0], { interval, rows: 0, channels });
    }
    return this.buckets.get(interval[0])!;
  }
}

/** A store's summary, with NaN for each mean of angles, unless they were all the same. */
export function withoutAngleMeans<Given extends Summary>(summary: Given, channels: Column[]): Given {
  const angles = channels.flatMap(({ name, kind }) => {
    const totals = summary.channels[name];
    if (kind !== "angle" || !totals?.count) return [];
    return [[name, { ...totals, mean: totals.min === totals.max ? totals.min : NaN }]];
  });
  return angles.length
    ? { ...summary, channels: { ...summary.channels, ...Object.fromEntries(angles) } }
    : summary;
}
