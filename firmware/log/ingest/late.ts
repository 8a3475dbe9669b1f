// @module varve-late optional
// `dropLate`: refuses a request on arrival if the pages ahead of it leave no time to meet its deadline.
import type { Writer } from "../write/state.ts";

export const HAS_LATE = true;

export function isTooLate(log: Writer, bytes: number, allowedMs: number): boolean {
  const pages = Math.floor((log.queuedBytes + bytes) / log.roomBytes) + 1;
  return allowedMs > 0 && (!!log.failure || pages * log.writeMs > allowedMs);
}
