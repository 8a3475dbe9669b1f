// Decides what the chip does next, after "RG-EDF: An I/O Scheduling Policy for Flash Equipped Sensor Devices"
// by Dou and Kalogeraki. One job has the chip at a time.
import { type Done, fault, type VarveError } from "../../hal/errors.ts";
import { byName, made, type Named } from "../../hal/natives.ts";
import type { Runner } from "../runtime/steps.ts";

/**
 * Has the chip to itself until it calls `release`, with the number of pages that it has written. One that gives no
 * number has not been timed, because it would have given way to a write.
 */
export type Job = (release: Release) => void;
export type Release = (pages?: number) => void;

/** The requests of one stream that wait to be written together. */
export interface Group {
  /** The uptime by which the most urgent of them must be on the chip, or Infinity. */
  dueMs: number;
  /** How long that request was given. */
  allowedMs: number;
}

export interface Queue extends Runner {
  streams: Group[];
  /** Background work: queries, index, reclaim. Each user has one job here at most. */
  jobs: Job[];
  /** Calls `dispatch`. */
  onWake: () => void;
  /** Holds the writes. */
  onFailure: Named<(queue: never, error: VarveError) => void>;
  /** The user's listener. */
  onError?: (error: VarveError) => void;
  /** Rises with each page that is written. */
  stamp: number;
  /** The measured time of a page write. 0 until there has been one. */
  writeMs: number;
  /** The longest job lately. */
  stallMs: number;
  /** Writes that have gone ahead of the oldest background job. */
  passed: number;
  busy?: boolean;
  /** Something has come up since the running job began. */
  isWanted?: boolean;
  timer?: unknown;
  /** Writes are held, and why. */
  failure?: VarveError;
  /** Appends are refused. */
  closed?: boolean;
  /** Nothing is written. */
  readOnly?: boolean;
  /** The chip is no longer ours to read. */
  ended?: boolean;
}

/** After this many writes a background job goes first, slack or not: reclaim and queries must not starve. */
const MOST_PASSED = 12;
/** With less slack than this, a group is due. */
export const LEAST_SLACK_MS = 1;
/** What a write is taken to cost until one has been measured. */
export const FIRST_WRITE_MS = 10;
/** The share of a deadline that can be kept for a stall. For the rest of it, a request waits for others. */
const MOST_MARGIN = 0.875;
/** The share that a deadline shorter than a stall keeps, for a write that brings the map's pages with it. */
const SHORT_MARGIN = 0.375;
/** A stall is half forgotten after 7,000 writes. */
const FADE = 0.9999;
/** A long deadline spares one of this many parts of its time, for a stall longer than any seen so far. */
const SPARE_SHARES = 1024;

/**
 * Makes the queue look again.
 * @resident
 */
export function wake(queue: Queue, delayMs?: number): void {
  queue.isWanted = queue.busy;
  if (queue.busy) return;
  if (queue.timer) queue.platform.cancel(queue.timer);
  queue.timer = queue.platform.later(queue.onWake, delayMs || 0);
}

export function inBackground(queue: Queue, job: Job): void {
  queue.jobs.push(job);
  wake(queue);
}

/** Runs one operation on the chip, in slack. An error that is about the whole chip holds the writes. */
export function useChip<Result>(queue: Queue, use: (done: Done<Result>) => void, done: Done<Result>): void {
  inBackground(queue, (release) => {
    const stamp = queue.stamp;
    (queue.ended ? refuseEnded : use)((error, result) => {
      release(error ? 0 : queue.stamp - stamp);
      if (error) holdIfLost(queue, error);
      done(error, result);
    });
  });
}

function refuseEnded(done: Done<never>): void {
  done(fault("READ_ONLY"));
}

/** @inline */
export const hold = (queue: Queue, error: VarveError): void => made(queue.onFailure)(queue as never, error);

/** For an error that has no callback to go to. */
export function report(queue: Queue, error: unknown): void {
  if (queue.onError) queue.onError(error as VarveError);
  else console.log("varve: " + error);
}

export function holdIfLost(queue: Queue, error: VarveError): void {
  if (["NO_CHIP", "TIMEOUT", "PROTECTED"].indexOf(error.code) >= 0) hold(queue, error);
}

/** Runs a user's callback, so that a throw cannot stop the log. */
export function tell<Result>(
  queue: Queue,
  done: Done<Result>,
  error?: VarveError | null,
  result?: Result,
): void {
  try {
    done(error || null, result);
  } catch (thrown) {
    report(queue, thrown);
  }
}

/**
 * Starts the next job. `chooseWrite` gives the write that is best now, if any, given the group with the earliest
 * deadline and how much longer that can wait. If there is nothing to do, this returns whether a deadline is due.
 */
export function dispatch<Owner extends Queue>(
  queue: Owner,
  chooseWrite: (queue: Owner, top: Owner["streams"][number], slackMs: number) => Job | void,
): boolean | void {
  const startMs = queue.platform.uptime();
  const writeMs = queue.writeMs || FIRST_WRITE_MS;
  let top = queue.streams[0];
  let slackMs = Infinity;
  queue.timer = undefined;
  if ((queue.isWanted = queue.busy)) return;
  for (let at = 1; at < queue.streams.length; at++)
    if (queue.streams[at].dueMs < top.dueMs) top = queue.streams[at];
  if (top && top.dueMs < Infinity) {
    // Leave time for a stall if the deadline has room for one. If not, an early write would not save it anyway.
    const roomMs = MOST_MARGIN * top.allowedMs;
    const marginMs =
      queue.stallMs < roomMs ? Math.min(1.25 * queue.stallMs, roomMs) : SHORT_MARGIN * top.allowedMs;
    slackMs = top.dueMs - startMs - Math.max(marginMs, 1.5 * writeMs + 1, top.allowedMs / SPARE_SHARES);
  }

  const isUrgent = slackMs < LEAST_SLACK_MS;
  const isStarved = queue.passed >= MOST_PASSED;
  let job = !isStarved && chooseWrite(queue, top, slackMs);
  queue.passed = job && queue.jobs.length ? queue.passed + 1 : 0;
  if (!job) {
    // A deadline that no write can serve is waiting for background work.
    if (isStarved || isUrgent || slackMs > 2 * writeMs) job = queue.jobs.shift();
    // Wait for more requests while the slack allows. A job that is still running then hears that it is in the way.
    if (!isUrgent && slackMs < Infinity) wake(queue, job ? slackMs - 2 * writeMs : slackMs);
    if (!job) return isUrgent;
    queue.isWanted = isUrgent || isStarved;
  }
  queue.busy = true;
  job(releaseOf(queue, startMs));
}

/** Made here, the closure keeps none of the dispatcher's variables in RAM while its job runs. */
function releaseOf(queue: Queue, startMs: number): Release {
  return (pages) => made(byName(endJob))(queue, startMs, pages);
}

function endJob(queue: Queue, startMs: number, pages?: number): void {
  const tookMs = queue.platform.uptime() - startMs;
  if (pages && tookMs) {
    // It rises fast and falls slowly, but a single stall barely moves it.
    const pageMs = tookMs / pages;
    const mostMs = 1.25 * (queue.writeMs || FIRST_WRITE_MS);
    queue.writeMs = Math.min(mostMs, Math.max(pageMs, (7 * queue.writeMs + pageMs) / 8));
    queue.stallMs *= FADE;
  }
  if (pages !== undefined && tookMs > queue.stallMs) queue.stallMs = tookMs;
  queue.busy = false;
  wake(queue);
}
