// Remembers a logger's latest errors, and prints as many as is safe.
import type { Machine } from "../../hal/board-machine.ts";
import type { Origin } from "./places.ts";

export interface Reporter {
  platform: Machine;
  /** The latest error of this boot, by stream or `Origin`. */
  faults: Record<string, string>;
  /** The bytes that it may still print. */
  printable: number;
}

/** With its line's end and the prompt, this fits the smallest output buffer, a Pico's 128 bytes. */
export const PRINTABLE_BYTES = 100;
const LINE_BYTES = 16;
const LONGEST_FAULT = 120;

export function say(reporter: Reporter, text: string): void {
  const line = "varve: " + text;
  if (reporter.printable > LINE_BYTES) console.log(line.substr(0, reporter.printable));
  if (!reporter.platform.printsFreely) reporter.printable -= line.length + LINE_BYTES;
}

/** One that only repeats the last from its origin is not printed. */
export function report(reporter: Reporter, origin: string | Origin, error: unknown): void {
  const text = ("" + error).substr(0, LONGEST_FAULT);
  if (reporter.faults[origin] !== text) say(reporter, text);
  reporter.faults[origin] = text;
}
