// @module varve-boot public
// What a board runs at power-on: opens the store, starts the sensors, and keeps both going.
import { boardMachine } from "../hal/board-machine.ts";
import type { Done, VarveError } from "../hal/errors.ts";
import type { Flash } from "../hal/flash.ts";
import { byName } from "../hal/natives.ts";
import type { Platform } from "../hal/platform.ts";
import type { Store } from "./api.ts";
import { catchUncaught, HAS_ANSWERS } from "./sampler/answers.ts";
import { bound } from "./sampler/bound.ts";
import { PRINTABLE_BYTES } from "./sampler/faults.ts";
import { begin, inspect, type RunningLogger, start, stop } from "./sampler/keeper.ts";
import type { SampledStream } from "./sampler/state.ts";
import { HAS_SETUP, runSetup } from "./sampler/setup.ts";

/** The part of a board file that goes to the board. */
export interface Program {
  streams: Record<string, SampledStream>;
  /** The most that rows may take in RAM while they wait for the chip. */
  queueBytes?: number;
  /** The fixed offset of the board's own zone. */
  zoneMs?: number;
  /** Runs once in each boot, before any read. The place to set up buses and sensor modules. */
  setup?: () => void;
  /** For modules that must read the chip first. Each time the store has opened, sampling waits until it calls `next`. */
  prepare?: (store: Store, next: () => void) => void;
  /** Runs each time the store has opened: at power-on, after `varve clear`, and after a stall. */
  ready?: (store: Store) => void;
}

/** The global `varve`. */
export interface Logger {
  flash: Flash;
  streams: Program["streams"];
  /** Set while it logs. */
  store?: Store;
  /** Why the last attempt to open the store failed. Unset once one succeeds. */
  error?: VarveError | null;
  /** The latest error of this boot, by stream or `Origin`. */
  faults: Record<string, string>;
  /** Ends sampling and retries, and closes the store. After `done`, nothing uses the chip. */
  stop(done?: Done): void;
  /** Stops, then opens the store and samples again. `clear` consents to emptying the chip, on this attempt only. */
  start(clear?: boolean, done?: Done): void;
  /**
   * For the command, while the store is open: the live counts of a stream or of the store, then a sampler's period,
   * how far it is behind, and its unconfirmed rows. `willChange` has the counts saved soon.
   */
  inspect(
    name?: string,
    willChange?: boolean,
  ): [counts: number[], periodMs?: number, overdueMs?: number, unconfirmed?: number];
}

/** With a platform of the caller's, it never restarts the board. */
export function boot(flash: Flash, program: Program, given?: Platform): Logger {
  const logger = {
    platform: given || boardMachine(),
    program: program,
    flash: flash,
    streams: program.streams,
    faults: {},
    printable: PRINTABLE_BYTES,
  } as RunningLogger;
  logger.stop = bound(logger, byName(stop));
  logger.start = bound(logger, byName(start));
  logger.inspect = bound(logger, byName(inspect));
  if (HAS_ANSWERS) catchUncaught(logger);
  if (HAS_SETUP) runSetup(logger, program);
  begin(logger);
  return logger;
}
