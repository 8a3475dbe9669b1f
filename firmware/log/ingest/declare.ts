// @module varve-open cold
// Checks the streams that `open` is given, and matches them with those on the chip.
import { check, fault } from "../../../hal/errors.ts";
import { E } from "../../../hal/natives.ts";
import type { StreamOptions } from "../../api.ts";
import { createChain, markStale } from "../../blocks/volume.ts";
import { FIELD_END, Line, LINE_END, linesOf } from "../../format/catalog.ts";
import { type Chain, ChainField, FIRST_LOG_CHAIN, LogField, RowsField } from "../../format/chain.ts";
import { TAG_FACTOR } from "../../format/chunk.ts";
import { StreamField, Use, WhenFull } from "../../format/map.ts";
import { HAS_RULES } from "../../format/rules.ts";
import { HAS_TRAITS } from "../../format/traits.ts";
import { FIRST_VALUE, Row } from "../../kernel/blocks.ts";
import { createBlock } from "../../kernel/bridge/memory.ts";
import { createSheet } from "../../kernel/bridge/sheet.ts";
import { parseDuration } from "../../runtime/duration.ts";
import { HAS_BYTES } from "../write/bytes.ts";
import type { LogStream, Writer } from "../write/state.ts";
import { HAS_KEEP, keep } from "./age.ts";
import { carry } from "./bytes.ts";
import { declareRules } from "./declare-rules.ts";
import { HAS_LATE } from "./late.ts";
import { HAS_STOP } from "./stop.ts";
import { channelTraits, streamTraits } from "./traits.ts";

/** A page must hold two index entries, however wide their numbers. */
const PAGE_BYTES_PER_CHANNEL = 64;
/** A step has at most nine digits. */
const MOST_MANTISSA = 1e8;

/** @inline */
const isIndex = (key: string): boolean => "" + (+key >>> 0) === key;

/** `stored` is its list in the map, or at least the start of that. */
export function createStream(log: Writer, stored: number[], fixes: number[]): LogStream {
  const counts = stored.splice(StreamField.Counts);
  while (stored.length < StreamField.Counts) stored.push(0);
  const stream: LogStream = {
    lane: createBlock(Row.Cells),
    buffers: [],
    waiters: [],
    dueMs: Infinity,
    allowedMs: 0,
    fields: stored,
    counts,
    fixes,
  };
  stream.lane[Row.Seq] = stored[StreamField.Seq];
  log.streams.push(stream);
  return stream;
}

export function createBuffer(log: Writer, stream: LogStream, chain: Chain): void {
  const page = createSheet(stream.lane, 0, 0);
  page[Row.Tag] = chain[ChainField.Id];
  page[Row.Seq] = 0;
  log.buffers.push(
    (stream.buffers[chain[RowsField.Rule]] = { page, chain, stream, filled: [], savedSeq: 0 }),
  );
}

/** Finds or adds the schema, its stream, and as many chains as the stream needs. */
function register(log: Writer, fields: unknown[], chains: number): LogStream {
  const lines = linesOf(log.catalog);
  const line = fields.join(FIELD_END);
  const name = fields[Line.Name];
  let schema = log.catalog.split(LINE_END).indexOf(line) + 1;
  let stream = log.streams.filter((known) => lines[known.fields[StreamField.Id]][Line.Name] === name)[0];
  check(
    !stream || lines[stream.fields[StreamField.Id]].length > Line.Channels === fields.length > Line.Channels,
    name + ": rows or bytes, as on the chip",
  );
  if (!schema) {
    schema = lines.length;
    log.catalog += line + LINE_END;
    // The map must fit a block twice over, and a third of it is kept for the table, the chains and the streams.
    if (schema >= TAG_FACTOR || 3 * log.catalog.length > log.pagesPerBlock * log.roomBytes)
      throw fault("FULL", "schemas");
    markStale(log);
  }
  stream ||= createStream(log, [schema], []);
  stream.tag = (log.boots * TAG_FACTOR + schema) * TAG_FACTOR;
  while (stream.buffers.length < chains) {
    const id = Math.max(FIRST_LOG_CHAIN, log.chains.length + (log.chains.length & 1));
    // The chain of its roll-ups needs an entry in the table too.
    check(id < TAG_FACTOR && Use.Chained + (id + 2) * log.blockCount <= 65536, name + ": too many chains");
    const chain = createChain(log, id);
    chain[LogField.Stream] = stream.fields[StreamField.Id];
    chain[RowsField.Rule] = stream.buffers.length;
    createBuffer(log, stream, chain);
  }
  return stream;
}

