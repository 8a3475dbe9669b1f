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

function logRows(world: World, store: Store, program: Program): void {
  const names = Object.keys(program.streams);
  const appends = names.map((name) =>
    program.isSensed
      ? (checkedAppend(store, name, program.streams[name]) as Stream["append"])
      : store.stream(name).append,
  );
  let savedMs = world.platform.uptime();
  const options = names.map((name) => program.streams[name]);
  const report = (error?: VarveError | null): void => {
    if (error) world.call("error", error.code);
  };
  store.on("error", report);
  if (program.records) openRecords(store, program.records);
  if (program.wear) level(store, program.wear);

  function log(offer: Float64Array): void {
    const at = offer[Offer.Stream];
    const numbers = offer.subarray(Offer.Values);
    const values = options[at].bytes ? new Uint8Array(numbers) : numbers;
    if (options[at].deadline !== 0) return void appends[at](values, offer[Offer.Time]);
    report(
      world.wait((done: Done<VarveError | null | undefined>) =>
        appends[at](values, offer[Offer.Time], (error) => done(null, error)),
      ),
    );
  }

  // A row is fetched only once it is due, so that a cut during the wait does not cost it.
  for (let dueMs = world.call<Float64Array>("opened")[0]; dueMs >= 0;) {
    world.advance(Math.max(0, dueMs - world.platform.uptime()));
    const offer = world.call<Float64Array>("row");
    log(offer);
    dueMs = offer[Offer.NextDueMs];
    if (dueMs >= 0 && dueMs < savedMs + SAVE_COUNTS_MS) continue;
    savedMs = dueMs;
    saveCounts(store);
  }
}

export function powerOn(world: World, program: Program, connect: () => Flash): void {
  const options = {
    platform: world.platform,
    queueBytes: program.queueBytes,
    kernel: program.kernel,
    zoneMs: program.zoneMs,
  };
  do {
    const store = world.wait((done: Done<Store>) => open(connect(), program.streams, options, done));
    logRows(world, store, program);
    world.wait((done) => store.close(done));
  } while (world.call("closed"));
}
