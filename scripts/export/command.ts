// `varve query`.
import type { Writable } from "node:stream";
import type { QueryOptions, QueryReport } from "../../firmware/api.ts";
import { CLOCK_SET_MS } from "../../firmware/format/time.ts";
import { UsageError } from "../cli/errors.ts";
import { counted, spanText } from "../cli/words.ts";
import { type RecordFindings, storedRecords } from "../image/records.ts";
import { type StoreReader, withImage } from "../image/store-reader.ts";
import { quoted } from "../import/options.ts";
import type { PortFlags } from "../link/connect.ts";
import { rowsAnswer, summariesAnswer } from "./answer.ts";
import { zonedText } from "./cells.ts";
import { type GivenCondition, styleOf } from "./flags.ts";
import type { Encoder, Style, Table } from "./format.ts";
import { type FormatName, FORMATS } from "./formats.ts";
import type { Every } from "./intervals.ts";
import { parseMoment } from "./moment.ts";
import { withTextNames } from "./names.ts";
import { withOutputFile } from "./output-file.ts";
import { RECORD_FORMATS } from "./records.ts";
import { chosenChannels, conditionsOf } from "./selection.ts";
import { chooseStream, linesFrom, type Results, type Source, type StreamInfo } from "./source.ts";
import { isStoresOwn } from "./summaries.ts";
import { type Groups, put, writeAll } from "./write.ts";

export interface QueryFlags extends PortFlags, Style {
  stream?: string;
  from?: string;
  to?: string;
  where?: GivenCondition[];
  channels?: string[];
  last?: number;
  summary?: boolean;
  every?: Every;
  sum?: boolean;
  format: FormatName | "parquet" | "raw";
  json?: boolean;
  out?: string;
  stats?: boolean;
  records?: boolean;
}

/** A query whose flags have been checked against its stream. */
interface Request {
  source: Source;
  stream: StreamInfo;
  table: Table;
  query: QueryOptions;
  flags: QueryFlags;
}

const DOUBTFUL = "some times are doubtful: they are before 2004, as from a clock that was never set.";

const warn = (message: string): void => console.error(`varve: ${message}`);
const isCsv = ({ format, json }: QueryFlags): boolean => format === "csv" && !json;

function checkFlags(flags: QueryFlags): void {
  if (flags.every && !flags.summary) throw new UsageError("--every is for summaries. Give --summary too.");
  if (flags.sum && !flags.summary) throw new UsageError("--sum is for summaries. Give --summary too.");
  if ((flags.spreadsheet || flags.decimal === "comma") && !isCsv(flags))
    throw new UsageError("--spreadsheet and --decimal are for CSV. Leave them out, or the other format.");
  if (flags.format === "parquet" && !flags.out && process.stdout.isTTY)
    throw new UsageError("Parquet is not text. Give --out FILE.");
}

function requestOf(source: Source, flags: QueryFlags): Request {
  const stream = chooseStream(source, flags.stream);
  const nowMs = Date.now();
  const [from, to] = [flags.from, flags.to].map((text) =>
    text ? parseMoment(text, flags.zone, nowMs) : undefined,
  );
  if (Number(from) > Number(to)) throw new UsageError("--from is after --to. Swap them.");
  if (flags.format === "raw" && (!stream.bytes || flags.summary))
    throw new UsageError("--format raw is for the rows of a stream of bytes. Choose another format.");
  const table = {
    stream: stream.name,
    channels: chosenChannels(stream, flags.channels),
    bytes: stream.bytes,
    text: stream.text,
    sums: flags.sum,
    style: styleOf(flags),
  };
  return {
    source,
    stream,
    table,
    flags,
    query: { from, to, where: conditionsOf(stream, flags.where), last: flags.last },
  };
}

/** Lines of JSON, as the items of one array. */
async function writeArray<Item>(out: Writable, { line }: Encoder<Item>, groups: Groups<Item>): Promise<void> {
  let items = 0;
  try {
    await writeAll(
      out,
      { header: "[", line: (item) => (items++ ? ",\n" : "") + line(item).trimEnd() },
      groups,
    );
  } finally {
    await put(out, "]\n");
  }
}

