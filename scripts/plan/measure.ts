// Runs the firmware on the chip's model for a short while, to learn what a board's logging costs.
import type { Store } from "../../firmware/api.ts";
import { StreamField, WhenFull } from "../../firmware/format/map.ts";
import {
  type ChainInfo,
  chainsOf,
  infoOf,
  type Log,
  type LogStore,
  oldestUnfilled,
  streamName,
  wake,
} from "../../firmware/store/inspect.ts";
import { open } from "../../firmware/varve.ts";
import type { Done } from "../../hal/errors.ts";
import type { Chip } from "../../hal/fake/chips.ts";
import type { VirtualClock } from "../../hal/fake/clock.ts";
import type { Feed } from "../sim/feeds.ts";
import type { Program } from "../sim/scenario.ts";

/** A sample ends at whichever comes first. */
const ENOUGH = { rowPages: 200, rows: 200_000, programs: 4000 };
/** Background work has ended long before this. */
const SETTLE_MS = 600_000;

export interface Cost {
  /** Of every kind: rows, index, journal, map, roll-ups. */
  pages: number;
  mapPages: number;
  /** What the chip draws beyond what it would at rest. */
  chargeMah: number;
}

export interface Sample extends Cost {
  durationMs: number;
  /** Rows that were refused or late. */
  overload: number;
  /** The chains of rows. Streams of raw bytes share one, whose `stream` is empty. */
  chains: {
    stream: string;
    pages: number;
    /** How long a row waits for its page to be written, on average. */
    waitMs: number;
  }[];
  /** The pages of rows that were taken back meanwhile, at a cost that is in the sample's. */
  reclaimedPages: number;
  /** What the chip draws at rest. */
  restMa: number;
  /** For each page of rows that a full chip takes back. */
  reclaim: Cost;
  log: Log;
}

export function measure(chip: Chip, program: Program, feed: Feed, baud?: number): Sample {
  const clock = chip.clock as VirtualClock;
  const flash = chip.connect();
  if (baud) chip.spi.setup({ baud });
  const options = { platform: clock, queueBytes: program.queueBytes };
  const store = clock.wait((done: Done<Store>) => open(flash, program.streams, options, done));
  const { log } = store as LogStore;
  const streams = Object.keys(program.streams).map((name) => store.stream(name));
  const chains = log.buffers.map(({ chain }) => chain);
  const total = (part: (chain: ChainInfo) => number): number =>
    chains.reduce((sum, chain) => sum + part(infoOf(chain)), 0);
  store.on("error", () => {});
  clock.wait((done) => store.flush(done));
  clock.advance(SETTLE_MS);
  const restMa = chip.asleep ? chip.currents.asleepMa : chip.currents.standbyMa;
  const spent = (since?: Cost): Cost => ({
    pages: log.stamp - (since?.pages ?? 0),
    mapPages: chainsOf(log).reduce((rest, { head }) => rest - head, log.stamp) - (since?.mapPages ?? 0),
    chargeMah: chip.powerUse().chargeMah - (restMa * clock.uptime()) / 3_600_000 - (since?.chargeMah ?? 0),
  });

  const [atStart, startMs] = [spent(), clock.uptime()];
  const readings = feed.readings();
  const waitedMs = chains.map(() => 0);
  let [rows, durationMs] = [0, 0];
  /** When a page was first taken back. The time before that is not typical. */
  let expiring: { atMs: number; cost: Cost; pages: number } | undefined;
  while (
    rows++ < ENOUGH.rows &&
    chip.counters.programs < ENOUGH.programs &&
    total(({ tail }) => tail) < ENOUGH.rowPages
  ) {
    const { stream, dueMs, time, values } = readings.next().value;
    clock.advance(Math.max(0, startMs + (durationMs = dueMs) - clock.uptime()));
    streams[stream].append(values, time);
    if (!expiring && total(({ first }) => first))
      expiring = { atMs: durationMs, cost: spent(), pages: total(({ first }) => first) };
    // Over a page, the oldest unwritten row's age has the same mean as its rows' waits.
    log.buffers.forEach((buffer, at) => (waitedMs[at] += time - (oldestUnfilled(buffer) ?? time)));
  }
  const typical =
    expiring && 2 * expiring.atMs < durationMs ? expiring : { atMs: 0, cost: atStart, pages: 0 };
  const stretch = durationMs / (durationMs - typical.atMs) || 1;
  const cost = spent(typical.cost);
  const logging = {
    pages: stretch * cost.pages,
    mapPages: stretch * cost.mapPages,
    chargeMah: stretch * cost.chargeMah,
  };
  const lengths = chains.map(infoOf).map((chain, at) => ({
    stream: streamName(log, chain.stream),
    pages: chain.tail,
    waitMs: waitedMs[at] / rows,
  }));
  const reclaimedPages = stretch * (total(({ first }) => first) - typical.pages);
  const overload = log.streams.reduce(
    (sum, { fields }) => sum + fields[StreamField.Dropped] + fields[StreamField.Late],
    0,
  );

  // With the low-water mark out of reach, the store reclaims every whole block, as it would if the chip were full.
  clock.wait((done) => store.flush(done));
  const [beforeReclaim, firsts, { lowWater }] = [spent(), total(({ first }) => first), log];
  log.lowWater = log.streams.some(({ fields }) => fields[StreamField.WhenFull] === WhenFull.Stop)
    ? lowWater
    : Infinity;
  log.chore = true;
  wake(log);
  clock.advance(SETTLE_MS);
  log.lowWater = lowWater;
  const [{ pages, mapPages, chargeMah }, reclaimed] = [
    spent(beforeReclaim),
    total(({ first }) => first) - firsts || Infinity,
  ];
  const reclaim = {
    pages: pages / reclaimed,
    mapPages: mapPages / reclaimed,
    chargeMah: chargeMah / reclaimed,
  };
  return { ...logging, durationMs, overload, chains: lengths, reclaimedPages, restMa, reclaim, log };
}
