// Dates and times written as text. A stamp is split into its date, clock and zone, since the date and the zone,
// which are costly to read, rarely change from row to row.
import { DateTime, FixedOffsetZone, IANAZone, type Zone } from "luxon";

export const DATE_ORDERS = ["ymd", "dmy", "mdy"] as const;
export type DateOrder = (typeof DATE_ORDERS)[number];

export const DAY_MS = 86_400_000;
const MINUTE_MS = 60_000;

interface Stamp {
  /** Empty if the cell has only a time of day. */
  date: string;
  clockMs: number;
  /** False for a date alone, whose `clockMs` is 0. */
  hasClock: boolean;
  zone: string;
}

/** The commonest form, which is much quicker to read than `CLOCK`. */
const ISO = /^(\d{4}-\d\d-\d\d)[T ]([01]\d|2[0-3]):([0-5]\d):([0-5]\d)(?:\.(\d{3}))?(Z)?$/;
const CLOCK =
  /(?:^|(?<=\d)[T_-]|[\s,]+(?:at )?)(?:(\d{1,2}):(\d\d?)(?::(\d\d?)(?:[.,:](\d+))?)?|(?<=\d\d[-./]\d+[T_ ])(\d\d?)[-.h](\d\d)(?:[-.](\d\d))?|(?<=\d{8}[T_ -])(\d\d)(\d\d)(\d\d)?(?:\.(\d+))?|(\d\d?)(?=\s?[ap]\.?m))\s?(?:([ap])\.?\s?m\b\.?)?\s*(.*)$/i;
const ZONE = /^(?:(?:UTC|GMT)?\s?([-+])(\d\d?)(?::?(\d\d))?)(?:\s?[[(].*[\])]|\s[A-Z]{3,5})?$/i;
const ZONE_LIKE = /^(\p{L}[\p{L}.]{0,11}|[A-Z]\w*\/[\w/+-]+)$/iu;
const WEEKDAY = /^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+/i;

/** Hours from UTC. Abbreviations with several meanings, such as CST, IST and BST, are left out. */
const ABBREVIATIONS: Record<string, number> = {
  ...{ Z: 0, UT: 0, UTC: 0, GMT: 0, WET: 0, WEST: 1, CET: 1, CEST: 2, MEZ: 1, MESZ: 2, EET: 2, EEST: 3 },
  ...{ EST: -5, EDT: -4, MST: -7, MDT: -6, PST: -8, PDT: -7, JST: 9, KST: 9 },
  ...{ AWST: 8, AEST: 10, AEDT: 11, NZST: 12, NZDT: 13 },
};

const FORMATS: Record<DateOrder | "named", string[]> = {
  ymd: ["yyyy M d", "yyyyMMdd", "yy M d"],
  dmy: ["d M yyyy", "d M yy"],
  mdy: ["M d yyyy", "M d yy"],
  named: ["MMM", "MMMM"].flatMap((m) => [
    `d ${m} yyyy`,
    `${m} d yyyy`,
    `yyyy ${m} d`,
    `d ${m} yy`,
    `${m} d yy`,
  ]),
};
const LOCALES = ["en-US", "de", "fr", "es", "it", "nl", "pt"];
/** What other languages' 12-hour clocks have for AM and PM, without the points. */
const MORNING = /^(dop|fm|ap|de|πμ|öö|sa|pg|vm|vorm|ص|上午|午前|오전)$/;
const AFTERNOON = /^(odp|em|ip|du|μμ|ös|ch|ptg|nm|nachm|م|下午|午後|오후)$/;

/** Remembers a costly function's recent answers. */
function remembered<Key, Result>(compute: (key: Key) => Result): (key: Key) => Result {
  const known = new Map<Key, Result>();
  return (key) => {
    if (!known.has(key)) {
      if (known.size > 1000) known.clear();
      known.set(key, compute(key));
    }
    return known.get(key) as Result;
  };
}

const parserOf = remembered((key: string) => {
  const [locale, format] = key.split("|");
  return DateTime.buildFormatParser(format, { locale });
});

function firstMatch(words: string, formats: string[], locale: string): number | undefined {
  for (const format of formats) {
    // Luxon's two-digit year also takes four digits, and so would take a day of 2024.
    if (format.startsWith("yy ") && !/^\d\d /.test(words)) continue;
    const day = DateTime.fromFormatParser(words, parserOf(`${locale}|${format}`), { zone: "utc", locale });
    if (day.isValid && day.year >= 1000) return day.toMillis();
  }
}

/** The start of the day under each order in which the date is valid. */
export const readDate = remembered((date: string): Partial<Record<DateOrder, number>> => {
  const words = date
    .replace(WEEKDAY, "")
    .replace(/(?<=\d)(st|nd|rd|th)\b/i, "")
    .replace(/[-/.,\s年月日]+/g, " ")
    .replace(/\bsept\b/i, "Sep")
    .trim();
  if (!/^(\d{8}|[\p{L}\d]+ [\p{L}\d]+ \d+)$/u.test(words)) return {};
  if (!/\p{L}/u.test(words)) {
    return Object.fromEntries(
      DATE_ORDERS.map((order) => [order, firstMatch(words, FORMATS[order], "en-US")]),
    );
  }
  for (const locale of LOCALES) {
    const day = firstMatch(words, FORMATS.named, locale);
    if (day !== undefined) return { ymd: day, dmy: day, mdy: day };
  }
  return {};
});

