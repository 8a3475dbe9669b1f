// Running out of RAM shows only on the board, and perhaps only once the chip is full. So the build estimates it.
import { createChip } from "../../hal/fake/chips.ts";
import { VirtualClock } from "../../hal/fake/clock.ts";
import type { StorageFile } from "../build/storage-file.ts";
import { withArticle } from "../cli/words.ts";
import type { Board } from "./define.ts";
import type { LoadedBoard } from "./load.ts";
import { moduleVariables } from "./module-ram.ts";
import { chipOptions } from "./wiring.ts";

const VARIABLE_BYTES = 13;
/** Fitted to the peaks of `varve bench interpreter`, with a query during reclaim, less the chip's part. In variables. */
const PEAK = { base: 1236, eachStream: 177, eachChannel: 42, eachRule: 163 };
/** The pages in RAM beside the one of each stream, and what the table of blocks takes for each block. */
const CHIP = { pages: 2, blockBytes: 2 };
/** With fewer blocks than this, reclaim does not wait for a query, so both are in RAM at once. */
const SMALL_CHIP = { blocks: 128, variables: 360 };

function loggerVariables(board: Board): number {
  const { blockCount: used = Infinity, ...options } = chipOptions(board);
  const chip = createChip(board.flash.chip, new VirtualClock(), options);
  const blockCount = Math.min(used, chip.blockCount);
  const page = chip.pageBytes / VARIABLE_BYTES;
  let peak = PEAK.base + CHIP.pages * page + (CHIP.blockBytes * blockCount) / VARIABLE_BYTES;
  if (blockCount < SMALL_CHIP.blocks) peak += SMALL_CHIP.variables;
  for (const { channels = {}, rules } of Object.values(board.streams)) {
    peak += PEAK.eachStream + page + Object.keys(channels).length * PEAK.eachChannel;
    peak += (rules?.ranges.length ?? 0) * PEAK.eachRule;
  }
  return Math.round(peak);
}

/** Among `files`, those that are neither Varve's nor run at boot are sensor modules. */
export function ramWarning(
  { board, target }: Pick<LoadedBoard, "board" | "target">,
  files: StorageFile[] = [],
): string | undefined {
  const sensors = files.filter(({ name }) => !/^(varve\b|\.)/.test(name));
  const modules = sensors.reduce((sum, { code }) => sum + moduleVariables(code), 0);
  const peak = loggerVariables(board) + modules;
  if (peak <= target.variables) return undefined;
  const share = modules ? `, ${modules} of them for ${sensors.map(({ name }) => name).join(", ")}` : "";
  return (
    `varve: this may need about ${peak} variables on a full ${board.flash.chip}${share}, and ${withArticle(target.title)} has ` +
    `${target.variables}. To be safe, log fewer channels, streams or rules, or use a chip with smaller pages.`
  );
}
