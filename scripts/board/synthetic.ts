// A board file as it runs in Node, where `synthetic` stands in for `read`.
import type { ControlledProgram, WordedReading } from "../../firmware/control/api.ts";
import { withLabels } from "../../firmware/control/labels.ts";
import { declareMeters, withMeters } from "../../firmware/control/meters.ts";
import type { Append } from "../../firmware/control/stage.ts";
import type { Value } from "../../firmware/api.ts";
import { UsageError } from "../cli/errors.ts";
import { storedName } from "../export/names.ts";
import { zoneMsOf } from "./control.ts";
import type { Board, BoardStream } from "./define.ts";

type Sensor = NonNullable<BoardStream["synthetic"]>;

const inUtf8 = (text: string): string => Buffer.from(text).toString("latin1");

/** A sensor that gives what the store is given: places for labels, totals for meters, and bytes for a note. */
export function asStored(
  stream: BoardStream,
  sense: Sensor,
): (...given: Parameters<Sensor>) => ArrayLike<Value> {
  const channels = Object.values(stream.channels ?? {});
  let stored: WordedReading;
  const keep: Append = (values) => !!(stored = values);
  const append = withLabels(withMeters(keep, channels, declareMeters(stream)), channels);
  return (timeMs, random) => {
    const reading = sense(timeMs, random);
    if (stream.text && typeof reading === "string") return Buffer.from(reading);
    append(reading, timeMs);
    return stored as ArrayLike<Value>;
  };
}

/** A board's strings are bytes, so those that reach the chip become UTF-8 here. */
function syntheticStream(
  name: string,
  given: BoardStream,
  sense: (sensor: Sensor) => WordedReading,
): BoardStream {
  const { synthetic, ...stream } = given;
  if (stream.read && !synthetic)
    throw new UsageError(
      `streams.${name}.synthetic is missing. Add it, or give --engine espruino to run "read"`,
    );
  const channels = Object.entries(stream.channels ?? {}).map(([channel, options]) => [
    channel,
    { ...options, labels: options.labels?.map(storedName) },
  ]);
  function read(): WordedReading {
    const reading = sense(synthetic!);
    if (!channels.length) return reading;
    return Array.from(reading, (value) => (typeof value === "string" ? storedName(value) : value));
  }
  return { ...stream, channels: stream.channels && Object.fromEntries(channels), read: stream.read && read };
}

/** Real sensors are out of reach, so `setup` and `ready` are left out too. */
export function syntheticProgram(board: Board, sense: (sensor: Sensor) => WordedReading): ControlledProgram {
  const { queueBytes, settings, onSetting, records } = board;
  // The board file may hold this object, and read the present values from it.
  for (const [name, value] of Object.entries(settings ?? {}))
    if (typeof value === "string") settings![name] = inUtf8(value);
  const streams = Object.entries(board.streams).map(([name, stream]) => [
    name,
    syntheticStream(name, stream, sense),
  ]);
  const zoneMs = zoneMsOf(board.zone) || undefined;
  return { streams: Object.fromEntries(streams), queueBytes, settings, onSetting, records, zoneMs };
}
