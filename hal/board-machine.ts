// What a logger needs of the real interpreter, beyond its clock and timers. Other platforms do without.
import { boardPlatform } from "./board-platform.ts";
import type { Platform } from "./platform.ts";

interface Process {
  memory(): { free: number };
  on(event: "uncaughtException", listener: (error?: Error) => void): void;
}

// Espruino's own. They are named only inside functions, so that the host can import this file.
declare const E: { on(event: "errorFlag", listener: (flags: string[]) => void): void };
declare const global: { __FILE__?: string; USB?: unknown };
declare const process: Process;
declare const getTime: () => number;
declare const setInterval: <Given>(task: (given: Given) => void, periodMs: number, given: Given) => unknown;
declare const load: (file?: string) => void;
declare const clearTimeout: () => void;
declare const clearWatch: () => void;

const BOOT_FILE = ".bootcde";

export interface Machine extends Platform {
  /** The wall clock, without the cost of a JavaScript call. It comes with `repeat`. */
  seconds?: () => number;
  /** Runs `task` at each period until it is cancelled. Runs that are late are all made up for, one after another. */
  repeat?<Given>(task: (given: Given) => void, periodMs: number, given: Given): unknown;
  /** Empties RAM and runs the program again. The clock keeps its time. */
  restart?(file?: string): void;
  /** `task` is given `given`, where there is `restart`. */
  later(task: (given?: string) => void, delayMs: number, given?: string): unknown;
  /** This boot is the restart after memory ran out. */
  hasRunOut?: boolean;
  /** What it prints always leaves, or is thrown away. A USB port that nobody reads stops the board instead. */
  printsFreely?: boolean;
  process?: Process;
}

/**
 * Out of memory, Espruino drops the code that is running and every timer that is due, so nothing in RAM can be
 * trusted or saved. This may have only a dozen variables to run in. A file given to `load` is named in `__FILE__`
 * afterwards, which is how the next boot knows.
 * @resident
 */
function restartIfRunOut(flags: string[]): void {
  if (flags.indexOf("MEMORY") < 0) return;
  clearTimeout();
  clearWatch();
  load(BOOT_FILE);
}

/**
 * Restarts as if memory had run out, unless the handle is cancelled first. No JavaScript has to run for that, so it works
 * with too little memory even for the listener above.
 */
export function restartLater(machine: Machine, delayMs: number): unknown {
  return machine.restart && machine.later(machine.restart, delayMs, BOOT_FILE);
}

export function boardMachine(): Machine {
  const machine: Machine = boardPlatform();
  machine.seconds = getTime;
  machine.repeat = setInterval;
  machine.restart = load;
  machine.process = process;
  if (global.__FILE__ === BOOT_FILE) machine.hasRunOut = true;
  if (!global.USB) machine.printsFreely = true;
  E.on("errorFlag", restartIfRunOut);
  return machine;
}
