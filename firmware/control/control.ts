// @module varve-control optional public
// Boots a program that has settings, alarms, bursts, labels, notes or meters. Each is a module of its own, and a row
// meets them in this order: labels or notes, meters, alarms, bursts, the store.
import { boardPlatform } from "../../hal/board-platform.ts";
import { check, type Done } from "../../hal/errors.ts";
import type { Flash } from "../../hal/flash.ts";
import type { Platform } from "../../hal/platform.ts";
import type { Duration, Store, Stream } from "../api.ts";
import { boot as bootLogger, type Program } from "../boot.ts";
import { samplerOf } from "../sampler/state.ts";
import { type Alarms, declareAlarms, HAS_ALARMS, withAlarms } from "./alarms.ts";
import type { ControlledLogger, ControlledProgram, WordedReading } from "./api.ts";
import { createRing, HAS_BURSTS, type Ring, trigger, withBursts } from "./bursts.ts";
import { HAS_LABELS, withLabels } from "./labels.ts";
import { declareMeters, type Dial, HAS_METERS, recallMeters, withMeters } from "./meters.ts";
import { HAS_NOTES, withNotes } from "./notes.ts";
import { declareSettings, HAS_SETTINGS, recallSettings, type Settings } from "./settings.ts";
import type { Append } from "./stage.ts";

/** One stream's way through its stages. The dials outlive a store; the rest is made for each. */
interface Route {
  dials?: Dial[];
  ring?: Ring;
  /** The first stage. Unset if the stream has none. */
  entry?: Append;
  /** The sampler's way into the store, which keeps the good values of a row that has a bad one. */
  sampled?: Append;
}

interface Control {
  program: ControlledProgram;
  platform: Platform;
  routes: Record<string, Route>;
  logger?: ControlledLogger;
  settings?: Settings;
  alarms?: Alarms;
}

function layStages(control: Control, store: Store, name: string, direct: Append): void {
  const options = control.program.streams[name];
  const route = control.routes[name];
  const channels = Object.keys(options.channels || {}).map((channel) => options.channels![channel]);
  const last: Append = (values, timeMs, done, deadline) =>
    route.sampled && !done && deadline === undefined
      ? route.sampled(values, timeMs)
      : direct(values, timeMs, done, deadline);

  let entry = last;
  if (HAS_BURSTS && options.burst)
    entry = withBursts((route.ring = createRing(entry, store, options, control.platform)));
  if (HAS_ALARMS) {
    const onCrossing =
      HAS_BURSTS && route.ring ? (timeMs: number) => trigger(route.ring!, timeMs) : undefined;
    entry = withAlarms(entry, control.alarms!, store, name, onCrossing);
  }
  if (HAS_METERS) entry = withMeters(entry, channels, route.dials!);
  if (HAS_LABELS) entry = withLabels(entry, channels);
  if (HAS_NOTES && options.text) entry = withNotes(entry);
  route.sampled = undefined;
  route.entry = entry === last ? undefined : entry;
}

/** Has the streams that the store hands out append through their stages. */
function divert(control: Control, store: Store): void {
  const plain = store.stream;
  for (const name in control.routes) layStages(control, store, name, plain(name).append as Append);
  store.stream = (name) => {
    const stream = plain(name);
    const entry = control.routes[name] && control.routes[name].entry;
    const append = (
      values: WordedReading,
      time?: number | Done,
      done?: Done | Duration,
      deadline?: Duration,
    ): boolean =>
      typeof time === "function"
        ? entry!(values, control.platform.now(), time, done as Duration)
        : entry!(
            values,
            time === undefined || time === null ? control.platform.now() : time,
            done as Done,
            deadline,
          );
    if (entry) stream.append = append as Stream["append"];
    return stream;
  };
}

/**
 * Runs each time the store has opened, before anything is logged: reads the meters of the streams from the one at
 * `at` on, and then the settings. Each step starts from a timer, on an empty stack.
 */
function prepare(control: Control, store: Store, at: number, done: () => void): void {
  control.platform.later(() => {
    const name = Object.keys(control.routes)[at];
    if (HAS_METERS && name)
      recallMeters(store.stream(name), control.routes[name].dials!, 0, () =>
        prepare(control, store, at + 1, done),
      );
    else if (HAS_SETTINGS && control.settings) recallSettings(control.settings, store, done);
    else done();
  }, 0);
}

function tapSamplers(control: Control, store: Store): void {
  for (const name in control.routes) {
    const route = control.routes[name];
    const sampler = samplerOf(store, name);
    if (!sampler || !route.entry) continue;
    route.sampled = sampler.append as Append;
    sampler.append = route.entry;
  }
}

function triggerNow(control: Control, name: string): void {
  const route = control.routes[name];
  check(route && control.program.streams[name].burst, name + ": no burst");
  if (route.ring && control.logger!.store) trigger(route.ring, control.platform.now());
}

/** As `boot` of varve-boot. */
export function boot(flash: Flash, program: ControlledProgram, given?: Platform): ControlledLogger {
  const control: Control = { program, platform: given || boardPlatform(), routes: {} };
  const ready = program.ready;
  for (const name in program.streams) {
    control.routes[name] = { dials: HAS_METERS ? declareMeters(program.streams[name]) : undefined };
  }
  program.prepare = (store, done) => prepare(control, store, 0, done);
  program.ready = (store) => {
    divert(control, store);
    tapSamplers(control, store);
    if (ready) ready(store);
  };

  const logger: ControlledLogger = (control.logger = bootLogger(flash, program as Program, given));
  if (HAS_SETTINGS) control.settings = declareSettings(program, logger, control.platform);
  if (HAS_ALARMS) control.alarms = declareAlarms(logger);
  if (HAS_BURSTS) logger.trigger = (name) => triggerNow(control, name);
  return logger;
}
