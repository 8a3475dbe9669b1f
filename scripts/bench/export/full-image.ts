// Fills a chip with four weather channels, for the export benchmark to read.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import type { Store } from "../../../firmware/api.ts";
import { MISSING } from "../../../firmware/format/chunk.ts";
import type { LogStore } from "../../../firmware/store/inspect.ts";
import { open } from "../../../firmware/varve.ts";
import type { Done } from "../../../hal/errors.ts";
import { createChip } from "../../../hal/fake/chips.ts";
import { VirtualClock } from "../../../hal/fake/clock.ts";
import { seededRandom } from "../../../hal/fake/random.ts";
import { saveImage } from "../../image/file.ts";
import { readTrace } from "../../import/trace.ts";
import type { BenchOptions } from "../figure.ts";

const NAMES = ["TEMP", "PRES", "DEWP", "WSPM"];
const STEP = 0.1;
const BATCH_ROWS = 256;
const EVERY_MS = 10_000;

/** Each channel's readings, in steps. */
export async function weatherColumns({ data, seed }: BenchOptions): Promise<Int32Array[]> {
  if (!data) {
    console.error("varve: without --data, synthetic weather stands in for the trace.");
    const random = seededRandom(seed);
    return [130, 10_100, 20, 110].map((mean, channel) =>
      Int32Array.from(
        { length: 32_768 },
        (_, row) => mean + 90 * Math.sin(row / 40 + channel) + 20 * random(),
      ),
    );
  }
  const folder = join(data, "weather");
  const trace = await readTrace(join(folder, readdirSync(folder)[0]), {
    channels: NAMES.map((name) => `${name}:${STEP}`).join(),
  });
  const rows = Array.from(trace.replay(), ({ steps }) => Array.from(steps));
  trace.close();
  return NAMES.map((_, i) => Int32Array.from(rows, (row) => (Number.isNaN(row[i]) ? MISSING : row[i])));
}

/** Logs the columns over and over, until one more block would start reclaim. Returns the number of rows. */
export function fillImage(path: string, columns: Int32Array[], blockCount: number): number {
  const clock = new VirtualClock({ timeMs: Date.UTC(2025, 0) });
  const chip = createChip("w25n01gv", clock, { blockCount });
  const channels = Object.fromEntries(NAMES.map((name) => [name, { step: STEP }]));
  const store = clock.wait((done: Done<Store>) =>
    open(chip.connect(), { weather: { channels } }, { platform: clock }, done),
  );
  const { log } = store as LogStore;
  const stream = store.stream("weather");
  const batches = Math.floor(columns[0].length / BATCH_ROWS);
  let rows = 0;
  for (; log.free > log.lowWater + 1; rows += BATCH_ROWS) {
    const at = rows % (batches * BATCH_ROWS);
    const steps = columns.map((column) => column.subarray(at, at + BATCH_ROWS));
    stream.appendBatch({ steps, time: clock.now(), every: EVERY_MS });
    clock.advance(BATCH_ROWS * EVERY_MS);
  }
  clock.wait((done) => store.close(done));
  saveImage(chip, path);
  return rows;
}
