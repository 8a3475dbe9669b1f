// @module varve-wear optional public
// Wear levelling. After each erase it may move one block of cold data to a worn block, in the log's slack.
import { type Done, fault } from "../../hal/errors.ts";
import type { Store } from "../api.ts";
import type { Volume } from "../blocks/volume.ts";
import { FIRST_LOG_CHAIN, RECORDS_CHAIN } from "../format/chain.ts";
import { Use } from "../format/map.ts";
import type { Log } from "../log/maintain/state.ts";
import type { LogStore } from "../store/log.ts";
import type { WearOptions } from "./api.ts";
import { takeTurn } from "./turn.ts";
import { countErase, createZones, threshold, type Zones } from "./zones.ts";

const LIFE = 100000;
const LAMBDA_PERCENT = 50;

/** A card would keep the old copy of a moved record where `eraseAll` cannot find it. */
function leastUseOf(volume: Volume): number {
  return Use.Chained + (volume.flash.medium === "sd" ? FIRST_LOG_CHAIN : RECORDS_CHAIN) * volume.blockCount;
}

function levelIfDue(log: Log, zones: Zones, done: Done): boolean {
  // No gap can be wider than the highest count.
  const isDue = !log.closed && zones.isDue && log.wear > threshold(log, zones);
  if (isDue) takeTurn(log, zones, done);
  return isDue;
}

/**
 * A function of its own, so that the closures keep only these two in RAM.
 * @uncompressed
 */
function attach(log: Log, zones: Zones): void {
  // Reclaim keeps one more block free, for a move to fill.
  log.lowWater++;
  log.onErase = (block) => countErase(zones, block);
  log.level = (done) => levelIfDue(log, zones, done);
}

/** Levels the store's wear for as long as it is open. A second call changes nothing. Throws for a bad option. */
export function level(store: Store, options?: WearOptions): void {
  const log = (store as LogStore).log;
  const life = options && options.life !== undefined ? options.life : LIFE;
  const lambda = options && options.lambda !== undefined ? options.lambda : LAMBDA_PERCENT;
  if (!(life >= 1 && life < Infinity)) throw fault("BAD_ARGUMENT", "life " + life);
  if (!(lambda > 0 && lambda <= 100)) throw fault("BAD_ARGUMENT", "lambda " + lambda);
  if (!log.level) attach(log, createZones(log, life, lambda, leastUseOf(log)));
}
