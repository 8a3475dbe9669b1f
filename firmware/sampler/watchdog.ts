// @module varve-watchdog optional public
// The last resort: the processor's own watchdog reboots a board whose logger has shown no life.
import type { Logger } from "../boot.ts";
import type { RunningLogger } from "./keeper.ts";

declare const E: {
  enableWatchdog(seconds: number, kicksItself?: boolean): void;
  kickWatchdog(): void;
  on(event: "kill", listener: () => void): void;
};

export const HAS_WATCHDOG = true;

/** An STM32 counts to 26 at most. */
const TIMEOUT_SECONDS = 20;
const KICK_MS = 5000;

/** Espruino then kicks it whenever no JavaScript runs. */
function watchForHangsOnly(): void {
  E.enableWatchdog(TIMEOUT_SECONDS);
}

/** Starts the logger with `begin`, under the watchdog. */
export function guard(begin: () => Logger): Logger {
  watchForHangsOnly();
  const logger = begin() as RunningLogger;
  // Nothing can switch it off again, and it must not bite in the middle of an upload.
  E.on("kill", watchForHangsOnly);
  E.enableWatchdog(TIMEOUT_SECONDS, false);
  setInterval(() => {
    if (logger.platform.uptime() < logger.lifeDueMs!) E.kickWatchdog();
  }, KICK_MS);
  return logger;
}
