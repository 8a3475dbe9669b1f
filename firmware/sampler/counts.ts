// Counts a logger's trouble in its store, which keeps the counts on the chip.
import type { Store, StreamOptions, Value } from "../api.ts";
import { channelKey, type StoreCount, StreamCount } from "./places.ts";
import { countsChanged, countsOf, leniently } from "../store/care.ts";

export type Append = (values: ArrayLike<Value>, timeMs: number) => unknown;

interface CountingStore extends Store {
  hasUnsavedCounts?: boolean;
}

/**
 * The live counts of a stream, or without a name those of the store. They have as many places as a stream has before its bad
 * values, which is enough for the store too.
 */
export function placesOf(store: Store, name?: string): number[] {
  const counts = countsOf(store, name);
  while (counts.length < StreamCount.BadValues) counts.push(0);
  return counts;
}

/**
 * A dead sensor must not cost a write of the map for each read. So only the first of a kind is saved at once, and the
 * others wait for `saveCounts`. Skipped samples never wait, because no row stands for them.
 */
export function count(
  store: CountingStore,
  name: string | undefined,
  place: StreamCount | StoreCount,
  more: number,
): void {
  if (!(more > 0)) return;
  if ((placesOf(store, name)[place] += more) === more || place === StreamCount.Skipped) countsChanged(store);
  else store.hasUnsavedCounts = true;
}

export function saveCounts(store: CountingStore): void {
  if (store.hasUnsavedCounts) countsChanged(store);
  store.hasUnsavedCounts = false;
}

/** Counts a bad value of the channel at that place, and returns the channel's name. */
export function countBadValue(store: Store, name: string, options: StreamOptions, at: number): string {
  const channel = Object.keys(options.channels!)[at];
  const counts = placesOf(store, name);
  const key = channelKey(channel);
  if (counts.indexOf(key) < 0) counts.push(key, 0);
  count(store, name, counts.indexOf(key) + 1, 1);
  return channel;
}

/** An `append` for what sensors give: a bad value costs only its own cell, which is missing and counted. */
export function checkedAppend(store: Store, name: string, options: StreamOptions): Append {
  if (!options.channels) return store.stream(name).append;
  return leniently(store, name, (at) => void countBadValue(store, name, options, at));
}
