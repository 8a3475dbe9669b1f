// @module varve-plain optional
// Does the glue's job on a board without the kernel: while the lane is open, a row of plain numbers is staged at once.
import { E } from "../../../hal/natives.ts";
import type { Value } from "../../api.ts";
import { Column } from "../../format/chunk.ts";
import { FIRST_VALUE, Lane, ROUNDING, Row } from "../../kernel/blocks.ts";
import { arrayOf } from "../../runtime/numbers.ts";
import { place, stagingRows } from "../write/plain.ts";
import type { LogStream, Writer } from "../write/state.ts";
import { type Append, isTime } from "./admit.ts";

/** In steps, and a little short of the most that a value can be. */
const SAFE_STEPS = 2e9;

type Put = (values: ArrayLike<Value>, cells: Int32Array, row: number) => void;

/** A loop over the channels would cost twice as much as these statements do. */
function putFor(steps: number[], capacity: number): Put {
  const constants = steps.map((_, channel) => `k${channel}=k[${channel}]`);
  const statements = steps.map(
    (_, channel) => `s[r+${(channel + Column.Channels) * capacity}]=v[${channel}]/k${channel}+R`,
  );
  return new Function("k", "R", `var ${constants};return function(v,s,r){${statements}}`)(steps, ROUNDING);
}

/** `whole` takes every other row. */
export function plainAppend(log: Writer, stream: LogStream, whole: Append): Append {
  if (!stream.tag || stream.rules) return whole;
  const buffer = stream.buffers[0];
  const lane = stream.lane;
  const length = lane[Row.Channels];
  const steps = arrayOf(lane, FIRST_VALUE + length);
  const capacity = stagingRows(buffer, length);
  const put = putFor(steps, capacity);
  // The sum of a row's squares is under this only if every value is present and in range.
  const most = Math.pow(SAFE_STEPS * Math.min.apply(null, steps), 2);
  // Espruino finds a name sooner here than among its own.
  const squares = E.variance;
  const List = Array;

  const placed = (values: ArrayLike<Value>, time: unknown): boolean => {
    const timeMs = time === undefined ? log.platform.now() : (time as number);
    if (timeMs !== Math.floor(timeMs) || !isTime(timeMs)) return whole(values, time as number);
    // A row that seals a chunk may close the page, and then needs a deadline of its own.
    if (!buffer.staging || buffer.staging.rows === capacity) return whole(values, timeMs);
    if (Math.abs(timeMs - lane[Row.Time]) > SAFE_STEPS / 2 || timeMs < lane[Row.Time])
      return whole(values, timeMs);
    lane[Row.Seq]++;
    lane[Row.Time] = timeMs;
    const row = place(log, buffer, lane);
    put(values, buffer.staging.cells, row);
    return true;
  };

  return (values, time, done, deadline) => {
    const staging = buffer.staging;
    if (
      !lane[Lane.IsOpen] ||
      done !== undefined ||
      deadline !== undefined ||
      !(
        values instanceof List &&
        values.length === length &&
        squares(values, 0) < most &&
        values.indexOf(null) < 0
      )
    ) {
      return whole(values, time, done, deadline);
    }
    if (!staging || staging.rows >= staging.evenRows || time !== lane[Row.Time] + staging.period)
      return placed(values, time);
    put(values, staging.cells, staging.rows++);
    buffer.page[Row.Time] = lane[Row.Time] = time;
    buffer.page[Row.Seq] = ++lane[Row.Seq];
    return true;
  };
}
