// A channel with labels, as the stretches of time for which each one held.
import type { Plot, PlotChannel } from "../content.ts";
import { search } from "../search.ts";
import type { Span } from "../times.ts";
import { bandsIn, rowsIn } from "./view.ts";

/** In place of a label's place: a summary of several. */
export const MIXED = -1;

/** By the label's place. A state lasts until the next row, unless a gap comes first. */
export function statesInView(
  plot: Plot,
  channel: PlotChannel,
  span: Span,
  pixels: number,
): Map<number, Span[]> {
  const { x, gaps } = plot;
  const pixel = (span[1] - span[0]) / pixels;
  const stretches = new Map<number, Span[]>();
  function add(state: number, from: number, to: number): void {
    if (Number.isNaN(state)) return;
    const own = stretches.get(state) ?? stretches.set(state, []).get(state)!;
    const last = own.at(-1);
    if (last && from <= last[1] + pixel) last[1] = Math.max(last[1], to);
    else own.push([from, to]);
  }

  const [firstBand, endBand] = bandsIn(plot, span);
  for (let at = firstBand; at < endBand; at++) {
    const [min, max, from, to] = [channel.min[at], channel.max[at], plot.from[at], plot.to[at]];
    add(min < max ? MIXED : min, from, to + (to - from) / Math.max(1, plot.rows[at] - 1));
  }
  const [start, end] = rowsIn(plot, span);
  for (let at = Math.max(0, start - 1); at < end;) {
    const first = at;
    const gapMs = gaps.from[search(gaps.from, x[first])] ?? Infinity;
    while (++at < end && channel.values[at] === channel.values[first] && x[at] <= gapMs);
    add(channel.values[first], x[first], at < x.length && x[at] <= gapMs ? x[at] : x[at - 1]);
  }
  return stretches;
}
