// Decodes a kept copy or a chosen file into charts and downloads.
import { transfer } from "comlink";
import type { Summary } from "../../../firmware/api.ts";
import { Failure } from "../../cli/errors.ts";
import { rowsAnswer } from "../../export/answer.ts";
import { hasFraction } from "../../export/cells.ts";
import { csv } from "../../export/csv.ts";
import { withoutAngleMeans } from "../../export/fold.ts";
import type { Encoder, Style, Table } from "../../export/format.ts";
import { withTextNames } from "../../export/names.ts";
import { Sheet } from "../../export/sheet.ts";
import { drain } from "../../export/source.ts";
import { parseZone } from "../../export/zone.ts";
import { withImage } from "../../image/store-reader.ts";
import type { Content } from "../../report/content.ts";
import { gather } from "../../report/gather.ts";
import { type History, imageHistory } from "../../report/history.ts";
import { ChosenFile, files, type MemoryFile } from "../node/files.ts";
import { type KeptLogger, keptLogger } from "../shelf.ts";
import { KeptRows } from "./batches.ts";
import { KeptFile } from "./kept-file.ts";
import { IMAGE } from "./shelf-sink.ts";

const PIECE_BYTES = 1 << 20;
const ALL_TIME = { from: -Infinity, to: Infinity };

/** A kept logger's key, or an image. */
export type Origin = string | File;

export interface CsvChoice extends Omit<Style, "zone"> {
  stream: string;
  part: "rows" | "rollUps";
  zone: string;
}

export interface Reading {
  content: Content;
  /** The CSV files that can be saved. */
  tables: Pick<CsvChoice, "stream" | "part">[];
}

class CsvFile<Item> {
  private readonly parts: Blob[] = [];
  private readonly sheet = new Sheet();

  constructor(private readonly encoder: Encoder<Item>) {
    this.sheet.text(encoder.header);
  }

  add = (item: Item): void => {
    if (this.encoder.write) this.encoder.write(item, this.sheet);
    else this.sheet.text(this.encoder.line(item));
    if (this.sheet.length >= PIECE_BYTES) this.parts.push(this.take());
  };

  finish(): Blob {
    return new Blob([...this.parts, this.take()], { type: "text/csv" });
  }

  private take(): Blob {
    return new Blob([this.sheet.take() as BlobPart]);
  }
}

async function collected(key: string): Promise<KeptLogger> {
  const logger = await keptLogger(key);
  if (logger?.collectedMs) return logger;
  throw new Failure("This browser no longer has that copy. Connect to the logger and collect again");
}

function buffersOf({ plots }: Content): ArrayBuffer[] {
  return plots.flatMap(({ x, channels }) =>
    [x, ...channels.map(({ values }) => values)].map(({ buffer }) => buffer as ArrayBuffer),
  );
}

function pathOf(file: File): string {
  files.set(file.name, new ChosenFile(file));
  return file.name;
}

function readFile(file: File, zone: string): Promise<Reading> {
  return withImage(pathOf(file), async (reader, image) => {
    let histories: History[] = [];
    const content = await gather(reader, image, { title: file.name, zone }, (own) => (histories = own));
    const tables: Reading["tables"] = [];
    for (const { name: stream, rollUps } of histories) {
      tables.push({ stream, part: "rows" });
      if ((await rollUps(ALL_TIME)).length) tables.push({ stream, part: "rollUps" });
    }
    return { content, tables };
  });
}

async function readKept(key: string, zone: string): Promise<Reading> {
  const { name, streams, losses } = await collected(key);
  await KeptFile.load(key, IMAGE);
  const kept = await Promise.all(streams.map((stream) => KeptRows.load(key, stream)));
  const historiesOf = (own: History[]): History[] =>
    kept.map((rows, i) => rows.history(own.find((one) => one.name === streams[i].table.stream)?.dated));
  const content = await withImage(IMAGE, (reader, image) =>
    gather(reader, image, { title: name, zone }, historiesOf),
  );
  content.warnings.push(...losses);
  const tables = streams.flatMap(({ table: { stream }, rolledUpRows }): Reading["tables"] => [
    { stream, part: "rows" },
    ...(rolledUpRows ? [{ stream, part: "rollUps" } as const] : []),
  ]);
  return { content, tables };
}

function summariesCsv(table: Table, rollUps: Summary[]): Blob {
  const fractions = rollUps.some(({ from, to }) => hasFraction(from) || hasFraction(to));
  const file = new CsvFile(csv.summaries({ ...table, fractions }));
  rollUps.forEach(file.add);
  return file.finish();
}

/** The rows are as a first `varve pull` writes them. */
function fileCsv(file: File, { stream: name, part }: CsvChoice, style: Style): Promise<Blob> {
  return withImage(pathOf(file), async (mounted) => {
    const reader = mounted.apart();
    const source = withTextNames(reader);
    const place = source.streams.findIndex((stream) => stream.name === name);
    const stream = source.streams[place];
    const table: Table = { ...stream, stream: name, style };
    if (part === "rollUps") {
      const bands = await imageHistory(reader, reader.streams[place]).rollUps(ALL_TIME);
      const summaries = bands.map((band) => ({ ...band, resolution: band.to - band.from, exact: true }));
      const known = summaries.map((summary) => withoutAngleMeans(summary, stream.channels));
      return summariesCsv(
        table,
        known.sort((a, b) => a.from - b.from),
      );
    }
    const answer = await rowsAnswer(source, stream, table, {}, true);
    const rows = new CsvFile(csv.rows(answer.table).lines);
    await drain(answer.results, rows.add);
    return rows.finish();
  });
}

/** As `varve pull` would have written it by now, had it run at each collection. */
async function keptCsv(key: string, choice: CsvChoice, style: Style): Promise<Blob> {
  const stream = (await collected(key)).streams.find(({ table }) => table.stream === choice.stream)!;
  const kept = await KeptRows.load(key, stream);
  const table = { ...stream.table, style };
  if (choice.part === "rollUps") return summariesCsv(table, kept.rollUps);
  const rows = new CsvFile(csv.rows(table).lines);
  kept.eachLine(rows.add);
  return rows.finish();
}

export const reading = {
  async read(origin: Origin, zone: string): Promise<Reading> {
    const read = await (origin instanceof File ? readFile(origin, zone) : readKept(origin, zone));
    return transfer(read, buffersOf(read.content));
  },

  csv(origin: Origin, choice: CsvChoice): Promise<Blob> {
    const style = { zone: parseZone(choice.zone), spreadsheet: choice.spreadsheet, decimal: choice.decimal };
    return origin instanceof File ? fileCsv(origin, choice, style) : keptCsv(origin, choice, style);
  },

  async image(key: string): Promise<Blob> {
    await collected(key);
    await KeptFile.load(key, IMAGE);
    return (files.get(IMAGE) as MemoryFile).toBlob();
  },
};
