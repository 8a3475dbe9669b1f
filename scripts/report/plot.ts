// Gathers a stream's rows and roll-ups into what its charts draw.
import type { Summary } from "../../firmware/api.ts";
import type { ChannelTraits, Plot } from "./content.ts";
import { findGaps } from "./gaps.ts";

/** Times and values that one plot keeps singly. Older rows than fit become bands. */
const MOST_NUMBERS = 10_000_000;
const MOST_ROWS = 2_000_000;
const CONDENSED_BANDS = 20_000;

/** Totals over a span of time. Both ends are inclusive. */
export type Band = Pick<Summary, "from" | "to" | "rows" | "channels">;

const emptyBand = (time: number): Band => ({ from: time, to: time, rows: 0, channels: Object.create(null) });

function absorb(band: Band, name: string, count: number, min: number, max: number, mean: number): void {
  const total = (band.channels[name] ??= { count: 0, min, max, mean });
  total.count += count;
  total.mean += ((mean - total.mean) * count) / total.count;
  if (min < total.min) total.min = min;
  if (max > total.max) total.max = max;
}

/** Roll-ups of different rules, or of a time that the clock repeated, overlap. */
function disjoint(bands: Band[]): Band[] {
  const merged: Band[] = [];
  for (const { from, to, rows, channels } of bands.sort((a, b) => a.from - b.from)) {
    if (!(from <= (merged.at(-1)?.to ?? NaN))) merged.push(emptyBand(from));
    const band = merged[merged.length - 1];
    band.to = Math.max(band.to, to);
    band.rows += rows;
    for (const [name, { count, min, max, mean }] of Object.entries(channels)) {
      absorb(band, name, count, min, max, mean);
    }
  }
  return merged;
}

export class PlotBuilder {
  /** Rows that are drawn as bands, to keep the page small. */
  condensed = 0;
  rows = 0;
  private readonly toCondense: number;
  private readonly x: Float64Array;
  private readonly values: Float64Array[];
  private readonly bands: Band[] = [];
  private readonly reboots: number[] = [];
  private filling?: Band;
  private boot = NaN;
  private earlierReboots = 0;

  /** At most `rowCount` rows will be added. */
  constructor(
    private readonly channels: ChannelTraits[],
    rowCount: number,
    mostRows = Math.min(MOST_ROWS, Math.floor(MOST_NUMBERS / (channels.length + 1))),
  ) {
    this.toCondense = Math.max(0, rowCount - mostRows);
    this.x = new Float64Array(rowCount - this.toCondense);
    this.values = channels.map(() => new Float64Array(this.x.length));
  }

  /** These come before the rows. */
  addRollUp(band: Band): void {
    this.bands.push(band);
  }

  /** Rows come in write order, with a cell for each channel. Boots count from 1. */
  addRow(time: number, cells: ArrayLike<number>, boot: number): void {
    if (boot !== this.boot) {
      if (this.boot) this.reboots.push(time);
      else if (this.bands.length) this.earlierReboots = boot - 1;
      this.boot = boot;
    }
    if (this.condensed < this.toCondense) return this.condense(time, cells);
    for (let i = 0; i < this.values.length; i++) this.values[i][this.rows] = cells[i];
    this.x[this.rows++] = time;
  }

  private condense(x: number, cells: ArrayLike<number>): void {
    let band = this.filling;
    const bandRows = this.toCondense / CONDENSED_BANDS;
    const jumped = band && band.rows > 1 + bandRows / 8 && Math.abs(x - band.to) > band.to - band.from;
    if (!band || band.rows >= bandRows || jumped) this.bands.push((band = this.filling = emptyBand(x)));
    band.from = Math.min(band.from, x);
    band.to = Math.max(band.to, x);
    for (let i = 0; i < this.channels.length; i++) {
      if (!Number.isNaN(cells[i])) absorb(band, this.channels[i].name, 1, cells[i], cells[i], cells[i]);
    }
    band.rows++;
    this.condensed++;
  }

  finish(title: string, facts: string[]): Plot {
    const logged = this.x.subarray(0, this.rows);
    const order = logged.some((x, i) => i > 0 && x < logged[i - 1])
      ? Uint32Array.from(logged.keys()).sort((a, b) => logged[a] - logged[b] || a - b)
      : undefined;
    const sorted = (column: Float64Array): Float64Array =>
      order ? Float64Array.from(order, (row) => column[row]) : column.subarray(0, this.rows);
    const bands = disjoint(this.bands);
    const ofBands = (part: (band: Band) => number): Float64Array => Float64Array.from(bands, part);
    const times = {
      x: sorted(logged),
      from: ofBands((band) => band.from),
      to: ofBands((band) => band.to),
      rows: ofBands((band) => band.rows),
    };
    return {
      title,
      facts,
      ...times,
      channels: this.channels.map(({ name, unit, digits, kind, labels }, i) => {
        const [min, max, mean, count] = (["min", "max", "mean", "count"] as const).map((part) =>
          ofBands((band) => band.channels[name]?.[part] ?? NaN),
        );
        // The mean of directions cannot be had from their sum.
        if (kind === "angle") mean.fill(NaN);
        return { name, unit, digits, kind, labels, values: sorted(this.values[i]), min, max, mean, count };
      }),
      gaps: findGaps(times),
      reboots: Float64Array.from(this.reboots).sort(),
      earlierReboots: this.earlierReboots,
    };
  }
}
