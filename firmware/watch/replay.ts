// @module varve-replay optional public
// What the watch's service needs of the logger's insides. The service is built apart, and knows only these names.
import type { Store, Value } from "../api.ts";
import type { StreamCount } from "../sampler/places.ts";
import { countsChanged, countsOf } from "../store/care.ts";

/** Gives the stream's way in for rows that were read earlier. */
export function takeOver(store: Store, name: string): (values: ArrayLike<Value>, timeMs: number) => unknown {
  return store.stream(name).append;
}

export function addCount(store: Store, name: string, place: StreamCount, more: number): void {
  const counts = countsOf(store, name);
  while (counts.length <= place) counts.push(0);
  counts[place] += more;
  countsChanged(store);
}
