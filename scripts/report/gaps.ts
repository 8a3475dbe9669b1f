// Finds where readings are missing, among rows and among roll-ups, from the pace of those around.
import type { Gaps, Plot } from "./content.ts";
import { search } from "./search.ts";

/** A gap is so many times the usual distance between the rows on each side of it. */
const GAP_FACTOR = 2.5;
const NEIGHBOURS = 5;
/** Paces that differ by less than this share are the same. */
const STEADY = 0.001;

type Times = Pick<Plot, "x" | "from" | "to" | "rows">;
type Gap = Record<keyof Gaps, number>;

/** The median of `stepAt` over the places on one side, leaving out NaN. 0 if there is none. */
function usual(stepAt: (place: number) => number, first: number): number {
  const steps = Array.from({ length: NEIGHBOURS }, (_, i) => stepAt(first + i)).filter((step) => step >= 0);
  return steps.sort((a, b) => a - b)[steps.length >> 1] ?? 0;
}

const around = (stepAt: (place: number) => number, place: number): number =>
  Math.max(usual(stepAt, place - NEIGHBOURS), usual(stepAt, place + 1));

function between(from: number, to: number, stepMs: number): Gap[] {
  if (!(stepMs && to - from > GAP_FACTOR * stepMs)) return [];
  return [{ from, to, missing: Math.round((to - from) / stepMs) - 1, lengthMs: to - from }];
}

function amongRows({ x, from, to }: Times): Gap[] {
  const stepAt = (i: number): number => x[i] - x[i - 1];
  const gaps: Gap[] = [];
  for (let i = 1; i < x.length; i++) {
    const limit = stepAt(i) / GAP_FACTOR;
    if (limit <= stepAt(i - 1) && limit <= stepAt(i + 1)) continue;
    // With rules, one chain may be rolled up where another still has its rows.
    if (from[search(to, x[i - 1])] < x[i]) continue;
    gaps.push(...between(x[i - 1], x[i], around(stepAt, i)));
  }
  return gaps;
}

function amongBands({ x, from, to, rows }: Times): Gap[] {
  const paceAt = (i: number): number =>
    rows[i] > 1 ? (to[i] - from[i]) / (rows[i] - 1) : from[i] - to[i - 1];
  const rowPace = usual((i) => x[i] - x[i - 1], 1);
  const gaps: Gap[] = [];
  for (let i = 0; i < from.length; i++) {
    const nextRow = x[search(x, from[i])] ?? Infinity;
    if (nextRow <= to[i]) continue;
    const paceMs = around(paceAt, i) || rowPace || paceAt(i);
    const missing = Math.round((to[i] - from[i]) / paceMs) + 1 - rows[i];
    // A count says that rows are missing only where they come at a steady pace.
    const alike = [-2, -1, 1, 2].filter((step) => Math.abs(paceAt(i + step) / paceMs - 1) < STEADY).length;
    const isSteady = alike > 1 || Math.abs(rowPace / paceMs - 1) < STEADY;
    if (isSteady && missing >= GAP_FACTOR - 1 && rows[i] > 1)
      gaps.push({ from: from[i], to: to[i], missing, lengthMs: missing * paceMs });
    const next = Math.min(from[i + 1] ?? Infinity, nextRow);
    if (next < Infinity) gaps.push(...between(to[i], next, paceMs));
  }
  return gaps;
}

export function findGaps(times: Times): Gaps {
  const gaps = [...amongBands(times), ...amongRows(times)].sort((a, b) => a.from - b.from);
  const column = (name: keyof Gap): Float64Array => Float64Array.from(gaps, (gap) => gap[name]);
  return { from: column("from"), to: column("to"), missing: column("missing"), lengthMs: column("lengthMs") };
}
