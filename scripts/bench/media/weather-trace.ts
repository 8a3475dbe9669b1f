// The weather workload as `varve sim` would take it in.
import { HOUR_MS } from "../../../firmware/format/time.ts";
import type { Trace } from "../../import/trace.ts";
import { CHANNELS, timeOf, type Weather } from "../peers/weather.ts";

export function traceOf(weather: Weather): Trace {
  const rows = weather.map((tenths, row) => ({ time: timeOf(row), steps: Float64Array.from(tenths) }));
  return {
    channels: CHANNELS.map((name) => ({ name, step: 0.1 })),
    rows: rows.length,
    skipped: 0,
    fromMs: timeOf(0),
    toMs: timeOf(rows.length - 1),
    stepMs: HOUR_MS,
    notes: [],
    replay: () => rows,
    close() {},
  };
}
