// @module varve-align cold optional
// Keeps a stream's reads on the clock's round times.
import { made, type Named } from "../../hal/natives.ts";
import type { Sampler } from "./state.ts";

export const HAS_ALIGN = true;

/** Makes the next read due at the first round time from now on. Periods count from midnight of 1970 in `zoneMs`. */
export function alignSchedule(sampler: Sampler): void {
  const zoneMs = sampler.owner.program.zoneMs || 0;
  const periods = Math.ceil((sampler.owner.platform.now() + zoneMs) / sampler.periodMs);
  sampler.timeMs = (periods - 1) * sampler.periodMs - zoneMs;
}

/**
 * Calls `follow` whenever the clock is set, because a round time may then come before the read that is due.
 * @uncompressed
 */
export function watchClock(sampler: Sampler, follow: Named<(sampler: Sampler) => void>): void {
  const platform = sampler.owner.platform;
  const before = platform.onClockSet;
  platform.onClockSet = (shiftMs) => {
    if (before) before(shiftMs);
    if (sampler.timer) made(follow)(sampler);
  };
}
