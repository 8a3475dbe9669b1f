// What the watch's service adds to a change of app, on the ARM interpreter.
import { buildBoard } from "../../board/build.ts";
import { loadBoard } from "../../board/load.ts";
import { WATCH_BOOT_FILE } from "../../board/watch.ts";
import { createChip } from "../../../hal/fake/chips.ts";
import { VirtualClock } from "../../../hal/fake/clock.ts";
import { MeteredBoard } from "../meter/board.ts";

const MINUTE_MS = 60_000;
/** The interpreter is no watch. It also keeps the handler of `kill`, so that that can be run without a `load()`. */
export const WATCH = `global.Bangle={on(){},setHRMPower(){},getStepCount:()=>0,isGPSOn(){}};E.getBattery=()=>50;
  void(E.on=(event,handler)=>{if(event=="kill")global.kill=handler})`;

export interface AppChange {
  /** In instructions: as the app starts; a second later; and as it is killed, with the store closed and open. */
  start: number;
  service: number;
  kill: number;
  killOpen: number;
  idleVariables: number;
}

export async function measureAppChange(): Promise<AppChange> {
  const files = await buildBoard(await loadBoard("banglejs2"));
  // The chip is there only for its clock.
  const chip = createChip("w25q80", new VirtualClock({ timeMs: Date.UTC(2026, 0) }));
  return MeteredBoard.run({ files, chip, size: "roomy", watchesHeap: true }, async (board) => {
    const costOf = async (code: string): Promise<number> =>
      (await board.measure(() => board.job(`${code};done()`))).instructions;
    const startApp = async (): Promise<number> => {
      await board.quietly(
        "clearTimeout();Modules.removeAllCached();delete global.varve;delete global.kill;delete global.setTime",
      );
      return costOf(`eval(require("Storage").read("${WATCH_BOOT_FILE}"))`);
    };
    await board.quietly(WATCH);
    const nothing = await costOf("");
    await startApp();
    await board.wait(5.5 * MINUTE_MS);
    const kill = await costOf("kill()");
    const start = await startApp();
    const service = (await board.measure(() => board.wait(2000))).instructions;
    await board.wait(9 * MINUTE_MS);
    const idleVariables = board.restingVariables;
    await board.job("varve.use(e=>done(e))");
    const killOpen = await costOf("kill()");
    return {
      start: start - nothing,
      service,
      kill: kill - nothing,
      killOpen: killOpen - nothing,
      idleVariables,
    };
  });
}
