// @module varve-upkeep cold
// Holds the writes while the chip is absent, protected or stuck, and takes them up again when it is back.
import { type Done, fault, type VarveError } from "../../../hal/errors.ts";
import { HAS_SD } from "../../../hal/sd.ts";
import { findMap, type Found } from "../../blocks/map-reader.ts";
import { commit } from "../../blocks/map-writer.ts";
import { createVolume } from "../../blocks/volume.ts";
import { ANCHOR_CANDIDATES } from "../../format/map.ts";
import { report, inBackground, type Release } from "../../queue/queue.ts";
import { after } from "../../runtime/steps.ts";
import { confirm } from "../write/waiters.ts";
import type { Log } from "./state.ts";

const RETRY_MS = 2000;

/** Every waiting caller gets the error. Their rows stay queued. */
export function fail(log: Log, error: VarveError): void {
  // Bad blocks have eaten the reserve, so not even reclaim can write.
  if (error.code === "FULL" && log.free <= log.reserve) error = fault("WORN_OUT");
  if (error.code === "WORN_OUT") log.readOnly = true;
  if (!log.failure || log.failure.code !== error.code) report(log, error);
  log.failure = error;
  log.journalWrites = Infinity;
  confirm(log, error);
  if (log.retryTimer || log.closed || log.readOnly) return;

  const retry = (release: Release): void =>
    checkChip(log, (failure) => {
      log.retryTimer = undefined;
      if (failure) fail(log, failure);
      else log.failure = undefined;
      log.chore = true;
      release(0);
    });
  log.retryTimer = log.platform.later(() => {
    log.retryTimer = true;
    inBackground(log, retry);
  }, RETRY_MS);
}

/** A card that comes back may be another one, or may have been formatted or logged to elsewhere meanwhile. */
function checkChip(log: Log, done: Done): void {
  const flash = log.flash;
  // A protected chip opens like any other. Only a write shows that it is no longer.
  const write = (): void => (log.failure!.code === "PROTECTED" ? commit(log, done) : done());
  const opened = (): void => {
    if (!HAS_SD || flash.medium !== "sd") return write();
    const seen = createVolume(flash, log.platform);
    const compare = (found: Found): void =>
      found.reader && seen.id === log.id && seen.stamp <= log.stamp ? write() : done(fault("FOREIGN"));
    findMap(seen, ANCHOR_CANDIDATES, after(done, compare));
  };
  flash.open(after(done, opened));
}
