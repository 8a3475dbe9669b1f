// Running out of RAM shows only on the board, and perhaps only once the chip is full. So the build estimates it.
import type { Board } from "./define.ts";
import type { LoadedBoard } from "./load.ts";

/** A line through the peaks in docs/benchmarks/interpreter.md, with a query during reclaim. In variables. */
const PEAK = { base: 1860, eachChannel: 140, eachChain: 335 };

/** A chain holds one stream's rows, or one rule's. */
function peakVariables(board: Board): number {
  let peak = PEAK.base;
  for (const { channels = {}, rules } of Object.values(board.streams)) {
    peak +=
      Object.keys(channels).length * PEAK.eachChannel + (1 + (rules?.ranges.length ?? 0)) * PEAK.eachChain;
  }
  return peak;
}

export function ramWarning({ board, target }: Pick<LoadedBoard, "board" | "target">): string | undefined {
  const peak = peakVariables(board);
  if (peak <= target.variables) return undefined;
  return (
    `varve: these streams may need about ${peak} variables on a full 1 Gbit NAND, and a ${target.title} has ` +
    `${target.variables}. A smaller chip or NOR needs fewer. To be safe, log fewer channels, streams or rules.`
  );
}
