import { UsageError } from "../cli/errors.ts";
import type { Column } from "./columns.ts";
import type { DecimalMark } from "./numbers.ts";
import type { Separator } from "./records.ts";
import type { DateOrder } from "./stamps.ts";

export const TIME_UNITS = ["s", "ms", "us", "ns", "min", "h", "d", "excel"] as const;
export type TimeUnit = (typeof TIME_UNITS)[number];

/** What the user may say about a trace. Each is a flag of `varve sim`; docs/traces.md describes them. */
export interface TraceOptions {
  time?: string;
  channels?: string;
  dateOrder?: DateOrder;
  timeUnit?: TimeUnit;
  zone?: string;
  every?: number;
  start?: number;
  decimal?: DecimalMark;
  separator?: Separator;
  encoding?: string;
  missing?: string[];
  sensor?: string;
  ragged?: boolean;
  future?: boolean;
}

/** Text from a file, made safe and short enough for a terminal. */
export const quoted = (text: string): string =>
  JSON.stringify(text.length > 60 ? text.slice(0, 57) + "..." : text);

function lookUp(columns: Column[], name: string): Column | undefined {
  const alike = columns.filter((column) => column.name.toLowerCase() === name.toLowerCase());
  return (
    columns.find((column) => column.name === name) ??
    (alike.length === 1 ? alike[0] : undefined) ??
    (/^\d+$/.test(name) ? columns[Number(name) - 1] : undefined)
  );
}

/** Reads `NAME[:SUFFIX[:SUFFIX]],...`. A name may hold commas and colons itself, so the longest that fits is taken. */
export function pickColumns(
  columns: Column[],
  list: string,
  flag: string,
): { column: Column; suffix?: string }[] {
  const pieces = list.split(",");
  const picks: { column: Column; suffix?: string }[] = [];
  const pick = (count: number): (typeof picks)[number] | undefined => {
    const text = pieces.slice(0, count).join(",").trim();
    for (const shape of [/^(.*)$/s, /^(.*):([^:,]*)$/s, /^(.*):([^:,]*:[^:,]*)$/s]) {
      const [, name, suffix] = shape.exec(text) ?? [];
      const column = name === undefined ? undefined : lookUp(columns, name.trim());
      if (column) return { column, suffix };
    }
  };
  while (pieces.length) {
    let count = pieces.length;
    while (count && !pick(count)) count--;
    const found = count && pick(count);
    if (!found) {
      const names = columns.slice(0, 40).map((column) => quoted(column.name));
      throw new UsageError(
        `${flag} names ${quoted(pieces[0].split(":")[0])}, which is not a column. Give a number from 1 to ${columns.length}, or one of ${names.join(", ")}.`,
      );
    }
    if (picks.some(({ column }) => column === found.column)) {
      throw new UsageError(`${flag} names ${quoted(found.column.name)} twice. Give it once.`);
    }
    picks.push(found);
    pieces.splice(0, count);
  }
  return picks;
}
