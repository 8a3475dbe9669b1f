// Runs on the board, from RAM: holds a query's results a batch at a time, until the host has fetched them.
import type { Query, QueryReport, Row, Stream, Summary, SummaryOptions } from "../../../firmware/api.ts";
import type { VarveError } from "../../../hal/errors.ts";
import { type Bytes, E } from "../../../hal/natives.ts";

declare const setTimeout: (task: () => void, delayMs: number) => number;
declare const clearTimeout: (timer: number) => void;

/** A paused query holds up reclaim, so one that the host has left is cancelled. */
const ABANDONED_MS = 120000;

interface Run {
  query: Query;
  names: string[];
  batchBytes: number;
  batch: number;
  /** Each result as 64-bit floats, with NaN for what is missing. A row of raw bytes is followed by them. */
  data: Bytes;
  timer?: number;
  end?: [error: string | null, report?: QueryReport];
}

export const runs: Record<number, Run> = {};

export function stop(id: number): void {
  const run = runs[id];
  if (!run) return;
  if (run.timer) clearTimeout(run.timer);
  delete runs[id];
  if (run.query) run.query.cancel();
}

function abandon(id: number): void {
  runs[id].timer = 0;
  stop(id);
}

/** Returns nothing until that batch is ready. Asking for it gives up the one before. */
export function batch(id: number, number: number): [Run["end"]] | void {
  const run = runs[id];
  if (run.timer) clearTimeout(run.timer);
  run.timer = setTimeout(abandon.bind(null, id), ABANDONED_MS);
  if (number > run.batch) {
    run.batch = number;
    run.data = "";
    run.query.resume();
  }
  if (run.end || run.data.length >= run.batchBytes) return [run.end];
}

// The callbacks are bound to their run, because a closure would hold a second copy of its code in RAM.

function add(run: Run, numbers: number[], bytes: Bytes): void {
  run.data += E.toString(new Float64Array(numbers).buffer) + bytes;
  if (run.data.length >= run.batchBytes) run.query.pause();
}

function addRow(run: Run, row: Row): void {
  const values = run.names.map((name) => (typeof row.values[name] === "number" ? row.values[name] : NaN));
  add(
    run,
    [row.doubtful ? -row.seq : row.seq, row.time].concat(row.bytes ? [row.bytes.length] : values),
    row.bytes ? E.toString(row.bytes) : "",
  );
}

function addSummary(run: Run, summary: Summary): void {
  const numbers = [summary.from, summary.to, summary.rows, summary.resolution, +summary.exact];
  run.names.forEach((name) => {
    const channel = summary.channels[name];
    if (channel && channel.count) numbers.push(channel.count, channel.min, channel.max, channel.mean);
    else numbers.push(0);
  });
  add(run, numbers, "");
}

function end(run: Run, error?: VarveError | null, report?: QueryReport): void {
  run.end = [error ? "" + error : null, report];
}

export function start(
  id: number,
  stream: Stream,
  options: SummaryOptions,
  names: string[],
  isSummary: boolean,
  batchBytes: number,
): void {
  if (runs[id]) return;
  const run = (runs[id] = { names, batchBytes, batch: 0, data: "" } as Run);
  const done = end.bind(null, run);
  const begin = isSummary
    ? stream.summarise.bind(stream, options, addSummary.bind(null, run), done)
    : stream.query.bind(stream, options, addRow.bind(null, run), done);
  // Starting a query may make Espruino defragment RAM, which garbles any code that is running from there.
  Promise.resolve()
    .then(begin)
    .then((query) => void (run.query = query), done);
  batch(id, 0);
}
