// A row passes through its stream's stages on its way to the store.
import type { Done } from "../../hal/errors.ts";
import type { Duration } from "../api.ts";
import type { WordedReading } from "./api.ts";

/** As a stream's `append`, with the time filled in. A stage never changes the `values` that it is given. */
export type Append = (values: WordedReading, timeMs: number, done?: Done, deadline?: Duration) => boolean;

/** A stage passes on what it cannot read, so that the store refuses and counts it. */
export function isRow(values: WordedReading, channels: number): boolean {
  return values instanceof Object && values.length === channels;
}

export function copyOf(values: WordedReading): WordedReading[number][] {
  const copy = [];
  for (let at = 0; at < values.length; at++) copy.push(values[at]);
  return copy;
}

/** The most steps that a row's value can hold. */
export const MOST_STEPS = 2147483647;

/** The nearest whole number of steps. NaN for a missing value, and for what is no number. */
export function stepsOf(value: WordedReading[number], step: number): number {
  return value === null || value === undefined || value === "" ? NaN : Math.round((value as number) / step);
}

export function complain(error: unknown): void {
  console.log("varve: " + error);
}
