// Reads and changes a board's settings. A browser loads this file too.
import { RATE_SUFFIX, type SettingValue, TEXT_BYTES } from "../../firmware/control/setting-names.ts";
import { parseDuration } from "../../firmware/runtime/duration.ts";
import { UsageError } from "../cli/errors.ts";
import { textName } from "../export/names.ts";
import { BoardError, runJob } from "../link/job.ts";
import { explained, openLogger } from "../link/logger.ts";
import { literal, type Session } from "../link/session.ts";

export type Settings = Record<string, SettingValue>;

const FLAG_WORDS = new Map([
  ["true", true],
  ["on", true],
  ["false", false],
  ["off", false],
]);

/** Espruino prints and parses only about eleven decimals, so numbers cross the link as their bytes. */
const AS_SENT =
  'v=>typeof v=="number"?[new Uint8Array(new Float64Array([v]).buffer).join()]:typeof v=="string"?btoa(v):v';

function received(sent: [string] | string | boolean): SettingValue {
  if (typeof sent === "boolean") return sent;
  if (typeof sent === "string") return textName(atob(sent));
  const [number] = new Float64Array(Uint8Array.from(sent[0].split(","), Number).buffer);
  // A default was parsed by the board, which may miss the last digit.
  return Number(number.toPrecision(15));
}

function expressionOf(value: SettingValue | undefined): string {
  if (typeof value === "string") return literal(String.fromCharCode(...new TextEncoder().encode(value)));
  if (typeof value !== "number") return String(value);
  return `new Float64Array(new Uint8Array([${new Uint8Array(Float64Array.of(value).buffer)}]).buffer)[0]`;
}

/** Every setting's present value. Empty if the board's program has none. */
export async function getSettings(session: Session): Promise<Settings> {
  await openLogger(session);
  const entries = await session.evaluate<[string, Parameters<typeof received>[0]][]>(
    `(s=>Object.keys(s).map(n=>[n,(${AS_SENT})(s[n])]))(varve.settings||{})`,
  );
  return Object.fromEntries(entries.map(([name, sent]) => [name, received(sent)]));
}

export function settingNamed(settings: Settings, name: string): SettingValue {
  const names = Object.keys(settings);
  if (names.includes(name)) return settings[name];
  throw new UsageError(
    names.length
      ? `The board has no setting "${name}". Choose from: ${names.join(", ")}`
      : 'The board has no settings. Give its board file "settings", and flash it',
  );
}

function parsedRate(name: string, text: string): string {
  const periodMs = /^\d+(\.\d+)?(ms|s|m|h|d)$/.test(text) ? parseDuration(text) : NaN;
  if (Number.isSafeInteger(periodMs) && periodMs > 0 && text.length <= TEXT_BYTES) return text;
  throw new UsageError(`${name} is a period. Give whole milliseconds, as in 500ms, 10s or 5m`);
}

/** The text as a value of the same type as the setting has now. */
function parsed(name: string, text: string, present: SettingValue): SettingValue {
  if (name.endsWith(RATE_SUFFIX)) return parsedRate(name, text);
  if (typeof present === "number") {
    if (/^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(text) && Number.isFinite(Number(text)))
      return Number(text);
    throw new UsageError(`${name} is a number. Give one such as 2.5, not "${text}"`);
  }
  if (typeof present === "boolean") {
    if (FLAG_WORDS.has(text)) return FLAG_WORDS.get(text)!;
    throw new UsageError(`${name} is a switch. Give true or false, not "${text}"`);
  }
  if (new TextEncoder().encode(text).length <= TEXT_BYTES && !text.includes("\0")) return text;
  throw new UsageError(`${name} holds up to ${TEXT_BYTES} bytes of text. Give a shorter one`);
}

/** Returns the new value once the chip has confirmed it. Without `text`, the setting goes back to its default. */
export async function setSetting(session: Session, name: string, text?: string): Promise<SettingValue> {
  const present = settingNamed(await getSettings(session), name);
  const value = text === undefined ? undefined : parsed(name, text, present);
  await runJob(session, `varve.set(${literal(name)},${expressionOf(value)},done)`).catch((error: unknown) => {
    throw error instanceof BoardError ? explained(error, `${name} was not saved`) : error;
  });
  return (await getSettings(session))[name];
}
