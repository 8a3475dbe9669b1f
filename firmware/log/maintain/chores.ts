// @module varve-upkeep cold
// Starts background work, one piece at a time, in order of need.
import type { Done, VarveError } from "../../../hal/errors.ts";
import { chooseSpare, erasePlace, takesWorn } from "../../blocks/allocator.ts";
import { settle } from "../../blocks/chain.ts";
import { HAS_WEAR } from "../../blocks/levelled.ts";
import { moveBlock } from "../../blocks/move.ts";
import { hasRoom } from "../../blocks/table.ts";
import { markStale, type Place } from "../../blocks/volume.ts";
import {
  type Chain,
  ChainField,
  FIRST_LOG_CHAIN,
  isLogChain,
  JOURNAL_CHAIN,
  LogField,
} from "../../format/chain.ts";
import { Use } from "../../format/map.ts";
import { hold, useChip, wake } from "../../queue/queue.ts";
import { soon } from "../../runtime/steps.ts";
import { writeJournal } from "../write/journal.ts";
import { prepare } from "./bytes.ts";
import { expire } from "./expiry.ts";
import { buildIndex } from "./index-builder.ts";
import { reclaim } from "./reclaim.ts";
import { isShort, type Log } from "./state.ts";
import { HAS_STOP, judgeStops } from "./stop.ts";
import { chooseVictim, streamOf } from "./victim.ts";

/** Call it when `chore` is set, nothing is `working`, and the chip can be written. */
export function startChore(log: Log): void {
  log.working = true;
  soon(log, () => {
    log.chore = false;
    if (!chooseChore(log, (error) => endChore(log, true, error))) endChore(log, log.chore);
  });
}

function endChore(log: Log, mayBeMore: boolean, error?: VarveError | null): void {
  log.chore = mayBeMore;
  // A chore that the last job of a close has overtaken is refused, which is no fault.
  if (error && !log.ended) hold(log, error);
  log.working = log.indexing = undefined;
  wake(log);
}

/** An index waits for a query, with which it would share the RAM, but only until the next page. */
function needsIndex(log: Log, chain: Chain): boolean {
  const pages = chain[ChainField.Tail] - chain[ChainField.First];
  const leastPending = log.isWrittenOut
    ? pages > 1
      ? 1
      : Infinity
    : chain[LogField.FanOut] + +!!log.readers;
  return (
    chain[ChainField.Pending] >= leastPending &&
    chain[ChainField.Tail] === chain[ChainField.Head] &&
    hasRoom(log, chain, log.leave)
  );
}

/** Returns true if it has started something, which then calls `done`. */
function chooseChore(log: Log, done: Done): unknown {
  const chains = log.chains.filter((chain) => isLogChain(chain));
  const unindexed = chains.filter((chain) => chain[ChainField.Pending] && needsIndex(log, chain))[0];
  const victim = log.free < log.lowWater && (isShort(log) || !log.readers) && chooseVictim(log, chains);
  const spare = log.filling && !log.closed && chooseSpare(log, takesWorn(log.filling));
  if (HAS_STOP) judgeStops(log);

  if (unindexed) buildIndex(log, unindexed, 1, done);
  else if (log.streams.some((stream) => stream.keepMs && expire(log, stream, done))) return true;
  else if (victim) reclaim(log, victim, streamOf(log, victim), done as Done<unknown>);
  else if (log.weak !== undefined && !isShort(log)) refresh(log, log.weak, done);
  else if (log.isStale) saveMap(log, done);
  else if (spare && spare.page) eraseAhead(log, spare, done);
  else {
    return (
      (HAS_WEAR && log.level && log.level(done)) ||
      log.streams.some((stream) => stream.carrier && prepare(log, stream, done))
    );
  }
  return true;
}

function saveMap(log: Log, done: Done): void {
  useChip(log, (next) => (log.failure ? next() : settle(log, next)), done);
}

/** Keeps an erase out of some deadline's way. */
function eraseAhead(log: Log, spare: Place, done: Done): void {
  log.filling = undefined;
  useChip<boolean>(
    log,
    (next) => (log.failure || log.spares.indexOf(spare) < 0 ? next() : erasePlace(log, spare, next)),
    done as Done<unknown>,
  );
}

/** Writes a block's content anew, because one of its pages is near the limit of the chip's ECC. */
function refresh(log: Log, block: number, done: Done): void {
  // Negative for a block that is in no chain.
  const chainId = Math.floor((log.table[block] - Use.Chained) / log.blockCount);
  const finish: Done = (error) => {
    if (log.weak === block) log.weak = undefined;
    done(error && error.code === "FULL" ? null : error);
  };
  if (chainId >= FIRST_LOG_CHAIN)
    return moveBlock(log, block, (job, next) => useChip(log, job, next), finish);
  // The journal and the map are written afresh instead.
  const rewrite = (next: Done): void => {
    if (chainId === JOURNAL_CHAIN) return writeJournal(log, next);
    [log.map, log.anchor].forEach((place) => {
      if (!place || place.block !== block) return;
      place.page = log.map!.page = log.pagesPerBlock;
      markStale(log);
    });
    next();
  };
  useChip(log, rewrite, finish);
}
