// @module varve-meters optional
// Turns a meter's readings into totals. Each row also keeps the reading, in a channel of its own. So the log itself
// says where to go on after a power cut, and the rise of rows that were lost goes to the next one.
import type { Stream } from "../api.ts";
import type { ControlledChannel, ControlledStream, Meter } from "./api.ts";
import { type Append, complain, copyOf, MOST_STEPS, stepsOf } from "./stage.ts";

export const HAS_METERS = true;

/** Ends the name of the channel that keeps a meter's reading. */
export const READING_SUFFIX = "_meter";

/** One meter. Readings are in steps, and NaN while unknown. */
export interface Dial {
  meter: Meter;
  step: number;
  totalAt: number;
  /** The channel that keeps the reading. A meter that starts with the program needs none. */
  keeper?: string;
  keeperAt: number;
  /** The reading of the last row that the store took. */
  last: number;
  /** The reading before this one, if it was below `last`. */
  low: number;
}

/** Adds the channels that keep the readings, unless the stream has them. */
export function declareMeters(stream: ControlledStream): Dial[] {
  const channels = stream.channels || {};
  const dials: Dial[] = [];
  Object.keys(channels).forEach((name, totalAt) => {
    const { meter, unit, step } = channels[name];
    if (!meter) return;
    const keeper = meter === "since-boot" ? undefined : name + READING_SUFFIX;
    if (keeper) channels[keeper] = { unit, step };
    const keeperAt = Object.keys(channels).indexOf(keeper!);
    dials.push({ meter, step: step || 1, totalAt, keeper, keeperAt, last: keeper ? NaN : 0, low: NaN });
  });
  return dials;
}

/** Finds each meter's last reading in the log, from the dial at `at` on. */
export function recallMeters(stream: Stream, dials: Dial[], at: number, done: () => void): void {
  const dial = dials[at];
  if (!dial) return done();
  if (!dial.keeper) return recallMeters(stream, dials, at + 1, done);
  stream.query(
    { where: [[dial.keeper, ">=", 0]], last: 1 },
    (row) => (dial.last = stepsOf(row.values[dial.keeper!], dial.step)),
    (error) => {
      if (error) complain(error);
      recallMeters(stream, dials, at + 1, done);
    },
  );
}

/** The steps that a reading below the last one stands for, or NaN if that cannot be told. */
function riseAfterFall(dial: Dial, reading: number): number {
  const meter = dial.meter;
  if (typeof meter === "object") return stepsOf(meter.wrapsAt, dial.step) - dial.last + reading;
  if (meter !== "rising") return reading;
  // One low reading is a glitch. A meter that then counts up from there has been replaced.
  return reading > dial.low ? reading - dial.low : NaN;
}

/** Fills in the row's total and reading, and returns where the meter stands if the row is taken. */
function turn(dial: Dial, row: ReturnType<typeof copyOf>): number {
  const meter = dial.meter;
  const given = row[dial.totalAt];
  const reading = stepsOf(given, dial.step);
  const most =
    typeof meter === "object" ? stepsOf(meter.wrapsAt, dial.step) - 1 : dial.keeper ? MOST_STEPS : Infinity;
  if (dial.keeper) row[dial.keeperAt] = NaN;
  if (given === null || given === undefined || given !== given) return dial.last;
  if (!(reading >= 0 && reading <= most && reading < Infinity)) {
    // The store counts this as a bad value.
    row[dial.totalAt] = Infinity;
    return dial.last;
  }
  const hasFallen = reading < dial.last;
  const rise = hasFallen ? riseAfterFall(dial, reading) : reading - dial.last;
  const isGlitch = hasFallen && isNaN(rise);
  dial.low = isGlitch ? reading : NaN;
  row[dial.totalAt] = rise * dial.step;
  if (isGlitch) return dial.last;
  if (dial.keeper) row[dial.keeperAt] = reading * dial.step;
  return reading;
}

export function withMeters(next: Append, channels: ControlledChannel[], dials: Dial[]): Append {
  if (!dials.length) return next;
  const ownChannels = channels.length - dials.filter((dial) => dial.keeper).length;
  return (values, timeMs, done, deadline) => {
    // A failed read gives a missing value for every channel.
    const fits =
      values instanceof Object && (values.length === ownChannels || values.length === channels.length);
    if (!fits) return next(values, timeMs, done, deadline);
    const row = copyOf(values);
    const readings = dials.map((dial) => turn(dial, row));
    const isTaken = next(row, timeMs, done, deadline);
    if (isTaken) dials.forEach((dial, at) => (dial.last = readings[at]));
    return isTaken;
  };
}
