// What logging to a board's own Storage costs in rubbish, and so how often Espruino must compact it.
import type { Store } from "../../firmware/api.ts";
import type { Done } from "../../hal/errors.ts";
import { VirtualClock } from "../../hal/fake/clock.ts";
import { seededRandom } from "../../hal/fake/random.ts";
import type { StorageChip } from "../../hal/fake/storage-chip.ts";
import { blockBytesFor } from "../../hal/internal-layout.ts";
import type { LoadedBoard } from "../board/load.ts";
import { asStored } from "../board/synthetic.ts";
import { standIn } from "../sim/feeds.ts";
import { NodeWatch } from "../virtual/node-watch.ts";
import type { Forecast } from "./forecast.ts";

const DAY_MS = 86_400_000;
const START_MS = Date.UTC(2025, 0);
/** Rather more than the logger's modules take. */
const PROGRAM_BYTES = 64 * 1024;
/** A watch is taken to change its app this often. */
export const APP_CHANGES_A_DAY = 48;
/** Its sample ends at whichever comes first. */
const ENOUGH = { mounts: 30, days: 365 };
/** What rows cannot have of a new store's free blocks: the roll-ups' share, and those that reclaim keeps free. */
const KEPT_FREE = { share: 1 / 16, blocks: 4 };

export interface StorageOutlook extends Partial<Forecast> {
  rubbishBytesPerDay: number;
  /** If Storage holds nothing else. */
  compactionDays: number;
}

/** Runs the watch's service, whose spool and openings of the store cost more than the rows do. */
function onWatch(
  { board }: LoadedBoard,
  blank: StorageChip,
  forecast: Forecast,
  deadline?: number,
): Partial<Forecast> & { rubbishBytesPerDay: number } {
  const clock = new VirtualClock({ timeMs: START_MS });
  const random = seededRandom(1);
  const streams = Object.entries(board.streams).map(([name, stream]) => {
    const sense = asStored(stream, stream.synthetic ?? standIn(stream));
    const read = stream.read && (() => sense(clock.now(), random));
    return [
      name,
      { ...stream, read, deadline: deadline === Infinity ? "none" : (deadline ?? stream.deadline) },
    ];
  });
  const watch = new NodeWatch(blank.clone(clock), { streams: Object.fromEntries(streams) });
  const freeBlocks = (): number =>
    clock.wait((done: Done<Store>) => watch.varve.use(done)).status().freeBlocks;
  const [atFirst, allocated] = [freeBlocks(), watch.chip.use.allocatedBytes];
  const isEnough = (): boolean => watch.mounts >= ENOUGH.mounts || clock.uptime() >= ENOUGH.days * DAY_MS;
  while (!isEnough()) {
    const changeMs = clock.uptime() + DAY_MS / APP_CHANGES_A_DAY;
    while (!isEnough() && clock.step(changeMs));
    if (isEnough()) break;
    clock.advance(changeMs - clock.uptime());
    watch.changeApp();
  }
  const days = clock.uptime() / DAY_MS;
  const usable = atFirst * (1 - KEPT_FREE.share) - KEPT_FREE.blocks;
  const untilFull = (days * usable) / (atFirst - freeBlocks());
  const capped = (own: Forecast["rawDays"]): Forecast["rawDays"] =>
    Object.fromEntries(Object.entries(own).map(([name, most]) => [name, Math.min(most, untilFull)]));
  const rubbishBytesPerDay = (watch.chip.use.allocatedBytes - allocated) / days;
  return {
    rubbishBytesPerDay,
    erasesPerDay: rubbishBytesPerDay / blockBytesFor(blank.pagesPerBlock),
    rawDays: capped(forecast.rawDays),
    firstRawDays: capped(forecast.firstRawDays),
  };
}

/** What to add to the forecast, or to put in its place. Once the log is full, every file that is made replaces one. */
export function storageOutlook(
  loaded: LoadedBoard,
  chip: StorageChip,
  forecast: Forecast,
  deadlineMs?: number,
): StorageOutlook {
  const blockBytes = blockBytesFor(chip.pagesPerBlock);
  const cost = loaded.target.isWatch
    ? onWatch(loaded, chip, forecast, deadlineMs)
    : { rubbishBytesPerDay: forecast.erasesPerDay * blockBytes };
  const spareBytes = Math.max(0, loaded.target.storageBytes - PROGRAM_BYTES - chip.bytes);
  return { ...cost, compactionDays: (spareBytes + blockBytes) / cost.rubbishBytesPerDay };
}
