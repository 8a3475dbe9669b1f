// How many rows a board's own Storage holds, and how much of it they use up, against a StorageFile of CSV.
import type { Store, StreamOptions } from "../../../firmware/api.ts";
import { open } from "../../../firmware/varve.ts";
import type { Done } from "../../../hal/errors.ts";
import { createChip } from "../../../hal/fake/chips.ts";
import { VirtualClock } from "../../../hal/fake/clock.ts";
import type { StorageChip } from "../../../hal/fake/storage-chip.ts";
import { FILE_HEADER_BYTES } from "../../../hal/storage.ts";
import { CHANNELS, tenthsOf, timeOf, type Weather } from "../peers/weather.ts";

export const NAME = "weather";
export const STREAM: StreamOptions = {
  channels: Object.fromEntries(CHANNELS.map((name) => [name, { step: 0.1 }])),
};
/** A StorageFile's chunks take this much each, header included, on a board with under 1 MB of Storage. */
const CHUNK_BYTES = 4096;
const HOUR_MS = 3_600_000;
/** The oldest row is looked for this often. */
const LOOK_ROWS = 500;

export const valuesOf = (weather: Weather, row: number): number[] =>
  tenthsOf(weather, row).map((tenths) => tenths / 10);

/** As short as a line can well be: whole seconds, and nothing for a missing value. */
export const csvLine = (timeMs: number, values: number[]): string =>
  `${timeMs / 1000},${values.map((value) => (isNaN(value) ? "" : value))}\n`;

export function csvBytesPerRow(weather: Weather): number {
  const bytes = weather.reduce((sum, _, row) => sum + csvLine(timeOf(row), valuesOf(weather, row)).length, 0);
  return (bytes / weather.length) * (CHUNK_BYTES / (CHUNK_BYTES - FILE_HEADER_BYTES));
}

export function openStorage(
  bytes: number,
  stream: StreamOptions,
): { chip: StorageChip; clock: VirtualClock; store: Store } {
  const clock = new VirtualClock({ timeMs: timeOf(0) });
  const chip = createChip("internal", clock, { bytes }) as StorageChip;
  const store = clock.wait((done: Done<Store>) =>
    open(chip.connect(), { [NAME]: stream }, { platform: clock }, done),
  );
  return { chip, clock, store };
}

/** Logs the hourly rows for two laps. `rows` is the fewest raw rows that the full store was seen to hold. */
export function measureRoom(
  weather: Weather,
  bytes: number,
  deadlineRows?: number,
): { rows: number; allocatedPerRow: number } {
  // A little less than so many periods, so that one write takes just so many rows.
  const deadline = deadlineRows && (deadlineRows - 0.5) * HOUR_MS;
  const { chip, clock, store } = openStorage(bytes, { ...STREAM, deadline });
  const stream = store.stream(NAME);
  let [logged, fullAt, rows] = [0, Infinity, Infinity];
  while (logged < 2 * fullAt) {
    if (!stream.append(valuesOf(weather, logged), timeOf(logged++))) throw new Error("A row was refused");
    clock.advance(HOUR_MS);
    if (logged % LOOK_ROWS) continue;
    const oldestSeq = clock.wait((done: Done<number>) => {
      const query = stream.query({}, ({ seq }) => (query.cancel(), done(null, seq)));
    });
    if (oldestSeq === 1) continue;
    fullAt = Math.min(fullAt, logged);
    rows = Math.min(rows, logged + 1 - oldestSeq);
  }
  return { rows, allocatedPerRow: chip.use.allocatedBytes / logged };
}
