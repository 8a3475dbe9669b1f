// The one row or summary that all of a stream's charts read out.
import type { Plot, PlotChannel } from "../content.ts";
import { search } from "../search.ts";
import type { Span } from "../times.ts";

export interface Item {
  isBand: boolean;
  at: number;
}

export const spanOf = (plot: Plot, { isBand, at }: Item): Span =>
  isBand ? [plot.from[at], plot.to[at]] : [plot.x[at], plot.x[at]];

const exists = (plot: Plot, item: Item): boolean => spanOf(plot, item)[0] !== undefined;

/** The plot has at least one row or band. */
export function nearest(plot: Plot, time: number): Item {
  const [row, band] = [search(plot.x, time), search(plot.to, time)];
  const distance = (item: Item): number => {
    const [from, to] = spanOf(plot, item);
    return Math.max(0, from - time, time - to);
  };
  return [row, row - 1]
    .map((at) => ({ isBand: false, at }))
    .concat([band, band - 1].map((at) => ({ isBand: true, at })))
    .filter((item) => exists(plot, item))
    .reduce((best, item) => (distance(item) < distance(best) ? item : best));
}

/** Many rows may share the pixel under the pointer. Of those, this is the one that is drawn nearest to it. */
export function pointedAt(plot: Plot, { values }: PlotChannel, [from, to]: Span, value: number): Item {
  let best = nearest(plot, (from + to) / 2);
  if (best.isBand) return best;
  for (let at = search(plot.x, from); plot.x[at] < to; at++) {
    if (Math.abs(values[at] - value) < Math.abs(values[best.at] - value)) best = { isBand: false, at };
  }
  return best;
}

/** The next item in time, or with -1 the one before. At an end it stays. */
export function stepped(plot: Plot, item: Item, direction: 1 | -1): Item {
  const [time] = spanOf(plot, item);
  const others = item.isBand ? plot.x : plot.from;
  const own = { ...item, at: item.at + direction };
  const other = {
    isBand: !item.isBand,
    at: direction > 0 ? search(others, time + 1) : search(others, time) - 1,
  };
  const [first = item, second = first] = [own, other].filter((next) => exists(plot, next));
  return direction * (spanOf(plot, second)[0] - spanOf(plot, first)[0]) < 0 ? second : first;
}
