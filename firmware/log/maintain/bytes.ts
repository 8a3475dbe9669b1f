// @module varve-bytes optional
// Gives a fast stream's chain its next block, and has the map say so, before a deadline depends on that.
import type { Done } from "../../../hal/errors.ts";
import { extendChain } from "../../blocks/allocator.ts";
import { openChain } from "../../blocks/chain.ts";
import { hasRoom, locate } from "../../blocks/table.ts";
import { ChainField } from "../../format/chain.ts";
import { useChip } from "../../queue/queue.ts";
import { after } from "../../runtime/steps.ts";
import { isFast } from "../write/bytes.ts";
import type { LogStream } from "../write/state.ts";
import type { Log } from "./state.ts";

/** Returns true if it has started to, and then calls `done`. */
export function prepare(log: Log, stream: LogStream, done: Done): boolean {
  const chain = stream.carrier!.buffers[0].chain;
  const needsBlock = (): boolean => locate(log, chain, chain[ChainField.Head]) < 0;
  const isWanted = (): boolean => hasRoom(log, chain, log.leave) && (!chain[ChainField.Open] || needsBlock());
  if (log.closed || !isFast(log, stream.deadlineMs!) || !isWanted()) return false;

  const job = (next: Done): void => {
    const announce = (): void => openChain(log, chain, next);
    if (log.failure || !isWanted()) next();
    else if (needsBlock()) extendChain(log, chain, log.leave, after(next, announce));
    else announce();
  };
  useChip(log, job, (error) => done(error && error.code === "FULL" ? null : error));
  return true;
}
