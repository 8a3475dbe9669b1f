// @module varve-replay optional public
// What the watch's service needs of the logger's insides. The service is built apart, and knows only these names.
import type { Store, Value } from "../api.ts";
import { count, saveCounts } from "../sampler/counts.ts";
import type { StreamCount } from "../sampler/places.ts";
import { stopSampler } from "../sampler/sampler.ts";
import type { SampledStore } from "../sampler/state.ts";

/** Ends a stream's sampler before its first read, and gives its way in: that judges and counts each value. */
export function takeOver(store: Store, name: string): (values: ArrayLike<Value>, timeMs: number) => unknown {
  const samplers = (store as SampledStore).samplers;
  const sampler = samplers[name];
  stopSampler(sampler);
  delete samplers[name];
  return sampler.append;
}

export function addCount(store: Store, name: string, place: StreamCount, more: number): void {
  count(store, name, place, more);
}

/** Has the next flush write every count. */
export function keepCounts(store: Store): void {
  saveCounts(store);
}
