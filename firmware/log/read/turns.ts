// @module varve-upkeep cold
// Runs a scan. It has the chip while it reads, and a page only while it has the chip, so that RAM holds one page for
// all readers and writers together. When it gives way, it lets its page go and reads that again on its next turn.
import { fault, type VarveError } from "../../../hal/errors.ts";
import { byName, made } from "../../../hal/natives.ts";
import { readChain } from "../../blocks/chain.ts";
import type { Page } from "../../blocks/page.ts";
import { holdIfLost, inBackground } from "../../queue/queue.ts";
import { goTo, type Sequence, resumeAt } from "../../runtime/steps.ts";
import { endScan, type Library, type Scan, type Walk } from "./state.ts";
import { takePage } from "./walker.ts";

/** After a read a scan goes on for this long, whatever else has come up, or it might never get through its page. */
const LEAST_TURN_MS = 20;

export function takeTurn(scan: Scan): void {
  inBackground(scan.owner, (release) => {
    scan.release = release;
    scan.readMs = undefined;
    goTo(scan, slice);
  });
}

/** Gives the chip back. */
export function endTurn(scan: Scan): void {
  const release = scan.release!;
  scan.release = scan.fetching = undefined;
  if (!scan.owner.keepsPages) scan.walks.forEach((walk) => (walk.bytes = undefined));
  release();
}

function slice(scan: Scan): void {
  const log = scan.owner;
  const startMs = log.platform.uptime();
  try {
    for (let left = log.pace; left-- && scan.release && !(scan.fetching || scan.isPaused || scan.isOver);)
      made(scan.step)(scan as never);
  } catch (error) {
    endScan(scan, error as VarveError);
  }
  // Its step may have ended the turn, to write something.
  if (!scan.release) return;
  const walk = scan.fetching;
  const isInTheWay = walk
    ? scan.readMs !== undefined && (log.isWanted || log.jobs.length)
    : log.isWanted && startMs - (scan.readMs ??= startMs) > LEAST_TURN_MS;
  if (scan.isOver || scan.isPaused || isInTheWay) {
    endTurn(scan);
    if (!(scan.isParked = scan.isPaused) && !scan.isOver) takeTurn(scan);
  } else if (walk) fetch(scan, walk);
  else goTo(scan, slice);
}

/** A read, as a sequence of its own: the scan goes on after a failure too, to give the chip back. */
interface Fetch extends Sequence<Library> {
  scan: Scan;
}

function fetch(scan: Scan, walk: Walk): void {
  const fetched = resumeAt(
    { owner: scan.owner, end: byName(failFetch), scan } as Partial<Fetch> as Fetch,
    takeFetched,
  );
  if (scan.owner.ended) fetched(fault("READ_ONLY"));
  else readChain(scan.owner, walk.chain, walk.ordinal!, fetched);
}

function failFetch(read: Fetch, error?: VarveError | null): void {
  holdIfLost(read.scan.owner, error!);
  endScan(read.scan, error!);
  goTo(read.scan, slice);
}

function takeFetched(read: Fetch, page: Page): void {
  const scan = read.scan;
  const walk = scan.fetching!;
  scan.fetching = undefined;
  scan.readMs = scan.owner.platform.uptime();
  try {
    if (!scan.isOver) takePage(scan, walk, page);
  } catch (error) {
    endScan(scan, error as VarveError);
  }
  goTo(scan, slice);
}
