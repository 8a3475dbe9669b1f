// The zone of times that carry none: from the user, the time column's name, or a line above the data.
import { FixedOffsetZone, type Zone } from "luxon";
import { UsageError } from "../cli/errors.ts";
import type { Column } from "./columns.ts";
import type { Layout } from "./layout.ts";
import { quoted, type TraceOptions } from "./options.ts";
import { readZone } from "./stamps.ts";

const ZONE_IN_TEXT =
  /(?:UTC|GMT)\s?[-+−]\s?\d\d?(?::?\d\d)?(?![.,]?\d)|[-+]\d\d:\d\d|\b[A-Z][a-z]+\/[A-Z][\w/]+|(?<![A-Za-z])[A-Z]{3,4}(?![A-Za-z])/g;
/** Words with which a line says what zone the rows are in. */
export const STATES_ZONE =
  /time[ _-]?zone|zeitzone|fuseau|zona horaria|\btz\b|^\W*zone\b|(utc|gmt)[ _-]?offset|offset (from|to) (utc|gmt)|\b(times|timestamps|dates)( \w+){0,2} (in|are)\b|local time/i;
const HOURS = /^[\s:=,;]*([-+]?\d\d?(?:\.\d+)?)\s*(?:h|hrs?|hours?)?$/i;

export interface StatedZone {
  zone: Zone;
  /** How it is known. */
  words: string;
  /** Nothing says what the zone is. */
  assumed: boolean;
}

export const skippedHour = (zone: Zone): string =>
  `whose time does not exist in ${zone.name}, as its clocks skip that hour; kept with the offset from before. For a clock that ignores summer time, give --zone an offset`;

/** The zones that a text names. Plain UTC comes last, as it is often only what an offset is counted from. */
function zonesIn(text: string): Zone[] {
  const zones = Array.from(text.matchAll(ZONE_IN_TEXT), ([word]) => readZone(word.replace(/\s/g, "")));
  const isUtc = (zone: Zone): number => Number(zone.equals(FixedOffsetZone.utcInstance));
  return zones.filter((zone) => zone !== undefined).sort((a, b) => isUtc(a) - isUtc(b));
}

function statedIn(text: string, isStatement: boolean): Zone | undefined {
  const value = isStatement ? text.split(STATES_ZONE).at(-1)! : "";
  const hours = Number(HOURS.exec(value.replace(/^\s*[([]h\w*[)\]]/i, ""))?.[1]);
  if (Math.abs(hours) <= 14 && (/[-+]/.test(value) || /offset/i.test(text)))
    return FixedOffsetZone.instance(hours * 60);
  const [zone] = zonesIn(text);
  // "UTC offset: 120" is not UTC.
  if (zone) return zone.name === "UTC" && /offset|(UTC|GMT)\s?[-+]\s?0*[1-9]/i.test(text) ? undefined : zone;
  const unclear = /(?<![A-Za-z])([ABCGHINSW]|AK|AC|SA|HA)[SD]T(?![A-Za-z])/.exec(text);
  if (unclear) {
    throw new UsageError(
      `the header's zone ${unclear[0]} has several meanings. Give --zone, such as --zone Europe/London.`,
    );
  }
}

export function defaultZone(columns: Column[], layout: Layout, options: TraceOptions): StatedZone {
  const given = options.zone && readZone(options.zone);
  if (given) return { zone: given, words: `in ${given.name}`, assumed: false };
  const remarks = layout.above
    .filter(({ cells }) => !columns.some((column) => cells[column.index] === column.name))
    .map(({ cells, line }) => ({ text: cells.join(" ").trim(), line }));
  const statements = remarks.filter(({ text }) => STATES_ZONE.test(text));
  const labels = columns.flatMap((column) => [column.name, column.unit ?? ""]);
  for (const [i, text] of [...labels, ...statements.map(({ text }) => text)].entries()) {
    const zone = statedIn(text, i >= labels.length);
    if (zone) return { zone, words: `in ${zone.name}, as the header says`, assumed: false };
  }
  // A zone that is only mentioned may be that of the export, and not of the rows.
  const hint =
    statements.at(-1) ?? remarks.find(({ text }) => zonesIn(text).some(({ name }) => name !== "UTC"));
  const words = hint
    ? `taken as UTC, although line ${hint.line} speaks of a zone: ${quoted(hint.text)} (--zone changes that)`
    : "with no zone, so taken as UTC (--zone changes that)";
  return { zone: FixedOffsetZone.utcInstance, words, assumed: true };
}
