// Takes a row in. It is scaled into the stream's lane, and the kernel packs it from there. While the lane is open that
// is all, and on a board with the kernel the glue does it without any JavaScript.
import { type Done, fault, type VarveError } from "../../../hal/errors.ts";
import { IS_NATIVE } from "../../../hal/natives.ts";
import type { Duration, Value } from "../../api.ts";
import { ChainField } from "../../format/chain.ts";
import { MISSING } from "../../format/chunk.ts";
import { FIRST_VALUE, Lane, ROUNDING, Row } from "../../kernel/blocks.ts";
import type { Block } from "../../kernel/bridge/memory.ts";
import { enter } from "../../kernel/bridge/native.ts";
import { addRow } from "../../kernel/encoder.ts";
import { parseDuration } from "../../runtime/duration.ts";
import { writesPlain } from "../write/coding.ts";
import { makeRoom } from "../write/pages.ts";
import { stageRow } from "../write/plain.ts";
import type { LogStream, Writer } from "../write/state.ts";
import { closeLane } from "../write/waiters.ts";
import { type Append, isTime, objection, refuse, taken } from "./admit.ts";
import { appendBytes } from "./bytes.ts";
import { plainAppend } from "./plain-lane.ts";
import { route, spill } from "./rules.ts";

/** Told the place of a value that is stored as missing, because it is no number, out of range or absent. */
export type OnBadValue = (channel: number) => void;

/** Puts the values in the lane's cells, in steps. Without `onBad`, returns why it cannot. */
function scale(lane: Block, values: ArrayLike<Value>, onBad?: OnBadValue): VarveError | void {
  const channels = lane[Row.Channels];
  if (!(values instanceof Object && (values.length === channels || (onBad && values.length < channels))))
    return fault("BAD_ARGUMENT", "values");
  for (let channel = 0; channel < channels; channel++) {
    const value = values[channel];
    let scaled = value! / lane[FIRST_VALUE + channels + channel] + ROUNDING;
    const isMissing = (value === null || value === undefined || value !== value) && channel < values.length;
    const isBlank = onBad && typeof value === "string" && !(value as string).trim();
    if (isMissing) scaled = MISSING;
    else if (isBlank || !(scaled >= 1 - MISSING && scaled < -3 * MISSING)) {
      if (!onBad) return fault("RANGE", "value " + channel + " is " + value);
      onBad(channel);
      scaled = MISSING;
    }
    lane[FIRST_VALUE + channel] = scaled | 0;
  }
}

/** Gives the lane's row its sequence number, and puts it in its chain's page unless a threshold drops it. */
export function addLaneRow(log: Writer, stream: LogStream): void {
  const lane = stream.lane;
  const buffer = stream.rules ? route(stream) : stream.buffers[0];
  if (buffer) lane[Row.Tag] = stream.tag! + buffer.chain[ChainField.Id];
  if (!buffer || writesPlain(log)) {
    lane[Row.Seq]++;
    lane[Row.Time] = lane[Lane.NextTime];
    if (writesPlain(log) && buffer) {
      stageRow(log, buffer, lane);
      if (stream.rules) spill(log, stream, buffer);
    }
    return;
  }
  while (!addRow(buffer.page, lane)) {
    makeRoom(log, buffer, lane);
    if (stream.rules) spill(log, stream, buffer);
  }
}

function append(
  log: Writer,
  stream: LogStream,
  onBad: OnBadValue | undefined,
  values: ArrayLike<Value>,
  time?: number | Done,
  done?: Done | Duration,
  deadline?: Duration,
): boolean {
  if (typeof time === "function")
    return append(log, stream, onBad, values, undefined, time, done as Duration);
  const lane = stream.lane;
  const callback = done as Done | undefined;
  const timeMs = time === undefined || time === null ? log.platform.now() : Math.floor(+time);
  const allowedMs = deadline === undefined ? stream.deadlineMs! : parseDuration(deadline);
  if (stream.carrier)
    return appendBytes(log, stream, values as ArrayLike<number>, timeMs, allowedMs, callback);
  const isUsual = done === undefined && deadline === undefined;
  let error = scale(lane, values, onBad) || (isTime(timeMs) ? undefined : fault("RANGE", "time"));
  lane[Lane.NextTime] = timeMs;
  if (!error && isUsual && lane[Lane.IsOpen] && !writesPlain(log) && addRow(stream.buffers[0].page, lane))
    return true;

  closeLane(log, stream);
  if ((error = objection(log, stream, 0, allowedMs, callback) || error))
    return refuse(log, stream, 1, error, callback);
  addLaneRow(log, stream);
  taken(log, stream, timeMs, allowedMs, callback);
  // Rows that follow need no decision until the page is full, or is saved.
  const needsDecisions = stream.rules || stream.keepMs || stream.dropLate || log.queuedBytes > log.queueBytes;
  if (isUsual && !needsDecisions) lane[Lane.IsOpen] = 1;
  return true;
}

/** The stream's `append`. With `onBad`, a bad value costs only its cell. */
export function appender(log: Writer, stream: LogStream, onBad?: OnBadValue): Append {
  const inlet = stream.buffers[0];
  const whole: Append = (values, time, done, deadline) =>
    append(log, stream, onBad, values, time, done, deadline);
  if (!inlet) return whole;
  if (writesPlain(log)) return plainAppend(log, stream, whole);
  if (!IS_NATIVE) return whole;
  inlet.lane = stream.lane;
  inlet.now = log.platform.now;
  whole.into = inlet;
  return enter.bind(whole) as Append;
}
