// @module varve-upkeep cold
// Frees the clock corrections that no stored time needs any more.
import { Fix } from "../../format/map.ts";
import type { Series } from "../read/state.ts";

/**
 * The stream's rows from `firstSeq` to `lastSeq` have been dropped, or rolled up with their true times. A correction that
 * starts before them stays, as its first rows may have been rolled up before the clock was set. With rules, other
 * chains may still hold rows from between.
 */
export function shedFixes(stream: Series, firstSeq: number, lastSeq: number): void {
  const fixes = stream.fixes;
  if (stream.buffers.length > 1) return;
  for (let at = fixes.length; (at -= Fix.Fields) >= 0;) {
    if (fixes[at + Fix.AfterSeq] < firstSeq - 1) return;
    fixes[at + Fix.AfterSeq] = Math.max(fixes[at + Fix.AfterSeq], lastSeq);
    if (fixes[at + Fix.LastSeq] <= lastSeq) fixes.splice(at, Fix.Fields);
  }
}
