// A query's results, with the table that they need. That depends on them: a header comes before the rows.
import type { QueryOptions, QueryReport, Summary } from "../../firmware/api.ts";
import { CLOCK_SET_MS } from "../../firmware/format/time.ts";
import { hasFraction } from "./cells.ts";
import type { Table } from "./format.ts";
import type { Line } from "./line.ts";
import { changed, drain, linesFrom, type Results, type Source, type StreamInfo } from "./source.ts";
import { summariesOf, type SummaryQuery } from "./summaries.ts";

/** An answer of up to so many rows is held whole, so that its header costs no reads. */
const HELD_ROWS = 10_000;

export interface Answer<Item> {
  table: Table;
  results: Results<Item>;
}

/** Reads until `isEnough` or the end. `results` then gives everything, from the start. */
async function readAhead<Item>(
  rest: Results<Item>,
  isEnough: (group: Item[], count: number) => boolean,
): Promise<{ held: Item[][]; isAll: boolean; results: Results<Item> }> {
  const held: Item[][] = [];
  let report: QueryReport | undefined;
  for (let count = 0; !report;) {
    const next = await rest.next();
    if (next.done) report = next.value;
    else if (held.push(next.value) && isEnough(next.value, (count += next.value.length))) break;
  }
  async function* results(): Results<Item> {
    yield* held.splice(0);
    return report ?? (yield* rest);
  }
  return { held, isAll: !!report, results: results() };
}

async function hasDoubtfulRows(source: Source, stream: string, query: QueryOptions): Promise<boolean> {
  let found = false;
  if (Number(query.from) >= CLOCK_SET_MS) return false;
  const to = Math.min(query.to ?? Infinity, CLOCK_SET_MS);
  await drain(source.rows(stream, { ...query, to, last: 1 }), (row) => (found ||= row.doubtful));
  return found;
}

async function hasFractions(source: Source, stream: StreamInfo, query: QueryOptions): Promise<boolean> {
  for await (const lines of linesFrom(source, stream, query))
    if (lines.some(({ time }) => hasFraction(time))) return true;
  return false;
}

/** `table` has some of the stream's channels. With `needsOneForm`, it learns whether any time has a fraction. */
export async function rowsAnswer(
  source: Source,
  stream: StreamInfo,
  table: Table,
  query: QueryOptions,
  needsOneForm: boolean,
): Promise<Answer<Line>> {
  // Only a reader on the host has `lines`. It is read twice if need be, but a board's rows cross the link once, and are held.
  const isImage = !!source.lines;
  let fractions = false;
  const { held, isAll, results } = await readAhead(linesFrom(source, stream, query), (lines, count) => {
    fractions ||= lines.some(({ time }) => hasFraction(time));
    return count >= HELD_ROWS && (isImage || fractions || !needsOneForm);
  });
  if (needsOneForm && !isAll) fractions ||= await hasFractions(source, stream, query);
  const doubtful =
    held.some((lines) => lines.some((line) => line.doubtful)) ||
    (!isAll && (await hasDoubtfulRows(source, stream.name, query)));

  const places = table.channels.map(({ name }) =>
    stream.channels.findIndex((channel) => channel.name === name),
  );
  const chosen = (line: Line): Line => ({ ...line, cells: places.map((place) => line.cells[place]) });
  return {
    table: { ...table, doubtful, fractions },
    results: table.channels === stream.channels ? results : changed(results, (lines) => lines.map(chosen)),
  };
}

export async function summariesAnswer(
  source: Source,
  stream: StreamInfo,
  table: Table,
  query: SummaryQuery,
): Promise<Answer<Summary>> {
  const { every, zone, ...span } = query;
  const isByCalendar = every && (zone || "months" in every || every.originMs);
  let marksExact = false;
  if (isByCalendar)
    await drain(source.summaries(stream.name, span), (all) => (marksExact = all.resolution > 0));

  // An angle that is not shown costs no reading of rows.
  const channels = stream.channels.map((channel) =>
    table.channels.includes(channel) ? channel : { ...channel, kind: undefined },
  );
  const fractions = !!every && "ms" in every && hasFraction(every.ms);
  return {
    table: { ...table, marksExact, fractions },
    results: summariesOf(source, { ...stream, channels }, query),
  };
}