/** Adds each channel to the fields of a schema's line, and returns their steps. */
function declareChannels(
  name: string,
  channels: NonNullable<StreamOptions["channels"]>,
  fields: unknown[],
): number[] {
  const names = Object.keys(channels);
  // JavaScript moves such keys ahead of the others, so a row's values would land under other names.
  check(!isIndex(names[0]) || isIndex(names[names.length - 1]), name + ": a number as a channel's name");
  return names.map((channel) => {
    const given = channels[channel] || {};
    const step = given.step === undefined ? 1 : given.step;
    let digits = 0;
    let scale = 1;
    check(channel && step >= 1e-12 && step <= 1e9, name + ": step of " + channel);
    // As whole numbers, which every engine prints alike.
    for (
      ;
      step * scale < MOST_MANTISSA && Math.abs(Math.floor(step * scale + 0.5) / (step * scale) - 1) > 1e-12;
      digits++
    )
      scale *= 10;
    const mantissa = Math.floor(step * scale + 0.5);
    fields.push(
      channel,
      (given.unit || "") + (HAS_TRAITS ? channelTraits(name, given) : ""),
      mantissa,
      digits,
    );
    return mantissa / scale;
  });
}

/** Checks a stream and enters it. That changes only RAM, so nothing is written if it throws. */
export function declare(log: Writer, name: string, options: StreamOptions): void {
  check(name && options, "stream " + name);
  const isBytes = HAS_BYTES && (options.bytes || options.text);
  const whenFull = ["roll-up", "overwrite", "stop"].indexOf(
    options.whenFull || (isBytes ? "overwrite" : "roll-up"),
  );
  const bounds: number[] = [];
  const fields: unknown[] = [name, ""];
  const most = log.pageBytes / PAGE_BYTES_PER_CHANNEL;
  check(
    (HAS_RULES || !options.rules) &&
      (HAS_BYTES || !(options.bytes || options.text)) &&
      (HAS_KEEP || (options.keep === undefined && options.keepRollUps === undefined)) &&
      (HAS_LATE || !options.dropLate) &&
      (HAS_STOP || whenFull < WhenFull.Stop),
    name + ": module not flashed",
  );
  const steps = declareChannels(name, options.channels || {}, fields);
  check(
    isBytes ? !steps.length : steps.length && steps.length <= most,
    name + ": 1 to " + most + " channels, or bytes",
  );
  check(whenFull >= (isBytes ? WhenFull.Overwrite : WhenFull.RollUp), name + ": whenFull");

  const rules = HAS_RULES && options.rules && declareRules(name, options, steps, bounds);
  if (rules) fields[Line.Rules] = bounds.join();
  if (HAS_TRAITS) fields[Line.Rules] += streamTraits(options);
  const line = fields.join(FIELD_END);
  const isPlain = line.indexOf(LINE_END) < 0 && line.split(FIELD_END).length === fields.length;
  check(isPlain && E.toString(E.toUint8Array(line)) === line, name + ": names and units must be bytes");

  const stream = register(log, fields, isBytes ? 0 : rules ? options.rules!.ranges.length + 1 : 1);
  const lane = createBlock(FIRST_VALUE + 2 * steps.length);
  lane[Row.Seq] = stream.lane[Row.Seq];
  lane[Row.Channels] = steps.length;
  lane.set(steps, FIRST_VALUE + steps.length);
  stream.lane = lane;
  stream.deadlineMs = parseDuration(options.deadline);
  (isBytes ? carry(log, stream, register(log, ["", ""], 1)) : stream).fields[StreamField.WhenFull] = whenFull;
  if (HAS_LATE && options.dropLate) stream.dropLate = true;
  if (HAS_TRAITS && options.dated) stream.isDated = true;
  if (HAS_RULES && rules) stream.rules = rules;
  if (HAS_KEEP) keep(log, name, stream, options);
}
