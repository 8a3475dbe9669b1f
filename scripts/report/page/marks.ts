// What lies over and under a chart's data: gaps, restarts, notes and states.
import type uPlot from "uplot";
import type { Plot } from "../content.ts";
import { search } from "../search.ts";
import type { Span } from "../times.ts";

export const colour = (name: string): string => getComputedStyle(document.body).getPropertyValue(`--${name}`);

/** Each stretch is at least a pixel wide. `lane` is the part of the height that they fill, from the top. */
export function shade(chart: uPlot, stretches: Span[], fill: string, lane: Span = [0, 1]): void {
  const { ctx, bbox } = chart;
  const place = (x: number): number =>
    Math.min(Math.max(chart.valToPos(x, "x", true), bbox.left), bbox.left + bbox.width);
  ctx.save();
  ctx.fillStyle = colour(fill);
  ctx.beginPath();
  let drawnTo = -Infinity;
  for (const stretch of stretches) {
    const [left, right] = stretch.map(place);
    if (right <= drawnTo) continue;
    drawnTo = Math.max(right, left + devicePixelRatio);
    ctx.rect(left, bbox.top + lane[0] * bbox.height, drawnTo - left, (lane[1] - lane[0]) * bbox.height);
  }
  ctx.fill();
  ctx.restore();
}

export function drawGaps(chart: uPlot, { gaps }: Plot, span: Span): void {
  const stretches: Span[] = [];
  for (let i = search(gaps.to, span[0]); gaps.from[i] < span[1]; i++)
    stretches.push([gaps.from[i], gaps.to[i]]);
  shade(chart, stretches, "gap");
}

/** The pixels of those `times` that are in the span. */
function placesOf(chart: uPlot, times: Float64Array, span: Span): Set<number> {
  const inView = times.subarray(search(times, span[0]), search(times, span[1] + 1));
  return new Set(inView.map((x) => Math.round(chart.valToPos(x, "x", true)) + 0.5));
}

export function drawReboots(chart: uPlot, plot: Plot, span: Span): void {
  const { ctx, bbox } = chart;
  ctx.save();
  ctx.strokeStyle = colour("reboot");
  ctx.lineWidth = devicePixelRatio;
  ctx.setLineDash([4 * devicePixelRatio]);
  ctx.beginPath();
  for (const left of placesOf(chart, plot.reboots, span)) {
    ctx.moveTo(left, bbox.top);
    ctx.lineTo(left, bbox.top + bbox.height);
  }
  ctx.stroke();
  ctx.restore();
}

export function drawNotes(chart: uPlot, noteTimes: Float64Array, span: Span): void {
  const { ctx, bbox } = chart;
  const size = 5 * devicePixelRatio;
  ctx.save();
  ctx.fillStyle = colour("note");
  ctx.beginPath();
  for (const left of placesOf(chart, noteTimes, span)) {
    ctx.moveTo(left - size, bbox.top - 1.6 * size);
    ctx.lineTo(left + size, bbox.top - 1.6 * size);
    ctx.lineTo(left, bbox.top);
  }
  ctx.fill();
  ctx.restore();
}
