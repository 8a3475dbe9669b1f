// @module varve-setup cold optional
// Runs a board file's `setup`. If that throws, the board restarts after a pause that grows with each such boot.
import type { Store } from "../api.ts";
import { count, placesOf } from "./counts.ts";
import { say, type Reporter } from "./faults.ts";
import { Origin, StoreCount } from "./places.ts";
import { countsChanged, countsOf } from "../store/care.ts";

export const HAS_SETUP = true;

const FIRST_PAUSE_MS = 10000;
/** That makes the longest pause about six hours. */
const MOST_DOUBLINGS = 11;

/** A sensor that fails to start costs its own values, not the others'. */
export function runSetup(reporter: Reporter, program: { setup?: () => void }): void {
  try {
    if (program.setup) program.setup();
  } catch (error) {
    reporter.faults[Origin.Setup] = "" + error;
  }
}

/** Call it once in a boot. Returns the uptime at which the board should restart, if it should. */
export function countSetup(reporter: Reporter, store: Store): number | undefined {
  const platform = reporter.platform;
  const streak = countsOf(store)[StoreCount.SetupStreak] || 0;
  const thrown = reporter.faults[Origin.Setup];
  if (!thrown && !streak) return;
  placesOf(store)[StoreCount.SetupStreak] = thrown ? streak + 1 : 0;
  countsChanged(store);
  if (!thrown) return;
  count(store, undefined, StoreCount.FailedSetups, 1);
  // A restart does not empty the output buffer, so only the first of these boots may print.
  if (streak && !platform.printsFreely) reporter.printable = 0;
  say(reporter, thrown);
  return platform.restart && platform.uptime() + (FIRST_PAUSE_MS << Math.min(streak, MOST_DOUBLINGS));
}
