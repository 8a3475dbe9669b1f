// Clean logger files in many styles, each with the readings that it was written from.
import fc from "fast-check";
import { seededRandom } from "../../../hal/fake/random.ts";
import type { TraceOptions } from "../../../scripts/import/options.ts";

export const START_MS = Date.UTC(2023, 4, 17, 20);
const iso = (ms: number): string => new Date(ms).toISOString();
const clock = (ms: number): string => iso(ms).slice(11, 19);

const TIMES: Record<string, { names: string[]; cells(ms: number): string[]; options?: TraceOptions }> = {
  iso: { names: ["time"], cells: (ms) => [iso(ms)] },
  spaced: { names: ["Timestamp"], cells: (ms) => [`${iso(ms).slice(0, 10)} ${clock(ms)}`] },
  quoted: { names: ["TIMESTAMP"], cells: (ms) => [`"${iso(ms).slice(0, 10)} ${clock(ms)}"`] },
  parted: {
    names: ["Date", "Time"],
    cells: (ms) => [iso(ms).slice(0, 10).split("-").reverse().join("/"), clock(ms)],
  },
  epoch: { names: ["Time"], cells: (ms) => [String(ms / 1000)] },
  clock: { names: ["time"], cells: (ms) => [clock(ms)], options: { start: START_MS } },
};

export const styles = fc.record({
  seed: fc.nat(),
  time: fc.constantFrom(...Object.keys(TIMES)),
  separator: fc.constantFrom(",", ";", "\t"),
  ending: fc.constantFrom("\n", "\r\n"),
  channels: fc.integer({ min: 2, max: 5 }),
  rows: fc.oneof({ weight: 12, arbitrary: fc.integer({ min: 8, max: 40 }) }, fc.constant(450)),
  title: fc.boolean(),
  headed: fc.constantFrom(true, true, false),
  remark: fc.boolean(),
  trailing: fc.boolean(),
});
export type Style = typeof styles extends fc.Arbitrary<infer Value> ? Value : never;

export interface Reading {
  ms: number;
  values: Record<string, string>;
}

export class CleanFile {
  readonly random: () => number;
  readonly names: string[];
  readonly readings: Reading[];
  readonly options: TraceOptions;

  constructor(readonly style: Style) {
    this.random = seededRandom(style.seed);
    const first = TIMES[style.time].names.length + Number(style.remark) + 1;
    this.names = ["temp", "rh", "volts", "lux", "depth"]
      .slice(0, style.channels)
      .map((name, i) => (style.headed ? name : `col${first + i}`));
    // No two channels share a value, so one in the wrong channel always shows.
    const value = (i: number): string => (100 * i + 20 + 70 * this.random()).toFixed([2, 0, 1][i % 3]);
    this.readings = Array.from({ length: style.rows }, (_, row) => ({
      ms: START_MS + row * 900_000,
      values: Object.fromEntries(this.names.map((name, i) => [name, value(i)])),
    }));
    this.options = TIMES[style.time].options ?? {};
  }

  between(least: number, most: number): number {
    return least + Math.floor(this.random() * (most - least + 1));
  }

  join(cells: string[]): string {
    return [...cells, ...(this.style.trailing ? [""] : [])].join(this.style.separator);
  }

  timeCells(ms: number): string[] {
    return TIMES[this.style.time].cells(ms);
  }

  header(names = this.names): string {
    return this.join([...TIMES[this.style.time].names, ...(this.style.remark ? ["mode"] : []), ...names]);
  }

  row({ ms, values }: Reading, names = this.names, time = this.timeCells(ms)): string {
    return this.join([...time, ...(this.style.remark ? ["auto"] : []), ...names.map((name) => values[name])]);
  }

  get above(): string[] {
    return [
      ...(this.style.title ? ["Pond logger", "# firmware 2.1"] : []),
      ...(this.style.headed ? [this.header()] : []),
    ];
  }
}
