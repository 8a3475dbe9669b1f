// @module varve-labels optional
// Lets a state be given as its label. The row holds the label's place.
import type { ControlledChannel } from "./api.ts";
import { type Append, copyOf } from "./stage.ts";

export const HAS_LABELS = true;

/** A word that is no label, or a number that is no label's place, becomes this: out of range in any channel. */
const BAD = Infinity;

export function withLabels(next: Append, channels: ControlledChannel[]): Append {
  if (!channels.some((channel) => channel.labels)) return next;
  return (values, timeMs, done, deadline) => {
    if (!(values instanceof Object)) return next(values, timeMs, done, deadline);
    const row = copyOf(values);
    for (let at = 0; at < row.length && at < channels.length; at++) {
      const labels = channels[at].labels;
      const value = row[at];
      if (!labels || value === null || value === undefined || value !== value) continue;
      const place = typeof value === "string" ? labels.indexOf(value) : +value;
      row[at] = place >= 0 && place < labels.length && place === Math.floor(place) ? place : BAD;
    }
    return next(row, timeMs, done, deadline);
  };
}
