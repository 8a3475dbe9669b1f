// One channel's chart.
import uPlot from "uplot";
import type { Span } from "../times.ts";
import { type Item, pointedAt, spanOf } from "./cursor.ts";
import { element } from "./elements.ts";
import { faceOf, type Subject } from "./faces.ts";
import { colour, drawGaps, drawNotes, drawReboots } from "./marks.ts";

const AXIS_WIDTH = 52;
const TICK_PIXELS = 64;
const VALUE_TICKS = 5;

export interface Chart {
  figure: HTMLElement;
  /** The area inside the axes. */
  area: HTMLElement;
  /** Also takes up the figure's width. */
  show(span: Span): void;
  /** What is drawn at that place, which is given in shares of the area's width and height. */
  itemAt(across: number, down: number): Item;
  point(item: Item | undefined): void;
  /** Shades from one share of the width to another. */
  select(shares: Span | undefined): void;
  destroy(): void;
}

/** Round values, of which the first and the last enclose the data. None is finer than the channel's digits. */
export function valueTicks([low, high]: Span, digits: number): number[] {
  const least = Math.max((high - low) / VALUE_TICKS, 10 ** -digits);
  const power = 10 ** Math.floor(Math.log10(least));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= least * (1 - 1e-9))!;
  const flat = Number(low === high);
  const [first, last] = [
    Math.floor(low / step + 1e-9) - (low ? flat : 0),
    Math.ceil(high / step - 1e-9) + flat,
  ];
  return Array.from({ length: last - first + 1 }, (_, i) => Number(((first + i) * step).toPrecision(14)));
}

export function createChart(subject: Subject, noteTimes: Float64Array): Chart {
  const { plot, channel, times } = subject;
  const face = faceOf(subject);
  const [unit, figures, output] = [element("span", "unit"), element("span", "figures"), element("output")];
  const name = element("span", "name", element("b", "", channel.name), " ", unit);
  const figure = element("figure", "chart", element("figcaption", "", name, figures, output));
  const [cursor, selection] = [element("div", "cursor"), element("div", "selection")];
  const axis = {
    stroke: () => colour("faint"),
    grid: { stroke: () => colour("line"), width: 1 },
    ticks: { show: false },
  };
  let shown: Span = [0, 1];
  let ticks: number[] = [];
  let timeTicks = { places: [] as number[], labels: [] as string[] };

  const options: uPlot.Options = {
    width: 0,
    height: face.height,
    padding: [10, 24, 0, 0],
    legend: { show: false },
    cursor: { show: false },
    select: { show: false, left: 0, top: 0, width: 0, height: 0 },
    scales: {
      x: { time: false, range: () => shown },
      y: { range: () => [ticks[0] ?? 0, ticks.at(-1) ?? 1] },
    },
    axes: [
      {
        ...axis,
        size: 42,
        // uPlot draws no axis unless one of its own steps fits.
        space: 1,
        splits: () => timeTicks.places,
        values: () => timeTicks.labels,
      },
      {
        ...axis,
        space: 1,
        size: (_, labels) => Math.max(AXIS_WIDTH, ...(labels ?? []).map((label) => label.length * 7 + 10)),
        splits: () => ticks,
        values: () => ticks.map(String),
      },
    ],
    series: [{}, ...face.series],
    bands: face.bands,
    hooks: {
      drawClear: [(chart) => drawGaps(chart, plot, shown)],
      // Over the grid, which would hide a reboot at midnight.
      drawAxes: [(chart) => face.paint?.(chart), (chart) => drawReboots(chart, plot, shown)],
      draw: [(chart) => drawNotes(chart, noteTimes, shown)],
    },
  };
  const chart = new uPlot(options, [[], ...face.series.map(() => [])], figure);
  const area = chart.over;
  area.append(selection, cursor);

  function place(bar: HTMLElement, shares: Span | undefined): void {
    bar.hidden = !shares || shares[1] < 0 || shares[0] > 1;
    if (!shares) return;
    bar.style.left = `${100 * Math.max(0, shares[0])}%`;
    bar.style.right = `${100 * (1 - Math.min(1, shares[1]))}%`;
  }
  place(selection, undefined);

  return {
    figure,
    area,
    show(span) {
      const width = figure.clientWidth;
      const drawing = face.draw(span, Math.max(1, width));
      shown = span;
      timeTicks = times.ticks(
        span,
        ((span[1] - span[0]) * TICK_PIXELS) / Math.max(TICK_PIXELS, width - AXIS_WIDTH),
      );
      ticks = drawing.values ? valueTicks(drawing.values, channel.digits) : [];
      unit.textContent = drawing.unit;
      figures.replaceChildren(...drawing.figures);
      chart.batch(() => {
        if (width !== chart.width) chart.setSize({ width, height: face.height });
        chart.setData(drawing.data);
      });
    },
    itemAt(across, down) {
      const width = shown[1] - shown[0];
      const [time, reach] = [shown[0] + across * width, width / area.clientWidth];
      return pointedAt(
        plot,
        channel,
        [time - reach, time + reach],
        chart.posToVal(down * area.clientHeight, "y"),
      );
    },
    point(item) {
      output.textContent = item ? face.readout(item) : "";
      place(cursor, item && (spanOf(plot, item).map((x) => (x - shown[0]) / (shown[1] - shown[0])) as Span));
    },
    select: (shares) => place(selection, shares),
    destroy: () => chart.destroy(),
  };
}
