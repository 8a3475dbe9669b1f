import type { Log } from "../../../../firmware/log/maintain/state.ts";
import type { LogStore } from "../../../../firmware/store/log.ts";
import type { RecordValues } from "../../../../firmware/records/api.ts";
import { level } from "../../../../firmware/wear/wear.ts";
import type { NandOptions, SdOptions } from "../../../../hal/driver-options.ts";
import type { Flash } from "../../../../hal/flash.ts";
import type { Pin, Spi } from "../../../../hal/spi.ts";
import { host } from "../../../../scripts/engine/guest.ts";
import { boot, everyCall, updates } from "./exercise.ts";

export interface Plan {
  task: "everyCall" | "updates" | "weighLevelling" | "weighRecords";
  driver: string;
  options: NandOptions & SdOptions;
}

declare const require: (name: string) => { connect(spi: Spi, cs: Pin, options: Plan["options"]): Flash };
declare const process: { memory(): { usage: number; blocksize: number } };

/** Tells the bytes that levelling keeps for 4,000 blocks, its closures included. */
function weighLevelling(): void {
  const stores = [0, 1].map(() => ({ log: { blockCount: 4000, flash: {}, lowWater: 0 } as Log }) as LogStore);
  // The first call also loads the module.
  level(stores[0]);
  const before = process.memory().usage;
  level(stores[1]);
  const bytes = (process.memory().usage - before) * process.memory().blocksize;
  host.result(stores[1].log.onErase && bytes);
}

/** Tells the variables in use once the records have been opened and read. */
function weighRecords(flash: Flash): void {
  const store = boot(flash, host);
  host.wait<RecordValues>((done) => store.records!.read(1, done));
  host.settle();
  const usage = process.memory().usage;
  host.result(store.records && usage);
}

const plan = host.call<Plan>("plan");
plan.options.platform = host.platform;
host.spi.setup({ baud: 4000000 });
if (plan.task === "weighLevelling") weighLevelling();
else {
  const flash = require(plan.driver).connect(host.spi, host.cs, plan.options);
  (plan.task === "updates" ? updates : plan.task === "everyCall" ? everyCall : weighRecords)(flash, host);
}
