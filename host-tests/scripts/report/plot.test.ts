import fc from "fast-check";
import { expect, test } from "vitest";
import { pack, unpack } from "../../../scripts/report/columns.ts";
import type { Plot } from "../../../scripts/report/content.ts";
import { barsInView, totalIn } from "../../../scripts/report/page/bars.ts";
import { stepped } from "../../../scripts/report/page/cursor.ts";
import { MIXED, statesInView } from "../../../scripts/report/page/states.ts";
import { bandsInView, extremesOf, pickRows, rowsInView } from "../../../scripts/report/page/view.ts";
import { PlotBuilder } from "../../../scripts/report/plot.ts";
import { periodOf, type Span, Times } from "../../../scripts/report/times.ts";

const CHANNELS = [{ name: "v", digits: 0 }];

function builder(times: number[], value = (i: number) => i, mostRows?: number) {
  const made = new PlotBuilder(CHANNELS, times.length, mostRows);
  times.forEach((time, seq) => made.addRow(time, [value(seq)], 1));
  return made;
}
const upTo = (count: number) => Array.from({ length: count }, (_, i) => i);
const band = (from: number, to: number, count: number, min: number, max: number, mean: number) => ({
  from,
  to,
  rows: count,
  channels: { v: { count, min, max, mean } },
});
const line = (plot: Plot, span: Span, pixels: number) =>
  rowsInView(plot, plot.channels[0], span, pixels, pickRows(plot, plot.channels[0], span, pixels))[1];
const gapsOf = ({ gaps }: Plot) => Array.from(gaps.from, (from, i) => [from, gaps.to[i], gaps.missing[i]]);

/** Rolls up the times before `untilMs`, one band for each `bandMs`. Every value is 1. */
function rolledUp(times: number[], untilMs: number, bandMs: number) {
  const made = builder(
    times.filter((time) => time >= untilMs),
    () => 1,
  );
  for (let start = times[0]; start < untilMs; start += bandMs) {
    const own = times.filter((time) => time >= start && time < start + bandMs);
    if (own.length) made.addRollUp(band(own[0], own.at(-1)!, own.length, 1, 1, 1));
  }
  return made.finish("", []);
}

test("columns come back as they were", () => {
  const cell = fc.oneof(fc.integer({ min: -2.6e14, max: 2.6e14 }), fc.integer(), fc.constant(NaN));
  fc.assert(
    fc.property(fc.array(cell), fc.constantFrom(1, 100, 1e8), (wholes, divisor) => {
      const numbers = Float64Array.from(wholes, (whole) => whole / divisor);
      const { bytes, scale } = pack(numbers);
      expect(unpack(bytes, { packedAt: 0, length: numbers.length, scale })).toEqual(numbers);
    }),
    { seed: 1 },
  );
});

test("rows are drawn in time order, even where the clock jumped back", () => {
  const plot = builder([30, 40, 10, 20]).finish("", []);
  expect([...plot.x, ...plot.channels[0].values]).toEqual([10, 20, 30, 40, 2, 3, 0, 1]);
});

test("an outage is a gap, and a slower period is not", () => {
  const times = [0, 10, 20, 30, 40, 100, 110, 120, 130, 140, 150, 210, 270, 330, 390, 450];
  const plot = builder(times).finish("", []);
  expect(gapsOf(plot)).toEqual([[40, 100, 5]]);
  expect(line(plot, [35, 105], 500)).toEqual([3, 4, null, 5, 6]);
});

test("thinning keeps a single spike in each direction", () => {
  const plot = builder(upTo(100_000), (i) => ({ 777: 9, 50_001: -9 })[i] ?? 0).finish("", []);
  const values = line(plot, [0, 100_000], 300);
  expect(values.length).toBeLessThanOrEqual(600);
  expect(values.filter(Boolean)).toEqual([9, -9]);
});

test("rows past the limit become bands that keep their extremes", () => {
  const plot = builder(upTo(61_000), (i) => (i === 5 ? -1 : i), 1000).finish("", []);
  expect([plot.x.length, plot.x[0], plot.from.length]).toEqual([1000, 60_000, 20_000]);
  expect([plot.channels[0].min[1], plot.channels[0].max.at(-1)]).toEqual([-1, 59_999]);
});

test("overlapping roll-ups merge, and the last runs into the first row", () => {
  const made = builder([200, 210], () => 7);
  [band(100, 190, 1, 1, 1, 1), band(0, 90, 3, 2, 8, 4), band(20, 50, 1, -4, -4, -4)].forEach((one) =>
    made.addRollUp(one),
  );
  const plot = made.finish("", []);
  expect(bandsInView(plot, plot.channels[0], [0, 210], 500)).toEqual([
    [0, 90, 100, 190, 200],
    [8, 8, 1, 1, 7],
    [-4, -4, 1, 1, 7],
    [2, 2, 1, 1, 7],
  ]);
});

test("outages are found between roll-ups, inside one, and where the rows begin", () => {
  const outages = [
    [1000, 1300],
    [2030, 2060],
    [2950, 3020],
  ];
  const times = upTo(400)
    .map((i) => 10 * i)
    .filter((time) => !outages.some(([from, to]) => time >= from && time < to));
  expect(gapsOf(rolledUp(times, 3000, 100))).toEqual([
    [990, 1300, 30],
    [2000, 2090, 3],
    [2940, 3020, 7],
  ]);
});

