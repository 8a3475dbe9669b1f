// What each place means among the counts that a store keeps for the logger. They are on the chip: never move one.
import { E } from "../../hal/natives.ts";

/** A list may stop short, and the places past its end are 0. */
export const enum StreamCount {
  /** Samples that were due and never read. */
  Skipped,
  FailedReads,
  /** Rows that were in RAM when a stalled store was given up. */
  Lost,
  /** The `Seen` places hold what each count was when a person last acknowledged it. Only the host writes them. */
  SeenSkipped,
  SeenFailedReads,
  SeenLost,
  SeenBadValues,
  SeenDropped,
  SeenLate,
  /** From here on there are pairs: a channel's key, and its count of bad values. */
  BadValues,
}

export const enum StoreCount {
  OutOfMemory,
  /** Boots in which free memory ran low. */
  LowMemory,
  Stalls,
  FailedSetups,
  /** Those that the logger made itself. */
  Restarts,
  /** The boots in a row, up to this one, in which `setup` has failed. */
  SetupStreak,
  SeenOutOfMemory,
  SeenLowMemory,
  SeenStalls,
  SeenFailedSetups,
}

/** The keys of the logger's `faults` that are not streams. No stream's name is only digits. */
export const enum Origin {
  Setup,
  Ready,
  Store,
}

/** It stays the same when channels are reordered. It is negative, so that no count can be taken for one. */
export function channelKey(name: string): number {
  return ~(E.CRC32(name) >>> 8);
}

/** How a stream's fault begins when it is a bad value. The channel's name follows. */
export const BAD_VALUE = "bad value of ";
