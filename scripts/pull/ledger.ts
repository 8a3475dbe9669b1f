// Running totals of what has been delivered. They tell which part of a roll-up is new.
import type { Row, Summary } from "../../firmware/api.ts";
import type { Column } from "../export/format.ts";

export interface RollUp extends Summary {
  firstSeq: number;
  lastSeq: number;
}

/** As a cursor keeps them. A sum is in units of its channel's last digit, so that it is exact. */
export interface Totals {
  rows: number;
  /** The lowest sequence number among them, or 0 if there are none. */
  firstSeq: number;
  /** The latest time among them. */
  timeMs: number;
  channels: { name: string; digits: number; count: number; sum: number }[];
}

export class Ledger {
  private rows: number;
  private firstSeq: number;
  private timeMs: number;
  private readonly channels: Totals["channels"];
  private readonly scales: number[];

  /** A channel's digits never get fewer. */
  constructor(columns: Column[], start?: Totals) {
    this.rows = start?.rows ?? 0;
    this.firstSeq = start?.firstSeq ?? 0;
    this.timeMs = start?.timeMs ?? 0;
    this.scales = columns.map(({ digits }) => 10 ** digits);
    this.channels = columns.map(({ name, digits }) => {
      const held = start?.channels.find((channel) => channel.name === name) ?? { digits, count: 0, sum: 0 };
      return { name, digits, count: held.count, sum: held.sum * 10 ** (digits - held.digits) };
    });
  }

  addRow({ seq, time, values }: Row): void {
    this.count(1, seq, time);
    this.channels.forEach((channel, i) => {
      const value = values[channel.name];
      if (typeof value !== "number") return;
      channel.count++;
      channel.sum += Math.round(value * this.scales[i]);
    });
  }

  addRollUp({ rows, firstSeq, to, channels }: RollUp): void {
    this.count(rows, firstSeq, to);
    this.channels.forEach((channel, i) => {
      const { count, mean } = channels[channel.name] ?? {};
      if (!count) return;
      channel.count += count;
      channel.sum += Math.round(count * mean * this.scales[i]);
    });
  }

  totals(): Totals {
    return {
      rows: this.rows,
      firstSeq: this.firstSeq,
      timeMs: this.timeMs,
      channels: this.channels.map((channel) => ({ ...channel })),
    };
  }

  /** What this holds and `earlier`, of the same columns, does not. A sum too large to be exact gives a mean of NaN. */
  beyond(earlier: Ledger): { rows: number; channels: Map<string, { count: number; mean: number }> } {
    const channels = this.channels.map(({ name, count, sum }, i) => {
      const before = earlier.channels[i];
      const added = Number.isSafeInteger(sum) ? (sum - before.sum) / this.scales[i] : NaN;
      return [name, { count: count - before.count, mean: added / (count - before.count) }] as const;
    });
    return { rows: this.rows - earlier.rows, channels: new Map(channels) };
  }

  private count(rows: number, firstSeq: number, timeMs: number): void {
    this.firstSeq = this.rows ? Math.min(this.firstSeq, firstSeq) : firstSeq;
    this.timeMs = Math.max(this.timeMs, timeMs);
    this.rows += rows;
  }
}