test("roll-ups of rows that come at no steady pace show no gap inside them", () => {
  const made = builder([]);
  [9, 31, 14, 50, 4, 22, 40].forEach((rows, i) =>
    made.addRollUp(band(1000 * i, 1000 * i + 990, rows, 1, 1, 1)),
  );
  expect(gapsOf(made.finish("", []))).toEqual([]);
});

test("restarts before the first row are counted, though roll-ups do not say when they were", () => {
  const made = new PlotBuilder(CHANNELS, 2);
  made.addRollUp(band(0, 90, 10, 1, 1, 1));
  made.addRow(100, [1], 4);
  made.addRow(110, [1], 5);
  expect(made.finish("", [])).toMatchObject({ earlierReboots: 3, reboots: Float64Array.of(110) });
});

test("the extremes in view are those of a plain search", () => {
  const values = fc.array(fc.oneof(fc.integer(), fc.constant(NaN)), { minLength: 50, maxLength: 400 });
  fc.assert(
    fc.property(values, fc.nat(49), fc.integer({ min: 1, max: 400 }), (all, from, length) => {
      const plot = builder(upTo(all.length), (i) => all[i]).finish("", []);
      const span: Span = [from, from + length];
      const found = extremesOf(plot, plot.channels[0], span, pickRows(plot, plot.channels[0], span, 7));
      const seen = all.slice(from, from + length + 1).filter(Number.isFinite);
      expect(found && [all[found.lowest.item.at], all[found.highest.item.at]]).toEqual(
        seen.length ? [Math.min(...seen), Math.max(...seen)] : undefined,
      );
    }),
    { seed: 2 },
  );
});

test("the keys step through every summary and every row, in time order", () => {
  const plot = rolledUp([0, 10, 20, 30, 40, 50], 40, 20);
  const items = [{ isBand: true, at: 0 }];
  for (let i = 0; i < 4; i++) items.push(stepped(plot, items[i], 1));
  expect(items.map(({ isBand, at }) => `${isBand ? "band" : "row"} ${at}`).join()).toBe(
    "band 0,band 1,row 0,row 1,row 1",
  );
  expect(stepped(plot, items[2], -1)).toEqual(items[1]);
});

test("a total's bars are local days, across summer time, and say where a summary straddles two", () => {
  const [hourMs, startMs] = [3_600_000, Date.UTC(2025, 2, 26)];
  const plot = rolledUp(
    upTo(24 * 7).map((hour) => startMs + hour * hourMs),
    startMs + 48 * hourMs,
    24 * hourMs,
  );
  const span: Span = [startMs, startMs + 167 * hourMs];
  const bars = (zone: string) => barsInView(plot, plot.channels[0], span, 900, new Times(zone));
  expect(bars("UTC")).toMatchObject({ sums: Array(7).fill(24), inexact: new Set() });
  expect(bars("Europe/Berlin")).toMatchObject({
    sums: [24, 24, 23, 24, 23, 24, 24, 2],
    inexact: new Set([0, 1, 2]),
  });
  expect(totalIn(plot, plot.channels[0], span)).toEqual({ sum: 168, isExact: true });
  expect(totalIn(plot, plot.channels[0], [span[0] + hourMs, span[1]]).isExact).toBe(false);
});

test("a state lasts until the next row, but not through a gap", () => {
  const made = builder([100, 110, 120, 130, 140, 300, 310, 320], (i) => [0, 0, 2, 1, 1, 1, 0, 0][i]);
  made.addRollUp(band(0, 90, 10, 0, 2, 1));
  const plot = made.finish("", []);
  expect(Object.fromEntries(statesInView(plot, plot.channels[0], [0, 320], 640))).toEqual({
    [MIXED]: [[0, 100]],
    0: [
      [100, 120],
      [310, 320],
    ],
    1: [
      [130, 140],
      [300, 310],
    ],
    2: [[120, 130]],
  });
});

test("round times follow the zone through both changes of summer time", () => {
  const times = new Times("Europe/Berlin");
  const texts = (leastMs: number, from: string, to: string) =>
    times
      .edges(periodOf(leastMs), [Date.parse(from), Date.parse(to)])
      .map((edge) => times.text(edge).slice(5, 16));
  expect(texts(3_600_000, "2025-10-25T23:30Z", "2025-10-26T01:30Z")).toEqual([
    "10-26 01:00",
    "10-26 02:00",
    "10-26 02:00",
    "10-26 03:00",
  ]);
  expect(texts(2e7, "2025-03-29T23:30Z", "2025-03-30T05:00Z")).toEqual([
    "03-30 00:00",
    "03-30 06:00",
    "03-30 12:00",
  ]);
  expect(texts(7e9, "2025-02-10", "2025-05-01")).toEqual(["01-01 00:00", "04-01 00:00", "07-01 00:00"]);
  expect(new Times("+05:30").text(0)).toBe("1970-01-01 05:30:00");
});
