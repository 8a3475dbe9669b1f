// @module varve-settings optional
// Settings. One that has been set has a record of its own, so it outlives power cuts and new programs.
import { check, type Done, fault, type VarveError } from "../../hal/errors.ts";
import { E } from "../../hal/natives.ts";
import type { Platform } from "../../hal/platform.ts";
import type { Store } from "../api.ts";
import type { Records, RecordValues } from "../records/api.ts";
import { open as openRecords } from "../records/records.ts";
import { parseDuration } from "../runtime/duration.ts";
import { attempt } from "../runtime/every.ts";
import { setPeriod } from "../sampler/sampler.ts";
import { samplerOf } from "../sampler/state.ts";
import type { ControlledLogger, ControlledProgram, ControlledStream, SettingValue } from "./api.ts";
import { RATE_SUFFIX, RECORD_PREFIX, TEXT_BYTES } from "./setting-names.ts";
import { complain } from "./stage.ts";

export const HAS_SETTINGS = true;

const DOUBLE_BYTES = 8;

export interface Settings {
  program: ControlledProgram;
  logger: ControlledLogger;
  platform: Platform;
  defaults: Record<string, SettingValue>;
}

/** Every record is bytes, and its length tells the type: a flag has one, a number a double's eight, text `TEXT_BYTES`. */
function encode(value: SettingValue): RecordValues {
  if (typeof value === "number") return new Uint8Array(new Float64Array([value]).buffer);
  if (typeof value === "boolean") return new Uint8Array([+value]);
  const bytes = new Uint8Array(TEXT_BYTES);
  if (value) bytes.set(E.toUint8Array(value));
  return bytes;
}

function decode(values: RecordValues): SettingValue {
  if (values.length === TEXT_BYTES) return E.toString(values).split("\0")[0];
  return values.length === DOUBLE_BYTES ? new Float64Array(new Uint8Array(values).buffer)[0] : !!values[0];
}

/** The name of the stream whose rate a setting is, if it is one. */
function ratedBy(name: string): string | undefined {
  return name.indexOf(".") < 0 ? undefined : name.slice(0, -RATE_SUFFIX.length);
}

function checkValue(settings: Settings, name: string, value: SettingValue): void {
  check(typeof value === typeof settings.defaults[name], name + ": type");
  if (typeof value === "number") check(isFinite(value), name + ": not finite");
  if (typeof value !== "string") return;
  check(value.length <= TEXT_BYTES && value.indexOf("\0") < 0, name + ": " + TEXT_BYTES + " bytes at most");
  if (!ratedBy(name)) return;
  const periodMs = parseDuration(value);
  check(
    periodMs > 0 && periodMs < Infinity && periodMs === Math.floor(periodMs),
    name + ": whole milliseconds",
  );
}

function adopt(settings: Settings, name: string, value: SettingValue, isSampling: boolean): void {
  const { program, logger } = settings;
  const stream = ratedBy(name);
  if (program.settings![name] === value) return;
  program.settings![name] = value;
  if (stream) {
    program.streams[stream].every = value as string;
    if (isSampling && logger.store)
      setPeriod(samplerOf(logger.store, stream)!, parseDuration(value as string));
  }
  if (program.onSetting) attempt(() => program.onSetting!(name, value), undefined, complain);
}

/** Records answer from deep in their own stack, and a board's is short. */
function afresh<Result>(settings: Settings, done: Done<Result>): Done<Result> {
  return (error, result) => void settings.platform.later(() => done(error, result), 0);
}

/** A record of another type, left by an earlier program, is replaced. */
function save(records: Records, key: string, values: RecordValues, done: Done): void {
  records.write(key, values, (error) => {
    const code = error && error.code;
    const isUnfit = code === "WRONG_TYPE" || code === "RANGE";
    if (!isUnfit && code !== "NOT_FOUND") return done(error);
    if (isUnfit) records.delete(key);
    // A second change may have come while the record was being made.
    records.create(key, values, (failure) =>
      failure && failure.code === "EXISTS" ? records.write(key, values, done) : done(failure),
    );
  });
}

function set(settings: Settings, name: string, value: SettingValue | undefined, given?: Done): void {
  const done = given || ((error?: VarveError | null) => error && complain(error));
  const store = settings.logger.store;
  const wanted = value === undefined ? settings.defaults[name] : value;
  function saved(error?: VarveError | null): void {
    if (error && error.code !== "NOT_FOUND") return done(error);
    adopt(settings, name, wanted, true);
    done(null);
  }
  try {
    if (Object.keys(settings.defaults).indexOf(name) < 0) throw fault("NOT_FOUND", name);
    if (!store || !store.records) throw fault("READ_ONLY", name);
    checkValue(settings, name, wanted);
  } catch (error) {
    return done(error as VarveError);
  }
  if (value === undefined) store.records.delete(RECORD_PREFIX + name, afresh(settings, saved));
  else save(store.records, RECORD_PREFIX + name, encode(value), afresh(settings, saved));
}

/** Reads the settings from the one at `at` on. One whose record is absent, or of another type, is at its default. */
function recall(settings: Settings, records: Records, at: number, done: () => void): void {
  const name = Object.keys(settings.defaults)[at];
  if (!name) return done();
  function adoptRead(error?: VarveError | null, values?: RecordValues): void {
    const fallback = settings.defaults[name];
    const value = values && decode(values);
    if (error && error.code !== "NOT_FOUND") complain("setting " + name + ": " + error);
    else adopt(settings, name, typeof value === typeof fallback ? value! : fallback, false);
    recall(settings, records, at + 1, done);
  }
  records.read(RECORD_PREFIX + name, afresh(settings, adoptRead));
}

export function recallSettings(settings: Settings, store: Store, done: () => void): void {
  const options = settings.program.records;
  recall(settings, openRecords(store, typeof options === "object" ? options : {}), 0, done);
}

function rateOf(stream: ControlledStream): string {
  return typeof stream.every === "number" ? stream.every + "ms" : stream.every!;
}

/** Gives the logger `settings` and `set`, unless the program has none. */
export function declareSettings(
  program: ControlledProgram,
  logger: ControlledLogger,
  platform: Platform,
): Settings | undefined {
  const values = program.settings || {};
  const settings: Settings = { program, logger, platform, defaults: {} };
  for (const name in program.streams)
    if (program.streams[name].settable) values[name + RATE_SUFFIX] = rateOf(program.streams[name]);
  if (!Object.keys(values).length) return undefined;
  for (const name in values) settings.defaults[name] = (program.defaults || values)[name];
  logger.settings = program.settings = values;
  logger.set = (name, value, done) => set(settings, name, value, done);
  return settings;
}