/** Has `write` take every group, each after `visit`. */
async function reportOf<Item>(
  results: Results<Item>,
  write: (groups: Groups<Item>) => Promise<unknown>,
  visit?: (group: Item[]) => void,
): Promise<QueryReport> {
  let report!: QueryReport;
  async function* groups(): AsyncGenerator<Item[]> {
    for (let next = await results.next(); ; next = await results.next()) {
      if (next.done) return void (report = next.value);
      visit?.(next.value);
      yield next.value;
    }
  }
  await write(groups());
  return report;
}

async function putAll(out: Writable, pieces: AsyncIterable<Uint8Array>): Promise<void> {
  for await (const piece of pieces) await put(out, piece);
}

async function writeSummaries(
  { source, stream, table: wanted, query, flags }: Request,
  out: Writable,
): Promise<QueryReport> {
  const { every, zone, format, json } = flags;
  const { table, results } = await summariesAnswer(source, stream, wanted, { ...query, every, zone });
  let [inexact, resolution, doubtful] = [0, 0, false];
  const { damaged } = await reportOf(
    results,
    async (groups) => {
      if (json) return writeArray(out, FORMATS.jsonl.summaries(table), groups);
      if (format === "parquet")
        return putAll(out, (await import("./parquet.ts")).parquet.summaries(table, groups));
      return writeAll(out, FORMATS[format as FormatName].summaries(table), groups);
    },
    (summaries) => {
      for (const summary of summaries) {
        doubtful ||= !stream.dated && summary.from < CLOCK_SET_MS;
        inexact += summary.exact ? 0 : 1;
        resolution = Math.max(resolution, summary.resolution);
      }
    },
  );
  if (doubtful) warn(DOUBTFUL);
  if (resolution) warn(`older rows are counted from roll-ups, each of up to ${spanText(resolution)}.`);
  if (resolution && table.channels.some(({ kind }) => kind === "angle"))
    warn("a roll-up keeps no mean of angles, so those are empty.");
  if (inexact) {
    const where = isCsv(flags) && !table.marksExact ? "--format jsonl" : 'The column "exact"';
    warn(
      `${counted(inexact, "line")} not exact: a roll-up that is only partly inside the interval or the conditions counts whole. ${where} shows which.`,
    );
  }
  return { damaged };
}

async function writeRows(
  { source, stream, table: wanted, query, flags }: Request,
  out: Writable,
): Promise<QueryReport> {
  const { format, json } = flags;
  if (format === "raw") {
    return reportOf(linesFrom(source, stream, query), async (groups) => {
      for await (const rows of groups)
        await put(out, Buffer.concat(rows.flatMap(({ bytes }) => bytes ?? [])));
    });
  }
  const { table, results } = await rowsAnswer(source, stream, wanted, query, isCsv(flags));
  const report = await reportOf(results, async (groups) => {
    if (json) return writeArray(out, FORMATS.jsonl.rows(table).lines, groups);
    if (format === "parquet") return putAll(out, (await import("./parquet.ts")).parquet.rows(table, groups));
    return writeAll(out, FORMATS[format].rows(table).lines, groups);
  });
  if (table.doubtful) warn(DOUBTFUL);
  return report;
}

const toOutput = <Result>(
  flags: QueryFlags,
  image: string | undefined,
  use: (out: Writable) => Promise<Result>,
): Promise<Result> => (flags.out ? withOutputFile(flags.out, image, use) : use(process.stdout));

async function answerRecords(reader: StoreReader, flags: QueryFlags, image: string): Promise<void> {
  const format = flags.json ? "jsonl" : flags.format;
  if (format !== "csv" && format !== "jsonl")
    throw new UsageError(`Records have no ${format} format. Choose csv or jsonl.`);
  let found: RecordFindings | undefined;
  const groups = (function* () {
    found = yield* storedRecords(reader);
  })();
  await toOutput<unknown>(flags, image, (out) =>
    (flags.json ? writeArray : writeAll)(out, RECORD_FORMATS[format], groups),
  );
  if (!found?.damaged) return;
  warn("some records are damaged, and are missing or show older values.");
  process.exitCode = 1;
}

