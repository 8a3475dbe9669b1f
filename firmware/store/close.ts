// @module varve-upkeep cold
// Closes a store: writes everything out, so that the next mount has nothing to recover.
import type { Done } from "../../hal/errors.ts";
import { settle } from "../blocks/chain.ts";
import { trim } from "../blocks/table.ts";
import { markStale } from "../blocks/volume.ts";
import { ChainField, hasPages } from "../format/chain.ts";
import { writesPlain } from "../log/write/coding.ts";
import { journalOf, writeJournal } from "../log/write/journal.ts";
import { closePage } from "../log/write/pages.ts";
import { seal } from "../log/write/plain.ts";
import { closeLane, confirm } from "../log/write/waiters.ts";
import { report, inBackground, type Release, tell, wake } from "../queue/queue.ts";
import { after, soon } from "../runtime/steps.ts";
import type { Log } from "./log.ts";

const POLL_MS = 20;

/** Refuses appends from now on, and ends the timer that would write the counters. */
export function shut(log: Log): void {
  if (log.countTimer) {
    log.platform.cancel(log.countTimer);
    log.countTimer = undefined;
    markStale(log);
  }
  if (!log.readOnly) log.platform.onClockSet = undefined;
  log.closed = true;
  log.streams.forEach((stream) => closeLane(log, stream));
}

/** The chip is no longer the log's. */
export function end(log: Log): void {
  if (log.retryTimer && log.retryTimer !== true) log.platform.cancel(log.retryTimer);
  log.retryTimer = undefined;
  log.readOnly = log.ended = true;
  log.working = false;
}

function lastJob(log: Log, release: Release, done?: Done): void {
  const journal = journalOf(log);
  const finish: Done = (error) => {
    end(log);
    confirm(log, error || undefined);
    log.flash.sleep();
    release();
    if (done) tell(log, done, error);
    else if (error) report(log, error);
  };
  const closeChains = (): void => {
    log.chains.forEach((chain) => {
      if (chain[ChainField.Open]) markStale(log);
      chain[ChainField.Open] = 0;
    });
    settle(log, finish);
  };
  if (log.failure || log.readOnly) return finish(log.failure);
  // Pages for which the chip has no room stay in the journal.
  if (log.queuedBytes) return writeJournal(log, after(finish, closeChains));
  if (hasPages(journal)) {
    const blockEnd = Math.ceil(journal[ChainField.Head] / log.pagesPerBlock) * log.pagesPerBlock;
    trim(log, journal, (journal[ChainField.Head] = journal[ChainField.Tail] = blockEnd));
  }
  closeChains();
}

/** Has the pages written one by one, from that of the buffer `at` on. All at once, they would take twice the RAM. */
function closeFrom(log: Log, at: number, done?: Done): void {
  const buffer = !log.readOnly && log.buffers[at];
  if (buffer) {
    if (writesPlain(log)) seal(log, buffer);
    closePage(log, buffer);
  } else log.chore = log.isWrittenOut = true;
  log.onRest = () => {
    if (buffer) return closeFrom(log, at + 1, done);
    // No chore starts after this, not even one that a query's end asks for.
    log.working = true;
    inBackground(log, (release) => lastJob(log, release, done));
  };
  wake(log);
}

export function close(log: Log, done?: Done): void {
  if (log.closed) {
    // A second call ends after the first.
    if (log.ended) soon(log, () => done && tell(log, done));
    else log.platform.later(() => close(log, done), POLL_MS);
    return;
  }
  shut(log);
  soon(log, () => closeFrom(log, 0, done));
}
