// Parsers for flag values that several verbs share.
import { InvalidArgumentError } from "commander";
import { DateTime } from "luxon";
import { parseDuration } from "../../firmware/runtime/duration.ts";

export function wholeNumber(text: string): number {
  if (!/^\d+$/.test(text) || !Number.isSafeInteger(Number(text))) {
    throw new InvalidArgumentError("Give a whole number, 0 or more.");
  }
  return Number(text);
}

export function positiveNumber(text: string): number {
  if (!/^0*[1-9]\d*$/.test(text)) throw new InvalidArgumentError("Give a whole number, 1 or more.");
  return wholeNumber(text);
}

/** In whole milliseconds. */
function duration(text: string): number {
  if (!/^(0|\d+(\.\d+)?(ms|s|m|h|d))$/.test(text)) {
    throw new InvalidArgumentError("Give a duration such as 0, 70ms, 10s, 5m, 1h or 7d.");
  }
  return Math.round(parseDuration(text));
}

export function positiveDuration(text: string): number {
  const ms = duration(text);
  if (!ms) throw new InvalidArgumentError("Give a duration of 1ms or more.");
  return ms;
}

/** ISO 8601, as milliseconds since 1970. Without a zone it is UTC. */
export function time(text: string): number {
  const parsed = DateTime.fromISO(text.trim().replace(" ", "T"), { zone: "utc" });
  // A time of day alone would mean today's.
  if (!parsed.isValid || !/^\s*(\d{4}|[-+]\d{6})/.test(text)) {
    throw new InvalidArgumentError(
      "Give a time such as 2024-03-01, 2024-03-01T12:00 or 2024-03-01T12:00:00+01:00.",
    );
  }
  return parsed.toMillis();
}

/** A duration, or Infinity for "none". */
export const deadline = (text: string): number => (text === "none" ? Infinity : duration(text));

/** Takes a value by its name, or as it is. */
export function oneOf(values: Record<string, string>): (text: string) => string {
  return (text) => {
    const found = Object.entries(values).find((entry) => entry.includes(text));
    if (!found) throw new InvalidArgumentError(`Give one of: ${Object.keys(values).join(", ")}.`);
    return found[1];
  };
}
