// @module varve-wear-greedy cold
// One turn of levelling, as background work of the log.
import { type Done, fault } from "../../hal/errors.ts";
import { moveBlock } from "../blocks/move.ts";
import type { Log } from "../log/maintain/state.ts";
import { useChip } from "../queue/queue.ts";
import { after } from "../runtime/steps.ts";
import { chooseMove, type UseChip } from "./greedy.ts";
import type { Zones } from "./zones.ts";

/** Moves at most one block. It gives way when the store closes, or when rows wait for the block that it holds. */
export function takeTurn(log: Log, zones: Zones, done: Done): void {
  const isShort = (): boolean => log.free <= log.reserve + log.leave;

  const unlessNeeded: UseChip = (step, stepped) =>
    useChip(
      log,
      (next) =>
        log.closed || log.failure || (log.queuedBytes && isShort()) ? next(fault("FULL")) : step(next),
      stepped,
    );
  const finish: Done = (error) => {
    // The move's own erase earns it no further turn.
    zones.isDue = false;
    done(error && error.code === "FULL" ? null : error);
  };
  const move = (block?: number): void => {
    if (block === undefined || isShort()) finish();
    else moveBlock(log, block, unlessNeeded, finish);
  };
  // A chore may not end before it has been started.
  log.platform.later(() => chooseMove(log, zones, unlessNeeded, after(finish, move)), 0);
}
