// Times, values and names as text.
import type { Zone } from "./zone.ts";

/** How times are written. */
export interface TimeForm {
  /** Default: UTC. */
  zone?: Zone;
  /** As a spreadsheet reads them: with a space for the "T", and no offset. */
  plain?: boolean;
  /** Milliseconds show even where they are 0. */
  fractions?: boolean;
  /** A comma comes before the milliseconds. */
  comma?: boolean;
}

export const hasFraction = (timeMs: number): boolean => timeMs % 1000 !== 0;

/** ISO 8601 in UTC. Milliseconds show only if there are any. */
export function timeText(timeMs: number): string {
  const date = new Date(timeMs);
  return Number.isNaN(date.getTime()) ? String(timeMs) : date.toISOString().replace(".000Z", "Z");
}

/** ISO 8601, with the zone's offset at that time. */
export function zonedText(timeMs: number, zone?: Zone): string {
  if (!zone || !Number.isFinite(timeMs)) return timeText(timeMs);
  const offsetMs = zone.offsetMs(timeMs);
  return timeText(timeMs + offsetMs).replace("Z", zone.suffix(offsetMs));
}

/** A value that has no label shows as its number. */
export const labelText = (value: number, labels: string[]): string => labels[value] ?? String(value);

/** With so many digits after the point. Past 15 digits in all, that would show the double's own error. */
export const valueText = (value: number, digits: number): string =>
  Math.abs(value) * 10 ** digits < 1e15 ? value.toFixed(digits) : String(Number(value.toPrecision(15)));

/** A mean is finer than its step, so it gets four more digits. */
export const meanText = (mean: number, digits: number): string =>
  String(Number(Number(mean.toFixed(Math.min(digits + 4, 100))).toPrecision(15)));

/** Makes names differ from each other and from `reserved`, by adding _2, _3 and so on. */
export function distinct(names: string[], reserved: string[]): string[] {
  const taken = new Set(reserved);
  return names.map((base) => {
    let name = base;
    for (let n = 2; taken.has(name) || (name !== base && names.includes(name)); n++) name = `${base}_${n}`;
    taken.add(name);
    return name;
  });
}

/** A name as a terminal may show it: control characters would be obeyed there. */
export const printable = (text: string): string =>
  text.replace(/\p{Cc}/gu, (sign) => `\\x${sign.charCodeAt(0).toString(16).padStart(2, "0")}`);
