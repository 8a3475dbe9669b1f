// What can be queried: an image, or a board.
import type { QueryOptions, QueryReport, Row, Summary, SummaryOptions } from "../../firmware/api.ts";
import { Failure, UsageError } from "../cli/errors.ts";
import { quoted } from "../import/options.ts";
import { type Line, lineOf } from "./line.ts";

export interface ChannelInfo {
  name: string;
  unit?: string;
  /** The newest. */
  step: number;
  /** After the point: enough for every step that the channel has had. */
  digits: number;
  /** Its older rows are in these units, and are not converted. */
  formerUnits?: string[];
  kind?: "total" | "angle";
  /** A value is its label's place. */
  labels?: string[];
  /** Its older rows have other labels. */
  isRelabelled?: boolean;
  /** The channel's own name, if this is a column for its rows of another unit or of other labels. */
  channel?: string;
}

export interface StreamInfo {
  name: string;
  /** Every channel that it has had, in the order of their first use. */
  channels: ChannelInfo[];
  bytes: boolean;
  /** Each row's bytes are a note, in UTF-8. */
  text?: boolean;
  /** Its times before 2004 are real dates. */
  dated?: boolean;
  dropped: number;
  late: number;
}

/** Groups of results, and then the report. Nothing more is read while a group waits. */
export type Results<Item> = AsyncGenerator<Item[], QueryReport>;

export interface Source {
  streams: StreamInfo[];
  /** Pages that could not be read while mounting. */
  damaged: number;
  rows(stream: string, query: QueryOptions): Results<Row>;
  summaries(stream: string, query: SummaryOptions): Results<Summary>;
  /** The same rows, more quickly. */
  lines?(stream: string, query: QueryOptions): Results<Line>;
}

/** Passes each group through `change`. */
export async function* changed<Item, Other>(
  results: Results<Item>,
  change: (group: Item[]) => Other[],
): Results<Other> {
  try {
    for (let next = await results.next(); ; next = await results.next()) {
      if (next.done) return next.value;
      yield change(next.value);
    }
  } finally {
    await results.return({ damaged: 0 });
  }
}

export function linesFrom(
  source: Source,
  { name, channels }: StreamInfo,
  query: QueryOptions,
): Results<Line> {
  return (
    source.lines?.(name, query) ??
    changed(source.rows(name, query), (rows) => rows.map((row) => lineOf(row, channels)))
  );
}

/** The stream of that name. Without one: the only stream, or the only one that does not hold notes. */
export function chooseStream({ streams }: Source, name?: string): StreamInfo {
  const names = streams.map((stream) => quoted(stream.name)).join(", ");
  if (!streams.length) throw new Failure("The store has no stream yet. Log something first.");
  const candidates = streams.length > 1 ? streams.filter((stream) => !stream.text) : streams;
  if (name === undefined && candidates.length === 1) return candidates[0];
  const found = streams.find((stream) => stream.name === name);
  if (found) return found;
  throw new UsageError(
    name === undefined
      ? `There are several streams. Give --stream with one of ${names}.`
      : `There is no stream ${quoted(name)}. Choose one of ${names}.`,
  );
}

/** Calls `visit` with every result. */
export async function drain<Item>(results: Results<Item>, visit: (item: Item) => void): Promise<QueryReport> {
  for (;;) {
    const next = await results.next();
    if (next.done) return next.value;
    for (const item of next.value) visit(item);
  }
}
