// Rows as the spool holds them, and those that wait in RAM for their deadline.
import type { Bytes } from "../../hal/natives.ts";
import type { Reading } from "../sampler/sampler.ts";
import type { Plan } from "./api.ts";
import { FAILED_READ, FRAME_BYTES, Kind, MOST_FRAME_BYTES, type Spooled } from "./layout.ts";
import { addEntry, type Spool } from "./spool.ts";

/** The most that an entry's kind, key and times take. */
const HEAD_BYTES = 48;
const MOST_ROWS_BYTES = MOST_FRAME_BYTES - FRAME_BYTES - HEAD_BYTES;
/** While the spool takes nothing, so many entries wait in RAM. */
const MOST_RUNS = 8;

/** A `Kind.Rows` entry in the making. */
export interface Run {
  plan: Plan;
  firstMs: number;
  apartMs: number;
  count: number;
  /** Each row follows a comma. */
  json: Bytes;
}

/** Whole steps are short, and JSON keeps them exactly. The store judges every other value when it gets the row. */
function spooledCell(cell: unknown, step: number): unknown {
  if (typeof cell === "number")
    return isNaN(cell) ? null : isFinite(cell) ? Math.round(cell / step) : "" + cell;
  if (cell === undefined || cell === null) return null;
  return typeof cell === "boolean" ? cell : typeof cell === "string" ? cell.substr(0, 100) : "?";
}

function spooled(plan: Plan, reading?: Reading): Spooled {
  if (!reading) return FAILED_READ;
  if (typeof reading === "string") return [[reading]];
  const cells: unknown[] = [];
  const isWhole = reading.length === plan.steps.length;
  for (let at = 0; at < reading.length; at++) cells.push(spooledCell(reading[at], plan.steps[at] || 1));
  while (isWhole && cells.length && cells[cells.length - 1] === null) cells.pop();
  return isWhole ? cells : [[cells]];
}

/** The reverse. A failed read is a row of missing values, or for raw bytes no row. */
export function readingOf(plan: Plan, row: Spooled): Reading | undefined {
  const odd = row && Array.isArray(row[0]) && row[0][0];
  if (typeof odd === "string") return odd as unknown as Reading;
  if (!plan.steps.length) return odd ? new Uint8Array(odd) : undefined;
  const cells: unknown[] = odd || row || [];
  return (odd || plan.steps).map((_: unknown, at: number) => {
    const cell = cells[at];
    return typeof cell === "number"
      ? cell * (plan.steps[at] || 1)
      : cell === undefined || cell === null
        ? NaN
        : cell;
  });
}

/** Returns false if the row is too long for the spool, or too many are waiting. */
export function hold(runs: Run[], plan: Plan, timeMs: number, reading?: Reading): boolean {
  const json = "," + JSON.stringify(spooled(plan, reading));
  let run = runs.filter((other) => other.plan === plan).pop();
  if (run && run.count === 1) run.apartMs = timeMs - run.firstMs;
  if (
    !run ||
    timeMs !== run.firstMs + run.count * run.apartMs ||
    run.json.length + json.length > MOST_ROWS_BYTES
  ) {
    if (json.length > MOST_ROWS_BYTES || runs.filter((other) => other.plan === plan).length >= MOST_RUNS)
      return false;
    runs.push((run = { plan: plan, firstMs: timeMs, apartMs: 0, count: 0, json: "" }));
  }
  run.count++;
  run.json += json;
  return true;
}

/** Moves the runs to the spool, for as long as it takes them. */
export function save(runs: Run[], spool: Spool): void {
  while (runs.length) {
    const run = runs[0];
    if (!addEntry(spool, "[" + [Kind.Rows, run.plan.key, run.firstMs, run.apartMs].join() + run.json + "]"))
      return;
    runs.shift();
  }
}
