// @module varve-net optional
// Sums up a node's recent readings for the base station, in slices.
import { Address } from "../../hal/radio.ts";
import type { Mesh } from "./mesh.ts";
import { Kind, Summary, Wire } from "./messages.ts";
import { post } from "./outbox.ts";
import { summaryHoldMs } from "./relay.ts";
import { soon } from "./slices.ts";

/** `summary` has every field before the histogram, but for the least and the greatest of `readings`. */
export function sendSummary(mesh: Mesh, summary: number[], readings: Int32Array, neighbours: number[]): void {
  const count = summary[Summary.Count];
  const bins = new Array<number>(Wire.Bins).fill(0);
  let min = readings[0];
  let max = min;

  soon(mesh, () => {
    for (let i = 1; i < count; i++) {
      if (readings[i] < min) min = readings[i];
      if (readings[i] > max) max = readings[i];
    }
    summary[Summary.Min] = min;
    summary[Summary.Max] = max;
  });
  soon(mesh, () => {
    for (let i = 0; i < count; i++)
      bins[readings[i] > min ? Math.ceil(((readings[i] - min) * Wire.Bins) / (max - min)) - 1 : 0]++;
  });
  soon(mesh, () =>
    post(mesh, Kind.Summary, Address.Base, summaryHoldMs(mesh), summary.concat(bins, neighbours)),
  );
}
