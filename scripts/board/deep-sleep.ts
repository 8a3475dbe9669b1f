// Whether a board stops its clocks between readings. A Pico or WiFi draws 11 mA unless it is told to.
import { bundleBoard } from "./bundle.ts";
import type { Board, TargetName } from "./define.ts";
import type { LoadedBoard } from "./load.ts";

/** The other boards sleep as deeply as they can by themselves. */
const ON_REQUEST: TargetName[] = ["PICO_R1_3", "ESPRUINOWIFI"];
/** In deep sleep a serial port receives nothing, and PWM stops. A WiFi's radio is behind a serial port. */
const NEEDS_CLOCKS = /\b(Serial\d?|Wifi|EspruinoWiFi|analogWrite|varve-net)\b/;

export const sleepsOnRequest = ({ target }: Board): boolean => ON_REQUEST.includes(target);

type BoardFile = Pick<LoadedBoard, "board" | "path">;

export async function deepSleeps({ board, path }: BoardFile): Promise<boolean> {
  if (!sleepsOnRequest(board)) return false;
  if (board.deepSleep !== undefined) return board.deepSleep;
  const code = await bundleBoard(path, { entryPoints: [path], minifyWhitespace: true });
  return !board.net && !NEEDS_CLOCKS.test(code);
}

/** It runs before `setup`, which can undo it. A Linux build lacks the function. */
export const sleepCode = async (file: BoardFile): Promise<string> =>
  (await deepSleeps(file)) ? "if (global.setDeepSleep) setDeepSleep(1);" : "";
