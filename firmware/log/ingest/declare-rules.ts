// @module varve-rules optional
// Checks a stream's rules, and turns their edges into steps.
import { check } from "../../../hal/errors.ts";
import type { StreamOptions } from "../../api.ts";
import { MISSING } from "../../format/chunk.ts";

const TOLERANCE = 1e-5;

/** Returns `LogStream.rules`, and fills `bounds` as the catalog stores them. */
export function declareRules(
  name: string,
  options: StreamOptions,
  steps: number[],
  bounds: number[],
): Float64Array {
  const ranges = options.rules!.ranges;
  const channel = Object.keys(options.channels || {}).indexOf(options.rules!.channel);
  const rules = [channel];
  const edge = (value: number): number =>
    Math.max(MISSING + 1, Math.min(Math.ceil(value / steps[channel] - TOLERANCE), -MISSING));
  check(channel >= 0 && ranges && ranges.length, name + ": rules");
  bounds.push(channel);
  ranges.forEach((range) => {
    const lowest = edge(range.from === undefined ? -Infinity : range.from);
    const highest = edge(range.to === undefined ? Infinity : range.to) - 1;
    const threshold = range.threshold || 0;
    check(lowest <= highest && threshold >= 0, name + ": rules");
    for (let at = 1; at < bounds.length; at += 2)
      check(highest < bounds[at] || lowest > bounds[at + 1], name + ": rules overlap");
    bounds.push(lowest | 0, highest | 0);
    rules.push(lowest, highest, threshold, 0);
  });
  return new Float64Array(rules);
}
