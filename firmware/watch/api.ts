// What the build gives the watch's service, and what apps see of it. docs/internal.md is the manual.
import type { Done, VarveError } from "../../hal/errors.ts";
import type { Flash } from "../../hal/flash.ts";
import type { Platform } from "../../hal/platform.ts";
import type { Storage } from "../../hal/storage.ts";
import type { Store } from "../api.ts";
import type { Logger, Program } from "../boot.ts";
import type { Reading } from "../sampler/sampler.ts";

/** A stream as the build has worked it out, so that the watch need not at each change of app. */
export interface Plan {
  name: string;
  /** Changes with the stream's name, channels, units and steps. */
  key: number;
  /** One for each channel. */
  steps: number[];
  /** 0 if it is not sampled. */
  periodMs: number;
  /** Where round times begin, if it is sampled at those. */
  alignMs?: number;
  /** Absent if it has none. */
  deadlineMs?: number;
}

/** Everything that the service reaches outside itself. */
export interface Parts {
  program: Program;
  plans: Plan[];
  /** Changes with `plans`. */
  stamp: number;
  /** Loads the logger's modules and starts them. */
  boot(program: Program, platform: Platform, watch: (flash: Flash) => Flash): Logger;
  replay(): typeof import("./replay.ts");
  /** Loads the code that does that. */
  keeping(): typeof import("./keeper.ts");
  /** Gives back the RAM that all of these take. */
  unload(): void;
  platform?: Platform;
  storage?: Storage;
}

/** The global `varve` on a watch. While the store is open, it also has all that a `Logger` has. */
export interface Service {
  streams: Program["streams"];
  /** Reading this opens the store, which blocks. It closes again once nothing has used it for a while. */
  readonly store?: Store;
  /** Opens the store without blocking. */
  use(done: Done<Store>): void;
  /** Logs one row, at `time` or else now, without opening the store. Returns false if it was refused. */
  append(stream: string, values: Reading, time?: number): boolean;
  /** A few small values for the board file's own use, which outlive a change of app but not a restart. */
  kept: Record<string, number | string | boolean | undefined>;
  /** Why the last attempt to open the store failed. Unset once one succeeds. */
  error?: VarveError | null;
  /** The latest error in this app, by stream or `Origin`. */
  faults: Record<string, string>;
  stop: Logger["stop"];
  start: Logger["start"];
}
