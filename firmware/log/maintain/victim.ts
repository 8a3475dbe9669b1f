// @module varve-upkeep cold
// Decides which chain gives up a block.
import type { Volume } from "../../blocks/volume.ts";
import { type Chain, ChainField, holdsRollUps, LogField } from "../../format/chain.ts";
import { StreamField, WhenFull } from "../../format/map.ts";
import type { LogStream } from "../write/state.ts";
import type { Log } from "./state.ts";

/** Roll-ups are merged once they hold one block in so many. */
const ROLL_UP_SHARES = 16;

/** A chain of a higher rank goes first. Within a rank, the longest does. */
const enum Rank {
  FewRollUps,
  Rows,
  ManyRollUps,
  /** Added for a block that is partly done, once its roll-ups have taken a block of their own. */
  Begun,
}

export function streamOf(log: Log, chain: Chain): LogStream {
  return log.streams.filter((stream) => stream.fields[StreamField.Id] === chain[LogField.Stream])[0];
}

export function wholeBlocks(volume: Volume, chain: Chain): number {
  const pagesPerBlock = volume.pagesPerBlock;
  return (
    Math.floor(chain[ChainField.Tail] / pagesPerBlock) - Math.floor(chain[ChainField.First] / pagesPerBlock)
  );
}

/** @inline */
export const stopsWhenFull = (stream: LogStream): boolean =>
  stream.fields[StreamField.WhenFull] === WhenFull.Stop;

export function chooseVictim(log: Log, chains: Chain[]): Chain | undefined {
  // One is being filled.
  let rollUpBlocks = 1;
  let victim: Chain | undefined;
  let bestRank = -1;
  let mostBlocks = 0;
  chains.forEach((chain) => (rollUpBlocks += holdsRollUps(chain) && wholeBlocks(log, chain)));
  chains.forEach((chain) => {
    const blocks = wholeBlocks(log, chain);
    let rank = Rank.Rows;
    if (holdsRollUps(chain))
      rank = rollUpBlocks < log.blockCount / ROLL_UP_SHARES ? Rank.FewRollUps : Rank.ManyRollUps;
    else if (stopsWhenFull(streamOf(log, chain))) return;
    if (chain[ChainField.First] % log.pagesPerBlock && log.free < log.reserve + log.leave) rank += Rank.Begun;
    if (blocks && (rank > bestRank || (rank === bestRank && blocks > mostBlocks))) {
      bestRank = rank;
      mostBlocks = blocks;
      victim = chain;
    }
  });
  return victim;
}
