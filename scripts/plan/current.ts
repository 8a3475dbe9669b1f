// What a board itself draws, beside its chip.
import { parseDuration } from "../../firmware/runtime/duration.ts";
import { deepSleeps, sleepsOnRequest } from "../board/deep-sleep.ts";
import type { TargetName } from "../board/define.ts";
import type { LoadedBoard } from "../board/load.ts";

interface Draw {
  restMa: number;
  /** While it runs JavaScript. */
  runMa: number;
  /** What it is doing at rest. */
  state: string;
}

/** Espruino's published figures; the ESP32's is the least that its datasheet gives at 240 MHz without the radio. */
const NRF52: Draw = { restMa: 0.02, runMa: 5, state: "asleep and advertising" };
const STM32: Draw = { restMa: 11, runMa: 32, state: "without deep sleep" };
const STM32_DEEP: Draw = { restMa: 0.02, runMa: 32, state: "in deep sleep" };
const DRAWS: Partial<Record<TargetName, Draw>> = {
  PUCKJS: NRF52,
  MDBT42Q: NRF52,
  JOLTJS: NRF52,
  PIXLJS: { ...NRF52, restMa: 0.216, state: "asleep with its display on" },
  ESP32: { restMa: 30, runMa: 30, state: "awake with its radio off" },
};

/** Rough times of the logger's own code, from its counts of instructions. No board has been measured. */
const AWAKE_MS = { sample: 3, page: 30 };

export interface BoardCurrent {
  state: string;
  restMicroamps: number;
  /** Its average, when so many pages are written each second. */
  microamps(pagesPerSecond: number): number;
}

/** Nothing if the target has no published figure. */
export async function boardCurrent({ board, path }: LoadedBoard): Promise<BoardCurrent | undefined> {
  const sleeps = await deepSleeps({ board, path });
  const draw = sleeps ? STM32_DEEP : sleepsOnRequest(board) ? STM32 : DRAWS[board.target];
  if (!draw) return undefined;
  const samplesPerSecond = Object.values(board.streams).reduce(
    (sum, { every }) => sum + 1000 / parseDuration(every),
    0,
  );
  return {
    state: draw.state,
    restMicroamps: 1000 * draw.restMa,
    microamps(pagesPerSecond) {
      const awake = Math.min(1, (samplesPerSecond * AWAKE_MS.sample + pagesPerSecond * AWAKE_MS.page) / 1000);
      return 1000 * (draw.restMa + awake * (draw.runMa - draw.restMa));
    },
  };
}
