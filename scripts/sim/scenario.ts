// What a simulated board does from power-on. Both engines run this file, so it keeps to the firmware's style.
import type { Store, Stream, StreamOptions } from "../../firmware/api.ts";
import type { RecordsOptions } from "../../firmware/records/api.ts";
import { open as openRecords } from "../../firmware/records/records.ts";
import { checkedAppend, saveCounts } from "../../firmware/sampler/counts.ts";
import { open } from "../../firmware/varve.ts";
import type { WearOptions } from "../../firmware/wear/api.ts";
import { level } from "../../firmware/wear/wear.ts";
import type { Done, VarveError } from "../../hal/errors.ts";
import type { Flash } from "../../hal/flash.ts";
import type { Host } from "../engine/guest.ts";

export type World = Pick<Host, "platform" | "call" | "advance" | "wait">;

export interface Program {
  streams: Record<string, StreamOptions>;
  queueBytes?: number;
  zoneMs?: number;
  /** Its rows come from sensors, so a bad value costs only its cell, as on a board. */
  isSensed?: boolean;
  /** `false` writes plain chunks. */
  kernel?: boolean;
  /** Each is started if it is present. */
  records?: RecordsOptions;
  wear?: WearOptions;
}

/** What the host answers to "row". */
export const enum Offer {
  Stream,
  /** The uptime at which the row after this one is due, or -1 if there is none. */
  NextDueMs,
  Time,
  Values,
}

/** As often as a board saves them. */
const SAVE_COUNTS_MS = 60000;

/** What the rows need of a stream. The rest of the program is let go once the store is open, as RAM may be short. */
interface Inlet {
  append: Stream["append"];
  isBytes?: boolean;
  /** Each row is confirmed before the next. */
  waits: boolean;
}

function report(world: World, error?: VarveError | null): void {
  if (error) world.call("error", error.code);
}

function listenerOf(world: World): (error: VarveError) => void {
  return (error) => report(world, error);
}

function log(world: World, inlet: Inlet, offer: Float64Array): void {
  const numbers = offer.subarray(Offer.Values);
  const values = inlet.isBytes ? new Uint8Array(numbers) : numbers;
  if (!inlet.waits) return void inlet.append(values, offer[Offer.Time]);
  report(
    world,
    world.wait((done: Done<VarveError | null | undefined>) =>
      inlet.append(values, offer[Offer.Time], (error) => done(null, error)),
    ),
  );
}

function logRows(world: World, store: Store, inlets: Inlet[]): void {
  let savedMs = world.platform.uptime();
  // A row is fetched only once it is due, so that a cut during the wait does not cost it.
  for (let dueMs = world.call<Float64Array>("opened")[0]; dueMs >= 0;) {
    world.advance(Math.max(0, dueMs - world.platform.uptime()));
    const offer = world.call<Float64Array>("row");
    log(world, inlets[offer[Offer.Stream]], offer);
    dueMs = offer[Offer.NextDueMs];
    if (dueMs >= 0 && dueMs < savedMs + SAVE_COUNTS_MS) continue;
    savedMs = dueMs;
    saveCounts(store);
  }
}

/** Opens the store, starts what the program has beside its streams, and fills `inlets`. */
function start(world: World, flash: Flash, inlets: Inlet[]): Store {
  const program = world.call<Program>("program");
  const options = {
    platform: world.platform,
    queueBytes: program.queueBytes,
    kernel: program.kernel,
    zoneMs: program.zoneMs,
  };
  const store = world.wait((done: Done<Store>) => open(flash, program.streams, options, done));
  for (const name in program.streams) {
    const stream = program.streams[name];
    const append = program.isSensed
      ? (checkedAppend(store, name, stream) as Stream["append"])
      : store.stream(name).append;
    inlets.push({ append, isBytes: stream.bytes, waits: stream.deadline === 0 });
  }
  store.on("error", listenerOf(world));
  if (program.records) openRecords(store, program.records);
  if (program.wear) level(store, program.wear);
  return store;
}

export function powerOn(world: World, connect: () => Flash): void {
  do {
    const inlets: Inlet[] = [];
    const store = start(world, connect(), inlets);
    logRows(world, store, inlets);
    world.wait(store.close);
  } while (world.call("closed"));
}
