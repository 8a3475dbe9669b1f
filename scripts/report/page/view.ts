// Thins what is in view to a few points a pixel, keeping every extreme, so that drawing costs the same at any size.
import type { Plot, PlotChannel } from "../content.ts";
import { search } from "../search.ts";
import type { Span } from "../times.ts";
import type { Item } from "./cursor.ts";

const DOTS_IN_PIXEL = 3;

/** null breaks a line. */
export type Points = (number | null)[];

export interface Extreme {
  item: Item;
  value: number;
}

/** Whether nothing was logged from one time to the next. */
function isBroken({ gaps }: Plot, from: number, to: number): boolean {
  const gap = search(gaps.from, from);
  return gaps.to[gap] <= to && gaps.lengthMs[gap] === gaps.to[gap] - gaps.from[gap];
}

/** The first row in the span, and the first after it. */
export const rowsIn = ({ x }: Plot, [from, to]: Span): [number, number] => [
  search(x, from),
  search(x, Math.floor(to) + 1),
];

export const bandsIn = (plot: Plot, [from, to]: Span): [number, number] => [
  search(plot.to, from),
  search(plot.from, Math.floor(to) + 1),
];

/** The lowest and the highest row of each pixel, in order. */
export function pickRows(plot: Plot, { values }: PlotChannel, span: Span, pixels: number): number[] {
  const pixel = (span[1] - span[0]) / pixels;
  const [start, end] = rowsIn(plot, span);
  const picked: number[] = [];
  for (let i = start; i < end;) {
    const stop = Math.min(end, Math.max(i + 1, search(plot.x, plot.x[i] + pixel)));
    let [lowest, highest] = [i, i];
    for (let low = Infinity, high = -Infinity; i < stop; i++) {
      const value = values[i];
      if (value < low) [low, lowest] = [value, i];
      if (value > high) [high, highest] = [value, i];
    }
    picked.push(Math.min(lowest, highest));
    if (lowest !== highest) picked.push(Math.max(lowest, highest));
  }
  return picked;
}

/** Rows at even steps. As dots, the extremes of each pixel would draw only the outline of a cloud. */
export function sampleRows(plot: Plot, span: Span, pixels: number): number[] {
  const [start, end] = rowsIn(plot, span);
  const step = Math.max(1, Math.ceil((end - start) / (DOTS_IN_PIXEL * pixels)));
  return Array.from({ length: Math.ceil((end - start) / step) }, (_, i) => start + i * step);
}

/** The line through the picked rows, and through one more on each side, so that it runs to the edge. */
export function rowsInView(
  plot: Plot,
  { values }: PlotChannel,
  span: Span,
  pixels: number,
  picked: number[],
): [number[], Points] {
  const { x } = plot;
  const pixel = (span[1] - span[0]) / pixels;
  const [start, end] = rowsIn(plot, span);
  const xs: number[] = [];
  const ys: Points = [];
  const put = (at: number, y: number | null): void => {
    // Rows may share a time; points may not.
    xs.push(at > (xs.at(-1) ?? -Infinity) ? at : xs[xs.length - 1] + Math.max(pixel / 1000, 0.001));
    ys.push(y);
  };
  let lastMs = NaN;
  for (const row of [start - 1, ...picked, end].filter((row) => row >= 0 && row < x.length)) {
    if (x[row] - lastMs > 2 * pixel && isBroken(plot, lastMs, x[row])) put((lastMs + x[row]) / 2, null);
    put((lastMs = x[row]), Number.isNaN(values[row]) ? null : values[row]);
  }
  return [xs, ys];
}

/** Each band is level from its first time to its last. The newest one narrows into the first row. */
export function bandsInView(
  plot: Plot,
  channel: PlotChannel,
  span: Span,
  pixels: number,
): [x: number[], max: Points, min: Points, mean: Points] {
  const { from, to } = plot;
  const pixel = (span[1] - span[0]) / pixels;
  const end = Math.min(from.length, search(from, span[1]) + 1);
  const table: [number[], Points, Points, Points] = [[], [], [], []];
  const put = (...point: number[]): void =>
    point.forEach((number, i) => table[i].push(Number.isFinite(number) ? number : (null as never)));
  const joins = (i: number, next: number): boolean => next - to[i] <= pixel || !isBroken(plot, to[i], next);

  for (let i = Math.max(0, search(to, span[0]) - 1); i < end;) {
    const first = i;
    let [max, min, sum, count] = [-Infinity, Infinity, 0, 0];
    for (; i === first || (i < end && to[i] < from[first] + pixel); i++) {
      if (Number.isNaN(channel.min[i])) continue;
      max = Math.max(max, channel.max[i]);
      min = Math.min(min, channel.min[i]);
      sum += channel.mean[i] * channel.count[i];
      count += channel.count[i];
    }
    for (const x of new Set([from[first], to[i - 1]])) put(x, max, min, sum / count);
    if (i < from.length) {
      if (!joins(i - 1, from[i])) put((to[i - 1] + from[i]) / 2, NaN, NaN, NaN);
    } else if (plot.x[0] > to[i - 1] && joins(i - 1, plot.x[0])) {
      put(plot.x[0], channel.values[0], channel.values[0], channel.values[0]);
    }
  }
  return table;
}

/** Of the picked rows and of the bands in the span. Nothing if they have no value. */
export function extremesOf(
  plot: Plot,
  channel: PlotChannel,
  span: Span,
  picked: number[],
): { lowest: Extreme; highest: Extreme } | undefined {
  let lowest: Extreme | undefined;
  let highest: Extreme | undefined;
  function weigh(item: Item, low: number, high: number): void {
    if (low < (lowest?.value ?? Infinity)) lowest = { item, value: low };
    if (high > (highest?.value ?? -Infinity)) highest = { item, value: high };
  }
  const [first, end] = bandsIn(plot, span);
  for (let at = first; at < end; at++) weigh({ isBand: true, at }, channel.min[at], channel.max[at]);
  for (const at of picked) weigh({ isBand: false, at }, channel.values[at], channel.values[at]);
  return lowest && highest && { lowest, highest };
}
