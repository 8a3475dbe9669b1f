// Moves the spool's rows to an open store, each of them once, however often that is cut short.
import { type Done, fault, type VarveError } from "../../hal/errors.ts";
import type { Platform } from "../../hal/platform.ts";
import type { Row, Store } from "../api.ts";
import { StreamCount } from "../sampler/places.ts";
import type { Reading } from "../sampler/sampler.ts";
import type { Plan } from "./api.ts";
import {
  DRAIN_AT_BYTES,
  DRAINING_SEQS,
  type Entry,
  Kind,
  RowsAt,
  SkippedAt,
  type Spooled,
} from "./layout.ts";
import { readingOf } from "./rows.ts";
import { addEntry, nextEntry, renew, type Spool } from "./spool.ts";

const ENTRIES_PER_SLICE = 8;
const ROWS_PER_SLICE = 4;

/** The open store, as the service feeds it. */
export interface Intake {
  store: Store;
  /** Set once the store has been let go. */
  isGone?: boolean;
  /** Confirms the rows and the counts. */
  flush(done: Done): void;
  take(plan: Plan, reading: Reading, timeMs: number): void;
  count(plan: Plan, what: StreamCount, count: number): void;
}

export interface Drain {
  spool: Spool;
  plans: Plan[];
  intake: Intake;
  platform: Platform;
  /** Moves the rows that are in RAM to the spool. */
  save(): void;
  /** Has the store confirm its rows. If that closes it, nothing may be added to the spool meanwhile. */
  confirm(done: (error: VarveError | null | undefined, isClosed?: boolean) => void): void;
}

/** What an earlier drain stored of a stream before it was cut short. */
interface Stored {
  rows: number;
  /** The newest one's time, until that row has been met. Rules may have dropped rows before it. */
  untilMs?: number;
}

function isStored(stored: Stored | undefined, timeMs: number): boolean {
  if (!stored || !(stored.rows-- > 0 || timeMs <= stored.untilMs!)) return false;
  if (stored.rows <= 0 && timeMs === stored.untilMs) stored.untilMs = undefined;
  return true;
}

/** When `done` is called without an error, no row is left in the spool or in RAM. */
export function drain(job: Drain, done: Done): void {
  const spool = job.spool;
  const intake = job.intake;
  const store = intake.store;
  const cursor = { at: 0 };
  const stored: Record<number, Stored> = {};
  let generation = spool.generation;
  let confirmedAt = 0;
  /** From the entry that says that a drain began, if there is one that none says has ended. */
  let seqs: Record<number, number> | undefined;
  /** They are counted at the end, so that a drain that is cut short counts none twice. */
  const counts: [Plan, StreamCount, number][] = [];

  const soon = (step: () => void): void => void job.platform.later(step, 0);

  function findStart(): void {
    for (let left = ENTRIES_PER_SLICE; left-- && cursor.at < spool.end;) {
      const entry = nextEntry(spool, cursor);
      if (entry && entry[0] === Kind.Draining) seqs = entry[DRAINING_SEQS] as typeof seqs;
      if (entry && entry[0] === Kind.Drained) {
        seqs = undefined;
        confirmedAt = cursor.at;
      }
    }
    if (cursor.at < spool.end) return soon(findStart);
    cursor.at = confirmedAt;
    findStored(0);
  }

  /** Sequence numbers may have gaps, so the rows are counted. */
  function findStored(at: number): void {
    const plan = seqs && job.plans[at];
    if (!plan) return nextRows();
    const first = seqs![plan.key];
    const most = store.status().streams[plan.name].seq - first;
    const found: Stored = (stored[plan.key] = { rows: 0 });
    const note = (row: Row): void => {
      if (row.seq < first) return;
      found.rows++;
      found.untilMs = row.time;
    };
    if (!(most > 0)) return findStored(at + 1);
    store
      .stream(plan.name)
      .query({ last: most }, note, (error) => (error ? done(error) : findStored(at + 1)));
  }

  function announce(): boolean {
    const streams = store.status().streams;
    const next: Record<number, number> = (seqs = {});
    job.plans.forEach((plan) => (next[plan.key] = streams[plan.name].seq));
    return addEntry(spool, JSON.stringify([Kind.Draining, next]), true);
  }

  function count(plan: Plan, what: StreamCount, more: number): void {
    const known = counts.filter((other) => other[0] === plan && other[1] === what)[0];
    if (known) known[2] += more;
    else counts.push([plan, what, more]);
  }

  function feed(plan: Plan, entry: Entry, from: number): void {
    const to = Math.min(entry.length, from + ROWS_PER_SLICE);
    for (let at = from; at < to; at++) {
      const timeMs =
        (entry[RowsAt.FirstMs] as number) + (at - RowsAt.Rows) * (entry[RowsAt.ApartMs] as number);
      const reading = readingOf(plan, entry[at] as Spooled);
      if (!entry[at]) count(plan, StreamCount.FailedReads, 1);
      if (reading && !isStored(stored[plan.key], timeMs)) intake.take(plan, reading, timeMs);
    }
    soon(() => (to < entry.length ? feed(plan, entry, to) : nextRows()));
  }

  function nextRows(): void {
    if (cursor.at >= spool.end) job.save();
    if (generation !== spool.generation) {
      // Another program has erased the file.
      generation = spool.generation;
      confirmedAt = cursor.at = 0;
      seqs = undefined;
    }
    if (cursor.at >= spool.end) return finish();
    const entry = nextEntry(spool, cursor);
    if (!entry || entry[0] > Kind.Skipped) return soon(nextRows);
    if (!seqs && !announce()) return done(fault("PROTECTED", "Storage takes no writes"));
    const plan = job.plans.filter((known) => known.key === entry[RowsAt.Key])[0];
    if (plan && entry[0] === Kind.Rows) return feed(plan, entry, RowsAt.Rows);
    if (plan) count(plan, StreamCount.Skipped, entry[SkippedAt.Count] as number);
    // They were read for channels that the program no longer has.
    else if (entry[0] === Kind.Rows) count(job.plans[0], StreamCount.Lost, entry.length - RowsAt.Rows);
    soon(nextRows);
  }

  /** More rows may come while the store confirms these. */
  function finish(): void {
    if (!seqs || (confirmedAt === cursor.at && !counts.length)) return markDrained();
    counts.splice(0, counts.length).forEach((found) => intake.count(found[0], found[1], found[2]));
    confirmedAt = cursor.at;
    job.confirm((error, isClosed) => (error ? done(error) : isClosed ? markDrained() : nextRows()));
  }

  function markDrained(): void {
    const isWornOut = spool.end >= DRAIN_AT_BYTES;
    if (isWornOut) renew(spool);
    if ((seqs || isWornOut) && !addEntry(spool, JSON.stringify([Kind.Drained]), true))
      return done(fault("PROTECTED", "Storage is full"));
    done(null);
  }

  soon(findStart);
}
