// What a board's own program needs of its store beyond the public calls, to look after it for years.
import type { Store, Value } from "../api.ts";
import { appender, type OnBadValue } from "../log/ingest/append.ts";
import { findStream } from "../log/read/catalog.ts";
import { saveCounts } from "../log/write/waiters.ts";
import { inBackground } from "../queue/queue.ts";
import { end, shut } from "./close.ts";
import type { Log, LogStore } from "./log.ts";

/** @inline */
const logOf = (store: Store): Log => (store as LogStore).log;

/** The counters of a stream, or of the store: whole numbers that the map keeps. The list may grow, but has no holes. */
export function countsOf(store: Store, name?: string): number[] {
  return (name ? findStream(logOf(store), name) : logOf(store)).counts;
}

/** Has the counters written soon. @inline */
export const countsChanged = (store: Store): void => saveCounts(logOf(store));

/** An `append` that stores a bad value as missing, and tells `onBad` its channel. */
export function leniently(
  store: Store,
  name: string,
  onBad: OnBadValue,
): (values: ArrayLike<Value>, timeMs: number) => boolean {
  return appender(logOf(store), findStream(logOf(store), name), onBad);
}

/** Calls `task` when the queue next gives background work a turn. It never does if a job has died. */
export function whenServed(store: Store, task: () => void): void {
  inBackground(logOf(store), (release) => {
    release();
    task();
  });
}

/** Gives up a store whose job has died, as a power cut would. The chip may then be opened again. */
export function abandon(store: Store): void {
  shut(logOf(store));
  end(logOf(store));
  logOf(store).busy = true;
}
