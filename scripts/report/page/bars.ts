// A total, such as rain, summed over the hours, days or months that suit the span in view.
import type { Plot, PlotChannel } from "../content.ts";
import { search } from "../search.ts";
import { type Period, periodOf, type Span, type Times } from "../times.ts";
import { bandsIn, rowsIn } from "./view.ts";

const LEAST_BAR_PIXELS = 4;
/** A month may be longer than its period says, and a day by an hour. */
const SLACK = 0.95;

export interface Bars {
  period: Period;
  /** One more than there are sums. */
  edges: number[];
  /** null where there is no value. */
  sums: (number | null)[];
  /** The bars that a summary reaches into only in part. It counts wholly in the one that holds its middle. */
  inexact: Set<number>;
}

export const bandSum = ({ mean, count }: PlotChannel, at: number): number => mean[at] * count[at];

function rowSum({ values }: PlotChannel, first: number, end: number): number | null {
  let [sum, count] = [0, 0];
  for (let at = first; at < end; at++) {
    if (Number.isNaN(values[at])) continue;
    sum += values[at];
    count++;
  }
  return count ? sum : null;
}

/** Of the rows in the span, and of every summary that reaches into it. */
export function totalIn(plot: Plot, channel: PlotChannel, span: Span): { sum: number; isExact: boolean } {
  const [first, end] = bandsIn(plot, span);
  let sum = rowSum(channel, ...rowsIn(plot, span)) ?? 0;
  for (let at = first; at < end; at++) sum += bandSum(channel, at) || 0;
  return { sum, isExact: first >= end || (plot.from[first] >= span[0] && plot.to[end - 1] <= span[1]) };
}

export function barsInView(plot: Plot, channel: PlotChannel, span: Span, pixels: number, times: Times): Bars {
  const [firstRow, endRow] = rowsIn(plot, span);
  const [firstBand, endBand] = bandsIn(plot, span);
  let leastMs = ((span[1] - span[0]) * LEAST_BAR_PIXELS) / pixels;
  const middle = (firstRow + endRow) >> 1;
  leastMs = Math.max(
    leastMs,
    SLACK * Math.min(...[0, 1].map((i) => plot.x[middle + i] - plot.x[middle + i - 1])) || 0,
  );
  for (let at = firstBand; at < endBand; at++)
    leastMs = Math.max(leastMs, SLACK * (plot.to[at] - plot.from[at]));
  const period = periodOf(leastMs);
  const edges = times.edges(period, span);
  const sums = edges
    .slice(1)
    .map((to, bar) => rowSum(channel, search(plot.x, edges[bar]), search(plot.x, to)));

  const inexact = new Set<number>();
  const sorted = Float64Array.from(edges);
  const barOf = (time: number): number => search(sorted, Math.floor(time) + 1) - 1;
  for (let at = search(plot.to, edges[0]); plot.from[at] < edges[sums.length]; at++) {
    const [from, to] = [plot.from[at], plot.to[at]];
    const bar = barOf((from + to) / 2);
    if (!channel.count[at]) continue;
    if (bar in sums) sums[bar] = (sums[bar] ?? 0) + bandSum(channel, at);
    if (barOf(from) !== barOf(to)) inexact.add(barOf(from)).add(barOf(to));
  }
  return { period, edges, sums, inexact };
}
