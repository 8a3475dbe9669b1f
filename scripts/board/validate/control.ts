// Settings, alarms, bursts and totals: what they take, and how they fit the rest of the file.
import { ringRows } from "../../../firmware/control/bursts.ts";
import { READING_SUFFIX } from "../../../firmware/control/meters.ts";
import { RATE_SUFFIX, RECORD_PREFIX, TEXT_BYTES } from "../../../firmware/control/setting-names.ts";
import { withArticle } from "../../cli/words.ts";
import { zoneMsOf } from "../control.ts";
import type { Board, BoardStream } from "../define.ts";
import { TARGETS } from "../targets.ts";
import {
  type Check,
  hook,
  isObject,
  milliseconds,
  must,
  named,
  object,
  oneOf,
  optional,
  shown,
  wholeFrom,
} from "./checks.ts";

/** A record's name has up to 64 bytes. */
const LONGEST_NAME = 64 - RECORD_PREFIX.length;
const WATCH_LABEL_BYTES = 32;
const BYTES_PER_VARIABLE = 13;
/** The share of a board's RAM that a burst may hold. */
const BURST_SHARE = 1 / 4;

export const zone = must(
  (value) => !Number.isNaN(zoneMsOf(value)),
  'a fixed offset from UTC, such as "+01:00" or "-03:30". A board knows no summer time',
);

const settingValue = must(
  (value) =>
    typeof value === "string"
      ? Buffer.byteLength(value) <= TEXT_BYTES && !value.includes("\0")
      : typeof value === "boolean" || Number.isFinite(value),
  `a number, true or false, or text of up to ${TEXT_BYTES} bytes`,
);

export const settings: Check = (value, path) => [
  ...named("setting", settingValue)(value, path),
  ...Object.keys(isObject(value) ? value : {})
    .filter((name) => !/^\w[\w-]*$/.test(name) || name.length > LONGEST_NAME)
    .map(
      (name) =>
        `${path} has ${shown(name)}. Name a setting with up to ${LONGEST_NAME} letters, digits, _ and -`,
    ),
];

const limit = optional(
  must((value) => Number.isFinite(value) || typeof value === "string", "a number, or the name of a setting"),
);

export const alarm = object(
  {
    channel: must((value) => typeof value === "string", "a channel's name"),
    below: limit,
    above: limit,
    hysteresis: limit,
    onChange: hook,
  },
  ({ below, above, hysteresis }, path) => {
    if ((below === undefined) === (above === undefined))
      return [`${path} needs either "below" or "above". For both sides, give two alarms`];
    return (hysteresis as number) < 0 ? [`${path}.hysteresis is ${hysteresis}. Give 0 or more`] : [];
  },
);

const span = must((value) => Number.isFinite(milliseconds(value)), 'a duration such as "0" or "2s"');
export const burst = object({ before: span, after: span, when: hook, rows: optional(wholeFrom(1)) });

function alarmMistakes({ alarms = {}, channels = {} }: BoardStream, path: string, board: Board): string[] {
  const numbers = Object.keys(board.settings ?? {}).filter(
    (name) => typeof board.settings![name] === "number",
  );
  const setting = must(
    (value) => typeof value !== "string" || numbers.includes(value),
    numbers.length
      ? `a number, or one of these settings: ${numbers.join(", ")}`
      : 'a number, or add it to "settings" with one',
  );
  return Object.entries(alarms).flatMap(([name, given]) => [
    ...oneOf(Object.keys(channels))(given.channel, `${path}.alarms.${name}.channel`),
    ...(["below", "above", "hysteresis"] as const).flatMap((key) =>
      setting(given[key], `${path}.alarms.${name}.${key}`),
    ),
  ]);
}

function burstMistakes(stream: BoardStream, path: string, { target }: Board): string[] {
  if (!stream.burst) return [];
  if (!stream.burst.rows && (stream.every === undefined || stream.settable))
    return [`${path}.burst.rows is missing. Without a fixed "every", say how many rows to hold`];
  const cells = ringRows(stream) * (1 + Object.keys(stream.channels!).length);
  const variables = Math.ceil((cells * Float64Array.BYTES_PER_ELEMENT) / BYTES_PER_VARIABLE);
  const { title, variables: all } = TARGETS[target];
  return variables > BURST_SHARE * all
    ? [
        `${path}.burst would hold ${variables} variables, and ${withArticle(title)} can spare ${Math.floor(BURST_SHARE * all)}. Give a shorter "before"`,
      ]
    : [];
}

function totalMistakes({ channels = {}, burst, rules }: BoardStream, path: string, board: Board): string[] {
  const dropsRows = burst || rules?.ranges.some(({ threshold }) => threshold);
  return Object.entries(channels).flatMap(([name, { kind, meter }]) => {
    if (kind === "total" && dropsRows)
      return [
        `${path}.channels.${name} is a total, but bursts and thresholds drop rows. Give it a stream of its own`,
      ];
    if (!meter || meter === "since-boot") return [];
    if (board.queries === false)
      return [`${path}.channels.${name}.meter finds its last reading with a query. Remove "queries: false"`];
    return Object.hasOwn(channels, name + READING_SUFFIX)
      ? [
          `${path}.channels.${name}${READING_SUFFIX} is where the meter's reading is kept. Give that channel another name`,
        ]
      : [];
  });
}

/** A watch logs its readings hours after it took them, and starts its program anew in each app. */
function watchMistakes({ alarms, burst, settable, channels = {} }: BoardStream, path: string): string[] {
  const unfit = Object.entries({ alarms, burst, settable }).filter(([, given]) => given);
  return [
    ...unfit.map(
      ([field]) => `${path}.${field} needs a logger that is always running, and a watch has none. Remove it`,
    ),
    ...Object.entries(channels).flatMap(([name, { meter, labels = [] }]) => [
      ...(meter === "since-boot"
        ? [`${path}.channels.${name}.meter would start anew in each app. Give "resets"`]
        : []),
      ...(labels.some((label) => Buffer.byteLength(label) > WATCH_LABEL_BYTES)
        ? [
            `${path}.channels.${name}.labels has one of over ${WATCH_LABEL_BYTES} bytes, which a watch cuts short. Shorten it`,
          ]
        : []),
    ]),
  ];
}

function streamMistakes(name: string, stream: BoardStream, board: Board): string[] {
  const path = `streams.${name}`;
  if (!stream.channels && (stream.alarms || stream.burst))
    return [`${path} has no channels, so it can have neither alarms nor a burst. Remove them`];
  if (stream.settable && stream.every === undefined)
    return [`${path}.settable needs "every" and "read". Give them`];
  if (stream.settable && (name + RATE_SUFFIX).length > LONGEST_NAME)
    return [
      `${path} is settable, so its name can have ${LONGEST_NAME - RATE_SUFFIX.length} characters. Shorten it`,
    ];
  return [
    ...(TARGETS[board.target].isWatch ? watchMistakes(stream, path) : []),
    ...alarmMistakes(stream, path, board),
    ...burstMistakes(stream, path, board),
    ...totalMistakes(stream, path, board),
  ];
}

/** For a board in which each field is right by itself. */
export function controlMistakes(board: Board): string[] {
  const streams = Object.entries(board.streams);
  const mistakes = streams.flatMap(([name, stream]) => streamMistakes(name, stream, board));
  if (board.onSetting && !board.settings && !streams.some(([, stream]) => stream.settable))
    mistakes.push('onSetting would never run. Give "settings" too');
  return mistakes;
}
