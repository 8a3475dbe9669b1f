// What the service knows of the store, whether or not the code that opens it is loaded.
import type { Done, VarveError } from "../../hal/errors.ts";
import type { Platform } from "../../hal/platform.ts";
import type { Store } from "../api.ts";
import type { Logger } from "../boot.ts";
import type { Parts } from "./api.ts";
import type { Intake } from "./drain.ts";
import type { Spool } from "./spool.ts";
import type { Timers } from "./timers.ts";

export const enum State {
  Closed,
  /** Mounting, and then draining the spool. */
  Opening,
  Open,
  Closing,
}

export interface Keeper {
  parts: Parts;
  platform: Platform;
  spool: Spool;
  /** Moves the rows that are in RAM to the spool. */
  save(): void;
  /** Told of each change of state. */
  changed(error?: VarveError | null): void;
  state: State;
  /** The store's number for this boot, or 0 until it has been opened in it. */
  boot: number;
  /** The watch has restarted since the spool was last drained. */
  owesBoot: boolean;
  /** The uptime until which an open store stays so. */
  leaseMs: number;
  /** They are told when the opening or closing that is under way ends. */
  waiters: Done<Store>[];
  /** These exist unless it is closed. */
  timers?: Timers;
  logger?: Logger;
  intake?: Intake;
}