/** A zone by its offset, its IANA name or an abbreviation with one meaning. */
export const readZone = remembered((text: string): Zone | undefined => {
  const offset = ZONE.exec(text.replace("−", "-"));
  if (offset) {
    const minutes = Number(offset[2]) * 60 + Number(offset[3] ?? 0);
    return minutes > 14 * 60 ? undefined : FixedOffsetZone.instance(offset[1] === "-" ? -minutes : minutes);
  }
  const hours = ABBREVIATIONS[text.toUpperCase()];
  if (hours !== undefined) return FixedOffsetZone.instance(hours * 60);
  return text.includes("/") && IANAZone.isValidZone(text) ? IANAZone.create(text) : undefined;
});

/** Puts "AM" or "PM" after the clock, where the cell has another language's word before or after it. */
function inEnglish(text: string): string {
  const [, date, before = "", clock, after] =
    /^(.*?)\s*(\p{L}[\p{L}.]*)?\s*(\d\d?:\d\d(?::\d\d)?)\s*(\p{L}[\p{L}.]*)?$/u.exec(text) ?? [];
  const word = (after ?? before).replaceAll(".", "").toLowerCase();
  const half = MORNING.test(word) ? "AM" : AFTERNOON.test(word) ? "PM" : undefined;
  return half ? `${date} ${after ? before : ""} ${clock} ${half}`.trim() : text;
}

/** Splits a cell into date, clock and zone. It does not check the date. */
export function splitStamp(cell: string): Stamp | undefined {
  if (cell.length > 80) return;
  const iso = ISO.exec(cell);
  if (iso) {
    const [, date, hour, minute, second, fraction = 0, zone = ""] = iso;
    const clockMs = ((Number(hour) * 60 + Number(minute)) * 60 + Number(second)) * 1000 + Number(fraction);
    return { date, clockMs, hasClock: true, zone };
  }
  let text = /[^ -~]/.test(cell) ? cell.normalize("NFKC") : cell;
  if (/[^\d\s:./,+TZAPM-]/.test(text)) text = inEnglish(text);
  const match = CLOCK.exec(text);
  if (!match) return text ? { date: text, clockMs: 0, hasClock: false, zone: "" } : undefined;
  let hour = Number(match[1] ?? match[5] ?? match[8] ?? match[12]);
  const minute = Number(match[2] ?? match[6] ?? match[9] ?? 0);
  const second = Number(match[3] ?? match[7] ?? match[10] ?? 0);
  const ms = Math.round(Number("0." + (match[4] ?? match[11] ?? 0)) * 1000);
  if (match[13]) {
    if (hour > 12) return;
    hour = (hour % 12) + (match[13].toLowerCase() === "p" ? 12 : 0);
  }
  const clockMs = ((hour * 60 + minute) * 60 + second) * 1000 + ms;
  if (minute > 59 || second > 60 || clockMs > DAY_MS + 1000) return;
  const date = text.slice(0, match.index);
  const rest = match[14];
  if (!rest) return { date, clockMs, hasClock: true, zone: "" };
  if (
    !date &&
    /\s/.test(text.at(-rest.length - 1) ?? "") &&
    stampKind(rest) === "date" &&
    !rest.includes(":")
  )
    return { date: rest, clockMs, hasClock: true, zone: "" };
  // C's ctime and `date` put the year last.
  const [, zone = "", year] = /^(?:(.*) )?(\d{4})$/.exec(rest) ?? [undefined, rest];
  if (zone && !ZONE_LIKE.test(zone) && !ZONE.test(zone.replace("−", "-"))) return;
  return { date: date + (year ? " " + year : ""), clockMs, hasClock: true, zone };
}

/** Whether a cell holds a date, with or without a time of day, or a time of day alone. */
export function stampKind(cell: string): "date" | "clock" | undefined {
  const stamp = /\d/.test(cell.normalize("NFKC")) ? splitStamp(cell) : undefined;
  if (!stamp) return;
  if (!stamp.date) return "clock";
  return Object.values(readDate(stamp.date)).some((day) => day !== undefined) ? "date" : undefined;
}

/**
 * Turns a zone's wall-clock times into UTC, for rows in their order. When clocks go back, an hour occurs twice:
 * the second one starts where the first would make time stand still or run backwards. When they go
 * forward, an hour does not occur: a time in it keeps the offset from before, and `onSkipped` is called.
 */
export function wallClock(zone: Zone): (wallMs: number, previousMs: number, onSkipped: () => void) => number {
  if (zone.isUniversal) return (wallMs) => wallMs - zone.offset(0) * MINUTE_MS;
  const QUARTER_MS = 15 * MINUTE_MS;
  const shiftsOf = remembered((quarterMs: number) => {
    const local = DateTime.fromMillis(quarterMs, { zone: "utc" }).setZone(zone, { keepLocalTime: true });
    if (local.toMillis() + local.offset * MINUTE_MS !== quarterMs) return [];
    return local
      .getPossibleOffsets()
      .map((instant) => instant.toMillis() - quarterMs)
      .sort((a, b) => a - b);
  });
  return (wallMs, previousMs, onSkipped) => {
    const [first, second = first] = shiftsOf(Math.floor(wallMs / QUARTER_MS) * QUARTER_MS);
    if (first !== undefined) return wallMs + (wallMs + first <= previousMs ? second : first);
    onSkipped();
    return wallMs - zone.offset(wallMs - DAY_MS) * MINUTE_MS;
  };
}
