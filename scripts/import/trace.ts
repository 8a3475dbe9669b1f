// Reads a logger's or a spreadsheet's export. A first pass sees every row and settles what the file means; a
// last one converts it. Nothing is logged until all have succeeded.
import { createReadStream, createWriteStream, mkdtempSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { Failure, UsageError } from "../cli/errors.ts";
import { type Channel, type ChannelPlan, ColumnSurvey, planChannels, wantedChannels } from "./channels.ts";
import { Conversion } from "./convert.ts";
import { type Era, eraOf } from "./era.ts";
import { findLayout } from "./layout.ts";
import { quoted, type TraceOptions } from "./options.ts";
import { SEPARATORS } from "./records.ts";
import { type Account, eachRow, type Table, UNREADABLE } from "./rows.ts";
import { SensorSearch } from "./sensor-search.ts";
import { surveySensors } from "./sensors.ts";
import type { TraceRow } from "./spool.ts";
import { openText } from "./text.ts";
import { findTime } from "./time-columns.ts";
import { Rival } from "./timeline.ts";

/** What became of a file's lines. The rest add up to `total`. */
export type LineCounts = Record<"total" | "data" | "header" | "skipped" | "blank", number>;

export interface Trace extends Era {
  channels: Channel[];
  rows: number;
  /** Lines below the header that hold no reading or no time, or do not fit. */
  skipped: number;
  /** Of a trace that comes from a file. */
  lines?: LineCounts;
  /** What was understood and what was assumed, a line each. */
  notes: string[];
  replay(): Iterable<TraceRow>;
  close(): void;
}

function noRows({ skips }: Account): Failure {
  const causes = skips.lines("row").join("; ");
  return new Failure(`it has no rows that can be read: ${causes}. Check --time and --separator.`);
}

/** The first pass. Returns what each column holds. */
async function survey(table: Table, rivals: Rival[], search: SensorSearch): Promise<ColumnSurvey[]> {
  const { layout, time, options } = table;
  const surveys: ColumnSurvey[] = [];
  let [known, rows] = [0, 0];
  const account = await eachRow(table, (row) => {
    const { cells, line } = row;
    if (!time.reader.survey(row.timeText, line)) return UNREADABLE;
    // A later header may add columns. A count of time is logged too, if --channels asks for it.
    for (; known < layout.columns.length; known++) {
      const column = layout.columns[known];
      const isLoggable = !time.columns.includes(column) || (options.channels && column.kind === "number");
      if (isLoggable) surveys.push(new ColumnSurvey(column));
    }
    rows++;
    for (const column of surveys) column.see(cells[column.column.index] ?? "", line);
    for (const rival of rivals) rival.survey(row);
    search.see(row);
  });
  if (!rows) throw noRows(account);
  return surveys;
}

function formatNote({ file, layout }: Table, plans: ChannelPlan[]): string {
  const above = layout.above.length;
  const form = [
    file.encoding + (file.guessed ? " (a guess; --encoding changes that)" : ""),
    `separated by ${SEPARATORS[layout.separator]}`,
    layout.stamped && "stamped by a terminal",
    plans.some(({ mark }) => mark === ",") && "decimal commas",
    !layout.header && "no header",
    above && `data from row ${above + 1}`,
  ];
  return `format: ${form.filter(Boolean).join(", ")}`;
}

function linesNote({ total, data, header, skipped, blank }: LineCounts): string {
  return `${total} lines: ${data} of data, ${header} of header, ${skipped} skipped${blank ? `, ${blank} blank` : ""}`;
}

function eraNotes({ dated, fromMs, toMs }: Era, rows: number): string[] {
  const range = `${rows} rows from ${new Date(fromMs).toISOString()} to ${new Date(toMs).toISOString()}`;
  if (dated === undefined) return [range];
  return [
    dated
      ? "times before 2004 are taken as real dates"
      : "times before 2004 seem to come from a clock that was never set, and stay doubtful",
    range,
  ];
}

async function read(path: string, options: TraceOptions): Promise<Trace> {
  const file = await openText(path, options.encoding);
  const layout = await findLayout(file, options);
  const time = findTime(layout, options);
  const table = { file, layout, time, options };
  const rivals = time.rivals.map((source) => new Rival(source));
  const search = new SensorSearch(table);
  const surveys = await survey(table, rivals, search);
  const timeWords = time.reader.settle();
  for (const rival of rivals) rival.settle();

  const naming = search.settle(surveys);
  const sensors = naming.length ? await surveySensors(table, naming, surveys) : undefined;
  const { plans, notes } = sensors
    ? planChannels(
        sensors.channels.map(({ survey }) => survey),
        sensors.wanted,
        layout,
        options,
      )
    : planChannels(surveys, wantedChannels(layout.columns, options.channels), layout, options);

  const conversion = new Conversion(table, plans, rivals);
  const { spool, account, oddities } = conversion;
  try {
    await (sensors ? conversion.long(sensors) : conversion.wide(surveys));
    if (!spool.rows) throw noRows(account);
  } catch (error) {
    spool.close();
    throw error;
  }

  const era = eraOf(spool.replay(), options.start !== undefined);
  const { total, header, blank, continued, skips } = account;
  const lines = { total, data: conversion.taken + continued, header, skipped: skips.total, blank };
  const channels = plans.map(({ name, unit, step, kind }) => ({ name, unit, step, kind }));
  const steps = channels.map(({ name, unit, step, kind }) =>
    [quoted(name), step, unit && quoted(unit), kind].filter(Boolean).join(" "),
  );
  return {
    ...era,
    channels,
    rows: spool.rows,
    skipped: skips.total,
    lines,
    notes: [
      formatNote(table, plans),
      ...layout.notes,
      ...account.newHeaders.lines("new header"),
      `time: ${time.columns.map(({ name }) => quoted(name) + ", ").join("")}${timeWords}`,
      ...rivals.map((rival) => rival.note(time)),
      ...(sensors?.notes ?? []),
      `channels and steps: ${steps.join(", ")}`,
      ...notes,
      ...oddities.lines("cell"),
      ...account.doubts.lines("row"),
      ...skips.lines("row").map((line) => `skipped ${line}`),
      linesNote(lines),
      ...eraNotes(era, spool.rows),
    ],
    replay: () => spool.replay(),
    close: () => spool.close(),
  };
}

/** A pipe can be read only once, so it is copied first. */
async function readPipe(path: string, options: TraceOptions): Promise<Trace> {
  const folder = mkdtempSync(join(tmpdir(), "varve-trace-"));
  try {
    await pipeline(
      path === "-" ? process.stdin : createReadStream(path),
      createWriteStream(join(folder, "copy")),
    );
    return await read(join(folder, "copy"), options);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** Reads and checks the whole file, or standard input for "-". The caller closes the trace. */
export async function readTrace(path: string, options: TraceOptions = {}): Promise<Trace> {
  try {
    const stat = path === "-" ? undefined : statSync(path, { throwIfNoEntry: false });
    if (path !== "-" && !stat) throw new UsageError("there is no such file. Check the path after --trace.");
    if (stat?.isDirectory()) throw new UsageError("it is a folder. Give one file.");
    return await (!stat || stat.isFIFO() || stat.isSocket() ? readPipe(path, options) : read(path, options));
  } catch (error) {
    if (error instanceof Error) error.message = `${path}: ${error.message}`;
    throw error;
  }
}
