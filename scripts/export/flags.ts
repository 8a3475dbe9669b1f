// The flags that say which rows are wanted, and how they are to be written.
import { type Command, InvalidArgumentError, Option } from "commander";
import type { Condition } from "../../firmware/api.ts";
import type { Style } from "./format.ts";
import { type Every, parseEvery } from "./intervals.ts";
import { parseMoment } from "./moment.ts";
import { parseZone, type Zone } from "./zone.ts";

/** A --where, whose value may be a label. */
export type GivenCondition = [channel: string, comparison: Condition[1], value: string];

function refuse(remedy: string): never {
  throw new InvalidArgumentError(remedy);
}

export const zoneFlag = (text: string): Zone =>
  parseZone(text) ?? refuse("Give a zone such as Europe/Berlin, +01:00, UTC or local.");

export const everyFlag = (text: string): Every =>
  parseEvery(text) ?? refuse("Give a duration of 1ms or more, such as 10s, 5m, 1h or 1d, or 1w, 1mo or 1y.");

/** It stays text, because its meaning rests on --zone: see `parseMoment`. */
export const momentFlag = (text: string): string =>
  Number.isNaN(parseMoment(text))
    ? refuse(
        "Give a time such as 2024-03-01, 2024-03-01T12:00, 2024-03-01T12:00:00+01:00, -7d, today or today-1d.",
      )
    : text;

/** One more --where. The name is all that comes before the last comparison. */
export function conditionFlag(text: string, earlier: GivenCondition[] = []): GivenCondition[] {
  const [, name, comparison, value] = /^(.*?[^<>=!])\s*(<=|>=|==|<|>|=)([^<>=]+)$/s.exec(text) ?? [];
  if (!name?.trim() || !value.trim())
    refuse("Give a channel, one of < <= = >= >, and a number or a label, in quotes: 'TEMP>=38'.");
  return [...earlier, [name.trim(), comparison.replace("==", "=") as Condition[1], value.trim()]];
}

export function withStyleFlags(command: Command): Command {
  return command
    .option("--zone <zone>", "such as Europe/Berlin, +01:00 or local (default: UTC)", zoneFlag)
    .option("--spreadsheet", "CSV with plain times, units in the header, and a byte order mark")
    .addOption(
      new Option("--decimal <mark>", "comma also separates by semicolons").choices(["point", "comma"]),
    );
}

export const styleOf = ({ zone, spreadsheet, decimal }: Style): Style => ({ zone, spreadsheet, decimal });
