// What a board file asks of varve-control and its modules, and of the store's zone.
import { declareMeters } from "../../firmware/control/meters.ts";
import type { Board } from "./define.ts";
import { TARGETS } from "./targets.ts";

const MINUTE_MS = 60_000;
/** The offsets that places on earth have. */
const ZONE_MINUTES = { least: -12 * 60, most: 14 * 60 };

/** The offset of a `zone` such as "+05:30", or NaN. */
export function zoneMsOf(zone: unknown): number {
  const [, sign, hours, minutes] =
    /^([-+])(\d\d):([0-5]\d)$/.exec(typeof zone === "string" ? zone : "") ?? [];
  const offset = Number(sign + "1") * (60 * Number(hours) + Number(minutes));
  return offset >= ZONE_MINUTES.least && offset <= ZONE_MINUTES.most ? offset * MINUTE_MS + 0 : NaN;
}

/** By feature, as features.ts names them. */
export function controlFeatures(board: Board): Record<string, boolean> {
  const streams = Object.values(board.streams);
  const channels = streams.flatMap((stream) => Object.values(stream.channels ?? {}));
  const features = {
    settings: !!board.settings || streams.some((stream) => stream.settable),
    alarms: streams.some((stream) => stream.alarms),
    bursts: streams.some((stream) => stream.burst),
    notes: streams.some((stream) => stream.text),
    labels: channels.some((channel) => channel.labels),
    meters: channels.some((channel) => channel.meter),
  };
  return { ...features, control: Object.values(features).includes(true) };
}

export const bootModuleOf = (board: Board): string =>
  controlFeatures(board).control ? "varve-control" : "varve-boot";

/** A watch's copy of its settings. The records decide, but its store is closed while most apps run. */
export const SETTINGS_FILE = "varve.settings";

/** Text is copied in base64, because a watch would read its JSON back as Unicode, not as bytes. */
const MIRROR_SETTINGS = `{
  const { settings, onSetting } = board;
  const recode = (value, change) => (typeof value === "string" ? change(value) : value);
  const copy = require("Storage").readJSON("${SETTINGS_FILE}", true) || {};
  board.defaults = Object.assign({}, settings);
  for (const name in settings)
    if (typeof copy[name] === typeof settings[name]) settings[name] = recode(copy[name], atob);
  board.onSetting = (name, value) => {
    copy[name] = value === board.defaults[name] ? undefined : recode(value, btoa);
    require("Storage").writeJSON("${SETTINGS_FILE}", copy);
    if (onSetting) onSetting(name, value);
  };
}`;

/** Statements that give the board's program what the host has worked out for it. */
export function controlCode(board: Board): string {
  const zoneMs = zoneMsOf(board.zone);
  // Settings open the records, and the first opening decides their size.
  const hasSizedRecords = controlFeatures(board).settings && typeof board.records === "object";
  return (
    (board.settings && TARGETS[board.target].isWatch ? MIRROR_SETTINGS : "") +
    (zoneMs ? `board.zoneMs = ${zoneMs};` : "") +
    (hasSizedRecords ? `board.records = ${JSON.stringify(board.records)};` : "")
  );
}

/** Completes the streams as the board does when it starts, so that the host sees what the chip will hold. */
export function completeStreams(board: Board): void {
  for (const stream of Object.values(board.streams)) {
    if (stream.text) stream.bytes = true;
    declareMeters(stream);
  }
}
