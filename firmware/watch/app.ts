// The watch's app: whether the logger works, and one channel's last day. A tap shows the next channel.
import type { Store, Summary } from "../api.ts";
import type { Service } from "./api.ts";

interface Graphics {
  theme: { fg: number; dark: boolean };
  reset(): Graphics;
  setColor(colour: number | string): Graphics;
  setFont(name: string): Graphics;
  setFontAlign(x: number, y: number): Graphics;
  drawString(text: string, x: number, y: number): Graphics;
  wrapString(text: string, width: number): string[];
  clearRect(x1: number, y1: number, x2: number, y2: number): Graphics;
  fillRect(x1: number, y1: number, x2: number, y2: number): Graphics;
}
declare const g: Graphics;
declare const varve: Service;
declare const load: () => void;
declare const Bangle: { setUI(options: { mode: "custom"; touch(): void; btn(): void }): void };

const HOUR_MS = 3600000;
const BAR_MS = HOUR_MS / 2;
const BARS = 48;
const BAR_PIXELS = 3;
const SIDE = 176;
const enum Chart {
  Left = 30,
  Top = 72,
  Bottom = 158,
}

/** A channel, and its bars from the oldest on: each one's lowest and highest value. */
interface Series {
  name: string;
  unit: string;
  isTotal: boolean;
  lows: Float32Array;
  highs: Float32Array;
}

const all: Series[] = [];
let shown = 0;

const short = (value: number): string => "" + +value.toFixed(Math.abs(value) < 10 ? 1 : 0);

function showState(title: string, detail: string, isWell: boolean): void {
  g.reset().clearRect(0, 0, SIDE, 46).setFontAlign(0, -1);
  g.setColor(isWell ? g.theme.fg : "#f00")
    .setFont("12x20")
    .drawString(title, SIDE / 2, 3);
  g.setColor(g.theme.fg).setFont("6x8");
  g.drawString(g.wrapString(detail, SIDE).slice(0, 2).join("\n"), SIDE / 2, 26);
}

function showChart(): void {
  const series = all[shown];
  let low = series.isTotal ? 0 : Infinity;
  let high = -Infinity;
  for (let bar = 0; bar < BARS; bar++) {
    if (series.lows[bar] < low) low = series.lows[bar];
    if (series.highs[bar] > high) high = series.highs[bar];
  }
  const yOf = (value: number): number =>
    Chart.Bottom - ((value - low) / (high - low || 1)) * (Chart.Bottom - Chart.Top);

  g.reset().clearRect(0, 47, SIDE, SIDE).setFontAlign(0, -1).setFont("12x20");
  g.drawString(series.name + series.unit, SIDE / 2, 47).setFont("6x8");
  g.fillRect(Chart.Left, Chart.Bottom + 2, SIDE, Chart.Bottom + 2);
  g.drawString("-12h", Chart.Left + (BARS / 2) * BAR_PIXELS, Chart.Bottom + 6);
  g.setFontAlign(-1, -1).drawString("-24h", Chart.Left, Chart.Bottom + 6);
  g.setFontAlign(1, -1).drawString("now", SIDE - 1, Chart.Bottom + 6);
  if (high < low) return void g.setFontAlign(0, 0).drawString("No values in the last day", SIDE / 2, 115);
  g.setFontAlign(1, 0).drawString(short(high), Chart.Left - 2, Chart.Top + 3);
  g.drawString(short(low), Chart.Left - 2, Chart.Bottom - 3).setColor(g.theme.dark ? "#0ff" : "#00f");
  for (let bar = 0; bar < BARS; bar++) {
    const x = Chart.Left + bar * BAR_PIXELS;
    if (!isNaN(series.highs[bar])) g.fillRect(x, yOf(series.highs[bar]), x + 1, yOf(series.lows[bar]));
  }
}

function readDay(store: Store, streams: string[], fromMs: number): void {
  const stream = streams.shift();
  if (!stream) return all.length ? showChart() : undefined;
  const channels = varve.streams[stream].channels || {};
  const own = Object.keys(channels).map((name): Series => {
    const options: { unit?: string; kind?: string } = channels[name];
    return {
      name: name,
      unit: options.unit && options.unit !== name ? ", " + options.unit : "",
      isTotal: options.kind === "total",
      lows: new Float32Array(BARS).fill(NaN),
      highs: new Float32Array(BARS).fill(NaN),
    };
  });
  function addBar(summary: Summary): void {
    const bar = Math.floor((summary.from - fromMs) / BAR_MS);
    own.forEach((series) => {
      const found = summary.channels[series.name];
      if (!found || !(bar >= 0 && bar < BARS)) return;
      series.lows[bar] = series.isTotal ? 0 : found.min;
      series.highs[bar] = series.isTotal ? found.mean * found.count : found.max;
    });
  }
  if (!own.length) return readDay(store, streams, fromMs);
  store
    .stream(stream)
    .summarise({ from: fromMs, to: fromMs + BARS * BAR_MS, every: BAR_MS }, addBar, (error) => {
      if (error) return showState("Cannot read", "" + error, false);
      own.forEach((series) => all.push(series));
      readDay(store, streams, fromMs);
    });
}

function opened(error?: Error | null, store?: Store): void {
  if (!store) return showState("Not logging", "" + error, false);
  const status = store.status();
  const names = Object.keys(varve.streams);
  const faults = Object.keys(varve.faults).map((origin) => varve.faults[origin]);
  const rows = names.reduce((sum, name) => sum + status.streams[name].seq - 1, 0);
  const fill = Math.round(100 - (100 * status.freeBlocks) / status.blocks);
  if (faults.length) showState("Trouble", faults[0], false);
  else showState("Logging", "Rows logged: " + rows + "\n" + fill + "% of its room in use", true);
  readDay(store, names, (Math.floor(Date.now() / BAR_MS) + 1 - BARS) * BAR_MS);
}

g.reset().clearRect(0, 0, SIDE, SIDE);
Bangle.setUI({
  mode: "custom",
  btn: () => load(),
  touch() {
    if (!all.length) return;
    shown = (shown + 1) % all.length;
    showChart();
  },
});
if (typeof varve === "undefined") showState("Not logging", "Its service has not started", false);
else {
  showState("Varve", "Opening the log", true);
  varve.use(opened);
}
