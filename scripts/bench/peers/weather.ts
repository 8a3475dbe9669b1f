// The weather workload: four years of hourly rows in tenths, repeated with the time moved on.
import { join } from "node:path";
import { HOUR_MS } from "../../../firmware/format/time.ts";
import { seededRandom } from "../../../hal/fake/random.ts";
import { readTrace } from "../../import/trace.ts";
import type { BenchOptions } from "../figure.ts";

export const CHANNELS = ["TEMP", "PRES", "DEWP", "WSPM"];
export const PASS_ROWS = 35_064;
export const ROWS = 8 * PASS_ROWS;
const FIRST_MS = Date.UTC(2013, 2, 1);
const YEAR_ROWS = PASS_ROWS / 4;

/** One pass, by row. A missing value is NaN. */
export type Weather = number[][];

export const timeOf = (row: number): number => FIRST_MS + row * HOUR_MS;
export const rowAt = (timeMs: number): number => (timeMs - FIRST_MS) / HOUR_MS;
export const tenthsOf = (weather: Weather, row: number): number[] => weather[row % PASS_ROWS];

/** Dingling station, from the Beijing Multi-Site Air-Quality data set. */
export async function realWeather(data: string): Promise<Weather> {
  const trace = await readTrace(join(data, "weather", "PRSA_Data_Dingling_20130301-20170228.csv"), {
    time: "year,month,day,hour",
    channels: CHANNELS.map((name) => `${name}:0.1`).join(),
  });
  try {
    if (trace.rows !== PASS_ROWS)
      throw new Error(`The weather trace has ${trace.rows} rows, not ${PASS_ROWS}`);
    return Array.from(trace.replay(), (row) => [...row.steps]);
  } finally {
    trace.close();
  }
}

/**
 * Seasons, days, spells of weather and a few gaps. As at Dingling, 38 degrees are reached on four days in three
 * summers, two of them running.
 */
export function syntheticWeather(seed: number): Weather {
  const random = seededRandom(seed);
  const noise = (): number => random() + random() - 1;
  const hotDays = [1, 2, 3].map((year) => Math.floor(365 * year + 95 + 60 * random()));
  hotDays.push(hotDays[1] + 1);
  const spells = [0, 0, 0];
  return Array.from({ length: PASS_ROWS }, (_, row) => {
    spells.forEach((spell, at) => (spells[at] = 0.98 * spell + noise()));
    const season = Math.sin((2 * Math.PI * (row - 45 * 24)) / YEAR_ROWS);
    const day = Math.sin((2 * Math.PI * (row - 9)) / 24);
    const usual = 137 + 145 * season + 50 * day + 15 * spells[0];
    const values = [
      hotDays.includes(Math.floor(row / 24)) ? 340 + 50 * day : Math.min(usual, 379),
      10_078 - 110 * season + 25 * spells[1],
      15 + 170 * season + 30 * spells[2],
      18 + 8 * day + 60 * random() ** 6 + 10 * noise(),
    ];
    const isGap = random() < 0.0015;
    return values.map((value) => (isGap ? NaN : Math.round(value) + 0));
  });
}

export function weatherFor({ data, seed }: BenchOptions): Weather | Promise<Weather> {
  if (data) return realWeather(data);
  process.stderr.write(
    "Using synthetic weather. For the real trace, give --data the folder that has weather/\n",
  );
  return syntheticWeather(seed);
}
