// A board whose firmware runs in Node, behind a console that knows the Espruino calls that Varve's tools make.
import { inspect } from "node:util";
import { createContext, runInContext } from "node:vm";
import type { ControlledLogger, ControlledProgram } from "../../firmware/control/api.ts";
import { boot as bootControlled } from "../../firmware/control/control.ts";
import * as link from "../../firmware/link/link.ts";
import { Breach, type Chip } from "../../hal/fake/chips.ts";
import type { VirtualClock } from "../../hal/fake/clock.ts";
import { E } from "../../hal/natives.ts";
import { TARGETS } from "../board/targets.ts";
import { MINIMUM_FIRMWARE } from "../build/storage-file.ts";
import { NODE_BOARD } from "../deploy/identify.ts";
import { consoleLock } from "./console-lock.ts";
import { lineEditor } from "./line-editor.ts";
import type { VirtualBoard } from "./server.ts";

const TICK_MS = 5;
const LINE_LIMIT_MS = 2000;

interface NodeBoard extends VirtualBoard {
  logger?: ControlledLogger;
  /** Switches it off without closing the store. */
  halt(): void;
}

interface NodeBoardOptions {
  password?: string;
  /** The default suits any board file, and takes the program's `prepare` for itself. */
  boot?: typeof bootControlled;
}

/** The chip's clock must be virtual, and is kept at real time. Without a program, Varve is not installed. */
export function startNodeBoard(
  chip: Chip,
  program?: ControlledProgram,
  { password, boot = bootControlled }: NodeBoardOptions = {},
): NodeBoard {
  const clock = chip.clock as VirtualClock;
  const write = (text: string): void => board.onData?.(text);
  const print = (...values: unknown[]): void => write(values.join(" ") + "\r\n");
  let fail: (error: unknown) => void;
  let end: () => void;
  const ended = new Promise<void>((resolve, reject) => ([end, fail] = [resolve, reject]));

  /** As on a board, a throw costs only the code that threw. A breach of the chip's rules is never let pass. */
  function guarded(task: () => void): void {
    try {
      task();
    } catch (error) {
      if (error instanceof Breach) fail(error);
      print(`Uncaught ${error}`);
    }
  }

  const logger = program && boot(chip.connect(), program, clock);
  const pins = Object.values(TARGETS).flatMap((target) => target.pins);
  const globals = createContext({
    ...Object.fromEntries(pins.map((pin) => [pin, chip.cs])),
    ...{ SPI1: chip.spi, SPI2: chip.spi, SPI3: chip.spi, USB: { write } },
    ...{ Uint8Array, Float64Array, atob, btoa, print, console: { log: print }, varve: logger },
    E: { ...E, getConsole: () => "USB", getErrorFlags: () => [], lockConsole: () => lock.lock() },
    process: { version: MINIMUM_FIRMWARE, env: { BOARD: NODE_BOARD } },
    Modules: { removeCached() {} },
    require(name: string) {
      if (name !== "varve-link") throw new Error(`Module "${name}" not found`);
      return link;
    },
    getSerial: () => "virtual",
    getTime: () => (clock.now() + (clock.uptime() % 1)) / 1000,
    setTime: (seconds: number) => clock.setClock(Math.round(seconds * 1000)),
    setTimeout: (task: () => void, delayMs = 0) => clock.later(task, delayMs),
    clearTimeout: (timer: unknown) => clock.cancel(timer),
  });
  runInContext("var global = this", globals);

  let tickMs = performance.now();
  const ticker = setInterval(
    () => guarded(() => clock.advance(-tickMs + (tickMs = performance.now()))),
    TICK_MS,
  );
  const editor = lineEditor((line, echoes) =>
    guarded(() => {
      const value: unknown = runInContext(line, globals, { timeout: LINE_LIMIT_MS });
      if (echoes) write(`=${inspect(value)}\r\n>`);
    }),
  );
  const lock = consoleLock(password, editor, write);
  const board: NodeBoard = {
    logger,
    ended,
    write: lock.write,
    hangUp: lock.lock,
    halt() {
      clearInterval(ticker);
      end();
    },
    async stop() {
      if (logger) guarded(() => clock.wait(logger.stop));
      board.halt();
    },
  };
  return board;
}
