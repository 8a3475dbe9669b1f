// What each kind of channel shows of a span: a line for measurements, bars for totals, and bands for states.
import uPlot from "uplot";
import type { Plot, PlotChannel } from "../content.ts";
import { periodText, type Span, type Times } from "../times.ts";
import { bandSum, type Bars, barsInView, totalIn } from "./bars.ts";
import { type Item, spanOf } from "./cursor.ts";
import { button, element, key } from "./elements.ts";
import { colour, shade } from "./marks.ts";
import { MIXED, statesInView } from "./states.ts";
import { bandsInView, extremesOf, pickRows, rowsInView, sampleRows } from "./view.ts";

const [MAX, MIN] = [2, 3];
const STATE_COLOURS = 6;
const LANE_HEIGHT = 18;

export interface Subject {
  plot: Plot;
  channel: PlotChannel;
  times: Times;
  /** Zooms in on it, and reads it out. */
  goTo(target: Item | Span): void;
}

interface Drawing {
  data: uPlot.AlignedData;
  /** What the axis must hold. */
  values?: Span;
  unit: string;
  /** They go under the channel's name. */
  figures: HTMLElement[];
}

export interface Face {
  height: number;
  series: uPlot.Series[];
  bands?: uPlot.Band[];
  draw(span: Span, pixels: number): Drawing;
  /** For what is not a series. */
  paint?(chart: uPlot): void;
  readout(item: Item): string;
}

const ink = (name: string) => (): string => colour(name);

const valueText = ({ digits }: PlotChannel, value: number): string =>
  Number.isNaN(value) ? "no value" : value.toFixed(Math.min(digits, 20));

const figureButton = (label: string, value: string, action: () => void): HTMLElement =>
  button(`${label} ${value}`, action, "figure");

/** A row with no neighbour has no line, so it gets a dot even where the others are too close for dots. */
function lonePoints(chart: uPlot, series: number, showsAll: boolean): number[] | null {
  const values = chart.data[series];
  const own = Array.from(values, (_, at) => at).filter((at) => values[at] !== undefined);
  const isValue = (place: number): boolean => typeof values[own[place]] === "number";
  return showsAll
    ? null
    : own.filter((_, place) => isValue(place) && !isValue(place - 1) && !isValue(place + 1));
}

function lineFace({ plot, channel, goTo }: Subject): Face {
  const text = (value: number): string => valueText(channel, value);
  const edge = { stroke: ink("band"), width: 1, points: { show: false } };
  const dots = { size: 4, fill: ink("rows") };
  // From 359 to 1 is a small turn, which a line would draw across the whole chart.
  const rows =
    channel.kind === "angle"
      ? { paths: () => null, points: { ...dots, size: 3, show: true } }
      : { width: 1.25, points: { ...dots, filter: lonePoints } };
  return {
    height: 180,
    series: [{ stroke: ink("rows"), ...rows }, edge, edge, { ...edge, stroke: ink("roll-ups") }],
    bands: [{ series: [MAX, MIN], fill: ink("band") }],
    draw(span, pixels) {
      const picked = pickRows(plot, channel, span, pixels);
      const tables = [
        rowsInView(
          plot,
          channel,
          span,
          pixels,
          channel.kind === "angle" ? sampleRows(plot, span, pixels) : picked,
        ),
        bandsInView(plot, channel, span, pixels),
      ];
      const drawing = { data: uPlot.join(tables), unit: channel.unit ?? "", figures: [] };
      const extremes = extremesOf(plot, channel, span, picked);
      if (!extremes) return drawing;
      const { lowest, highest } = extremes;
      const figures = [
        figureButton("Lowest", text(lowest.value), () => goTo(lowest.item)),
        figureButton("Highest", text(highest.value), () => goTo(highest.item)),
      ];
      return { ...drawing, values: [lowest.value, highest.value], figures };
    },
    readout({ isBand, at }) {
      if (!isBand) return text(channel.values[at]);
      if (!channel.count[at]) return text(NaN);
      const mean = Number.isNaN(channel.mean[at]) ? "" : `, mean ${text(channel.mean[at])}`;
      return `${text(channel.min[at])} to ${text(channel.max[at])}${mean}`;
    },
  };
}

function barFace({ plot, channel, times, goTo }: Subject): Face {
  const text = (value: number, isExact = true): string =>
    (isExact ? "" : "about ") + valueText(channel, value);
  let bars: Bars;
  const barText = (bar: number): string => text(bars.sums[bar] ?? NaN, !bars.inexact.has(bar));
  const paths = uPlot.paths.bars!({ size: [0.85, Infinity, 1], align: 1 });
  return {
    height: 160,
    series: [{ fill: ink("rows"), width: 0, paths, points: { show: false } }],
    draw(span, pixels) {
      const { period, edges, sums } = (bars = barsInView(plot, channel, span, pixels, times));
      const known = sums.filter((sum) => sum !== null);
      const unit = `${channel.unit ?? ""} per ${periodText(period)}`.trim();
      const drawing = { data: [edges, [...sums, null]] as uPlot.AlignedData, unit, figures: [] };
      if (!known.length) return drawing;
      const [least, most] = [Math.min(...known), Math.max(...known)];
      const { sum, isExact } = totalIn(plot, channel, span);
      const leadTo = (label: string, bar: number): HTMLElement =>
        figureButton(label, barText(bar), () => goTo([edges[bar], edges[bar + 1] - 1]));
      const figures = [
        element("span", "figure", `Total ${text(sum, isExact)}`),
        leadTo("Lowest", sums.indexOf(least)),
        leadTo("Highest", sums.indexOf(most)),
      ];
      return { ...drawing, values: [Math.min(0, least), Math.max(0, most)], figures };
    },
    readout(item) {
      const [from, to] = spanOf(plot, item);
      const own = text(item.isBand ? bandSum(channel, item.at) : channel.values[item.at]);
      const bar = bars.edges.findLastIndex((edge) => edge <= (from + to) / 2);
      return own === barText(bar) || !(bar in bars.sums) ? own : `${own}, of ${barText(bar)} in the bar`;
    },
  };
}

/** Each state has a lane of its own, so that a brief one is never covered by another. */
function stateFace({ plot, channel }: Subject, labels: readonly string[]): Face {
  const labelOf = (state: number): string => labels[state] ?? valueText(channel, state);
  const tintOf = (state: number): string =>
    state === MIXED ? "band" : `state-${Math.abs(state) % STATE_COLOURS}`;
  let stretches = new Map<number, Span[]>();
  return {
    height: 56 + Math.min(120, LANE_HEIGHT * labels.length),
    series: [{}],
    draw(span, pixels) {
      stretches = statesInView(plot, channel, span, pixels);
      const figures = labels.map((label, state) => key(tintOf(state), label));
      if (stretches.has(MIXED)) figures.push(key("band", "several, in a summary"));
      return { data: [span, [null, null]], unit: "", figures };
    },
    paint(chart) {
      for (const [state, spans] of stretches) {
        const lane: Span = state in labels ? [state / labels.length, (state + 0.9) / labels.length] : [0, 1];
        shade(chart, spans, tintOf(state), lane);
      }
    },
    readout({ isBand, at }) {
      if (!isBand) return labelOf(channel.values[at]);
      const [min, max] = [channel.min[at], channel.max[at]];
      return min < max ? `several, such as ${labelOf(min)} and ${labelOf(max)}` : labelOf(min);
    },
  };
}

export function faceOf(subject: Subject): Face {
  const { kind, labels } = subject.channel;
  return labels?.length
    ? stateFace(subject, labels)
    : kind === "total"
      ? barFace(subject)
      : lineFace(subject);
}
