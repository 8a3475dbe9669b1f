// What a store that is given up passes on to the one that is opened in its place.
import type { Store } from "../api.ts";
import { StreamField } from "../format/map.ts";
import { Row } from "../kernel/blocks.ts";
import { findStream } from "../log/read/catalog.ts";
import { saveCounts } from "../log/write/waiters.ts";
import type { LogStore } from "./log.ts";

/** The store's own counters, then for each stream its counters and its fields. */
export type Counters = number[][];

/** The stream's rows since its last confirmed one. Readings that a threshold has dropped count too. */
export function unconfirmedRows(store: Store, name: string): number {
  const stream = findStream((store as LogStore).log, name);
  const group = stream.carrier || stream;
  return group.lane[Row.Seq] - group.buffers.reduce((seq, buffer) => Math.max(seq, buffer.savedSeq), 0);
}

/** They hold what has happened since the map was last written, and nothing else of the store. */
export function countersOf(store: Store): Counters {
  const log = (store as LogStore).log;
  const counters = [log.counts];
  log.streams.forEach((stream) => counters.push(stream.counts, stream.fields));
  return counters;
}

/** Uses `counters` up. */
export function takeOver(store: Store, counters: Counters): void {
  const log = (store as LogStore).log;
  log.counts = counters.shift()!;
  log.streams.forEach((stream) => {
    if (!counters.length) return;
    stream.counts = counters.shift()!;
    stream.fields[StreamField.Dropped] = counters.shift()![StreamField.Dropped];
  });
  saveCounts(log);
}
