// The rig that the log's tests share with the benchmarks, and a medium that suits tests.
import { CountingFlash } from "../../../scripts/bench/piyas/counting-flash.ts";
import type { Medium } from "../../../scripts/bench/piyas/rig.ts";

export { DAY_MS as DAY, HOUR_MS as HOUR } from "../../../firmware/format/time.ts";
export { chip, type Medium, Rig, START_MS } from "../../../scripts/bench/piyas/rig.ts";

/** Far smaller than any real NAND, so that a few thousand rows lap it. */
export const tinyNand =
  (blockCount: number, pagesPerBlock = 8, pageBytes = 512): Medium =>
  (clock) =>
    new CountingFlash(clock, pageBytes, pagesPerBlock, blockCount);
