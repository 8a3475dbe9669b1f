// @module varve-stop optional
// `whenFull: "stop"`: a stream that gives up no block, and so must be told to take no more.
import { markStale } from "../../blocks/volume.ts";
import { ChainField, holdsRollUps, isLogChain, RowsField } from "../../format/chain.ts";
import { StreamField } from "../../format/map.ts";
import { closeLane } from "../write/waiters.ts";
import type { Log } from "./state.ts";
import { stopsWhenFull, streamOf, wholeBlocks } from "./victim.ts";

export const HAS_STOP = true;

/** What a chain needs to go on for ever: a block to fill, one to roll up, and two for the roll-ups to do the same. */
const WORKING_BLOCKS = 4;

/** Such a stream stops before other chains would lack the blocks to go on, or when a shorter one would give way to it. */
export function judgeStops(log: Log): void {
  if (!log.streams.some((stream) => stream.tag && stopsWhenFull(stream))) return;
  let spare = log.free - log.lowWater;
  let longest = 0;
  log.chains.forEach((chain) => {
    if (!isLogChain(chain) || holdsRollUps(chain)) return;
    const blocks = wholeBlocks(log, chain);
    const rollUps = log.chains[chain[ChainField.Id] + 1];
    // Each rule of a stream that stops may need one more block, for its rows that are in RAM.
    if (stopsWhenFull(streamOf(log, chain))) spare -= chain[RowsField.Rule] ? 1 : 0;
    else {
      spare += blocks + (rollUps ? wholeBlocks(log, rollUps) : 0) - WORKING_BLOCKS;
      longest = Math.max(longest, blocks);
    }
  });
  log.buffers.forEach((buffer) => {
    const stream = buffer.stream;
    if (!stopsWhenFull(stream)) return;
    if (spare < 0 || (log.free < log.lowWater && wholeBlocks(log, buffer.chain) >= longest)) {
      if (!stream.fields[StreamField.Full]) markStale(log);
      stream.fields[StreamField.Full] = 1;
      closeLane(log, stream);
    } else if (log.free > log.lowWater) stream.fields[StreamField.Full] = 0;
  });
}
