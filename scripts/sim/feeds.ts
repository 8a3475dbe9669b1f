// Where a simulation's rows come from: a trace, or a board file's synthetic sensors.
import { parseDuration } from "../../firmware/runtime/duration.ts";
import { seededRandom } from "../../hal/fake/random.ts";
import type { BoardStream } from "../board/define.ts";
import { asStored } from "../board/synthetic.ts";
import { Failure, UsageError } from "../cli/errors.ts";
import type { Trace } from "../import/trace.ts";

const DAY_MS = 86_400_000;
/** A stand-in for a meter counts these, from midnight. */
const METER_TICK_MS = 60_000;

export interface Reading {
  /** The stream's place in the program. */
  stream: number;
  /** From the start of the run. It never falls, whatever `time` does. */
  dueMs: number;
  time: number;
  values: ArrayLike<number>;
}

export interface Feed {
  startMs: number;
  rows: number;
  /** The same readings at every call. */
  readings(): Iterator<Reading>;
}

export function traceFeed(trace: Trace, passes: number): Feed {
  const passMs = trace.toMs - trace.fromMs + trace.stepMs;
  const steps = trace.channels.map(({ step }) => step);
  if (trace.toMs + (passes - 1) * passMs >= Date.UTC(10000, 0)) {
    throw new UsageError(`${passes} passes of this trace run past the year 9999. Give a smaller --repeat.`);
  }
  return {
    startMs: trace.fromMs,
    rows: trace.rows * passes,
    *readings() {
      let [dueMs, lastMs] = [-trace.stepMs, NaN];
      for (let pass = 0; pass < passes; pass++) {
        for (const row of trace.replay()) {
          const time = row.time + pass * passMs;
          dueMs += time > lastMs ? time - lastMs : trace.stepMs;
          lastMs = time;
          yield { stream: 0, dueMs, time, values: steps.map((step, i) => row.steps[i] * step) };
        }
      }
    },
  };
}

/** For a stream without `synthetic`: a daily swing of 200 steps with four steps of noise, or 64 random bytes. */
export function standIn({ channels, text }: BoardStream): NonNullable<BoardStream["synthetic"]> {
  if (text) return () => "A note of about the length that people write.";
  if (!channels) return (_, random) => Array.from({ length: 64 }, () => Math.floor(256 * random()));
  return (timeMs, random) =>
    Object.values(channels).map(({ step = 1, labels, meter }, i) => {
      const steps = 200 + 100 * Math.sin((2 * Math.PI * timeMs) / DAY_MS + i) + 4 * random();
      if (labels) return Math.floor(steps / 100) % labels.length;
      if (!meter) return step * steps;
      return (
        (step * Math.floor((timeMs % DAY_MS) / METER_TICK_MS)) %
        (typeof meter === "object" ? meter.wrapsAt : Infinity)
      );
    });
}

/** A reading travels as numbers, so Infinity stands for whatever a board would count as a bad value. */
function numberOf(value: unknown): number {
  if (value === null || value === undefined || Number.isNaN(value)) return NaN;
  return String(value).trim() && !Number.isNaN(Number(value)) ? Number(value) : Infinity;
}

export function sensorFeed(
  streams: Record<string, BoardStream>,
  startMs: number,
  durationMs: number,
  seed: number,
  zoneMs = 0,
): Feed {
  const periods = Object.values(streams).map(({ every }) => parseDuration(every));
  if (!periods.some(Number.isFinite)) {
    throw new UsageError(
      'No stream of this board has "every", so there is nothing to sample. Give one "every" and "read", or give varve sim a --trace.',
    );
  }
  const firstsMs = Object.values(streams).map(({ align }, at) => {
    if (periods[at] === Infinity) return Infinity;
    return align ? Math.ceil((startMs + zoneMs) / periods[at]) * periods[at] - zoneMs - startMs : 0;
  });
  const sensorOf = ([name, stream]: [string, BoardStream]) => {
    const sense = asStored(stream, stream.synthetic ?? standIn(stream));
    const width = stream.channels && Object.keys(stream.channels).length;
    return (timeMs: number, random: () => number): number[] => {
      try {
        const values = Array.from(sense(timeMs, random), numberOf);
        if (values.length === (width ?? values.length)) return values;
        throw new Error(`it gave ${values.length} values for ${width} channels`);
      } catch (error) {
        throw new Failure(`Mend streams.${name}.synthetic: ${(error as Error).message}`);
      }
    };
  };
  return {
    startMs,
    rows: periods.reduce(
      (sum, periodMs, at) => sum + (Math.max(0, Math.ceil((durationMs - firstsMs[at]) / periodMs)) || 0),
      0,
    ),
    *readings() {
      const random = seededRandom(seed);
      const sensors = Object.entries(streams).map(sensorOf);
      const due = [...firstsMs];
      for (let dueMs; (dueMs = Math.min(...due)) < durationMs;) {
        const stream = due.indexOf(dueMs);
        due[stream] += periods[stream];
        yield { stream, dueMs, time: startMs + dueMs, values: sensors[stream](startMs + dueMs, random) };
      }
    },
  };
}