/**
 * What to ask: `plain`, or else a reader on the host. That keeps a channel's meanings apart, wherever one column would
 * mix their values or name only one unit. And it spares a board the work of local days and of angles.
 */
async function sourceFor(
  plain: Source,
  flags: QueryFlags,
  onHost: () => Promise<StoreReader> | StoreReader,
): Promise<Source> {
  const source = withTextNames(plain);
  const stream = chooseStream(source, flags.stream);
  const needsOneUnit = flags.summary || flags.spreadsheet || flags.format === "parquet";
  if (stream.channels.some(({ isRelabelled, formerUnits }) => isRelabelled || (formerUnits && needsOneUnit)))
    return withTextNames((await onHost()).apart());
  const { every, zone } = flags;
  return flags.summary && !isStoresOwn(stream, { every, zone }) ? withTextNames(await onHost()) : source;
}

/** Prints the answer, and on standard error whatever is missing from it. */
async function answer(source: Source, flags: QueryFlags, image?: string): Promise<void> {
  const request = requestOf(source, flags);
  const { stream } = request;
  const write = flags.summary ? writeSummaries : writeRows;
  const { damaged, rolledUp } = await toOutput(flags, image, (out) => write(request, out));
  for (const { name, unit = "", formerUnits } of stream.channels) {
    if (!formerUnits) continue;
    warn(
      `${quoted(name)} is now in ${quoted(unit)}. Older rows are in ${formerUnits.map(quoted).join(" or ")}, and are not converted.`,
    );
  }
  for (const { name, channel } of stream.channels)
    if (channel)
      warn(`${quoted(channel)} has changed its unit or its labels. The later rows are in ${quoted(name)}.`);
  if (rolledUp) {
    warn(
      `raw rows begin in full after ${zonedText(rolledUp.until, flags.zone)}. ${counted(rolledUp.rows, "older row")} became roll-ups of up to ${spanText(rolledUp.resolution)}; --summary includes them.`,
    );
  }
  if (stream.dropped)
    warn(`the board dropped ${counted(stream.dropped, "row")} of this stream before storing.`);
  if (stream.late)
    warn(`${counted(stream.late, "row")} of this stream missed the deadline. Each was still stored.`);
  if (damaged || source.damaged) {
    warn(
      `${counted(Math.max(damaged, source.damaged), "damaged page")} could not be read, and any rows there are missing. varve check says which.`,
    );
    process.exitCode = 1;
  }
}

export async function query(image: string | undefined, flags: QueryFlags): Promise<void> {
  if (!image === !flags.port) throw new UsageError("Give either an image or --port.");
  checkFlags(flags);
  if (!image) {
    if (flags.stats) throw new UsageError("--stats counts a chip model's reads. Give an image, not --port.");
    if (flags.records) throw new UsageError("--records reads an image. Make one with varve pull --image.");
    // Loaded only here: they bring the compiler and the ports' libraries.
    const { withBoard } = await import("../link/connect.ts");
    const { BoardReader } = await import("../link/board-reader.ts");
    const { Link } = await import("../link/transfer.ts");
    const { readerOnDemand } = await import("../pull/on-demand.ts");
    return withBoard(flags, async (session) => {
      const onHost = async (): Promise<StoreReader> => readerOnDemand(await Link.open(session), warn);
      return answer(await sourceFor(await BoardReader.open(session), flags, onHost), flags);
    });
  }
  await withImage(image, async (reader, { chip }) => {
    const used = (): { reads: number; bytes: number } => ({
      reads: chip.counters.reads,
      bytes: chip.counters.bytesRead,
    });
    const mount = used();
    if (flags.records) await answerRecords(reader, flags, image);
    else await answer(await sourceFor(reader, flags, () => reader), flags, image);
    const query = { reads: used().reads - mount.reads, bytes: used().bytes - mount.bytes };
    if (flags.stats) console.error(JSON.stringify({ mount, query }));
  });
}
