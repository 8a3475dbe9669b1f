// Keeps a logger going: opens its store until that works, checks on it each minute, and counts what goes wrong.
import { restartLater } from "../../hal/board-machine.ts";
import type { Done, VarveError } from "../../hal/errors.ts";
import { byName, made, type Named } from "../../hal/natives.ts";
import type { Store } from "../api.ts";
import type { Logger, Program } from "../boot.ts";
import { type Counters, countersOf, takeOver, unconfirmedRows } from "../store/handover.ts";
import { open } from "../varve.ts";
import { HAS_WATCHDOG } from "./watchdog.ts";
import { HAS_ANSWERS } from "./answers.ts";
import { bound } from "./bound.ts";
import { count, placesOf, saveCounts } from "./counts.ts";
import { say, report } from "./faults.ts";
import { Origin, StoreCount, StreamCount } from "./places.ts";
import { startSampler, stopSampler, wakeWhenDue } from "./sampler.ts";
import { nextDueMs, type SampledStore, type Sampler, type SamplerOwner } from "./state.ts";
import { countSetup, HAS_SETUP } from "./setup.ts";
import { abandon, countsChanged, countsOf, whenServed } from "../store/care.ts";

/** The time in which nothing could be logged. It is counted once a store is open. */
interface Outage {
  /** The uptime at which it began, if no store has been open. */
  sinceMs?: number;
  /** If a store was given up: its samplers, and its counters. */
  samplers?: Record<string, Sampler>;
  counters?: Counters;
}

interface Opening {
  logger: RunningLogger;
  /** The uptime at which it began. */
  sinceMs: number;
  done?: Done;
  store?: Store;
}

type Step = Named<(logger: RunningLogger) => void>;

export interface RunningLogger extends Logger, SamplerOwner {
  program: Program;
  /** For the next attempt to open, or else the next check-up. */
  timer?: unknown;
  step?: Step;
  /** Restarts the board if the logger's next sign of life does not come. */
  lifeline?: unknown;
  /** The uptime by which that is due. Only the watchdog needs it. */
  lifeDueMs?: number;
  /** The store is opening or closing, and the chip takes one caller at a time. */
  busy?: boolean;
  outage?: Outage;
  /** How this boot began has been counted. */
  isCounted?: boolean;
  /** The uptime at which the board restarts, to try `setup` again. */
  restartMs?: number;
  /** The check-ups since the store last did some work for one. */
  silences: number;
  isLowOnMemory?: boolean;
}

const RETRY_MS = 10000;
const BUSY_POLL_MS = 20;
const CHECK_UP_MS = 60000;
/** To open or close the store. It covers the search of a whole card for its map. */
const LONGEST_WORK_MS = 600000;
const MOST_SILENCES = 2;
/** A program that runs out of memory at every start leaves the console this long to be replaced. */
const MEMORY_PAUSE_MS = 3000;
/** With fewer variables free, reclaim or a query may not fit. */
const LOW_VARIABLES = 300;

/** The logger will call this again within so long, or the board restarts. Infinity is for a logger that has been stopped. */
function expectLife(logger: RunningLogger, withinMs: number): void {
  const platform = logger.platform;
  if (logger.lifeline) platform.cancel(logger.lifeline);
  logger.lifeline = withinMs < Infinity && restartLater(platform, withinMs);
  if (HAS_WATCHDOG) logger.lifeDueMs = platform.uptime() + withinMs;
}

function takeStep(logger: RunningLogger): void {
  logger.timer = 0;
  made(logger.step!)(logger);
}

function after(logger: RunningLogger, delayMs: number, step: Step): void {
  logger.step = step;
  logger.timer = logger.platform.later(bound(logger, byName(takeStep)), delayMs);
  // Timers that are both overdue run in the order in which they were set.
  expectLife(logger, delayMs + RETRY_MS);
}

/** Ends all that the logger does by itself. The store is left as it is. */
function halt(logger: RunningLogger): void {
  const samplers = logger.store ? (logger.store as SampledStore).samplers : {};
  for (const name in samplers) stopSampler(samplers[name]);
  if (logger.timer) logger.platform.cancel(logger.timer);
  logger.timer = logger.store = logger.outage = undefined;
}

export function stop(logger: RunningLogger, done?: Done): void {
  if (logger.busy) return void logger.platform.later(() => stop(logger, done), BUSY_POLL_MS);
  const store = logger.store;
  const closed = (error?: VarveError | null): void => {
    logger.busy = false;
    expectLife(logger, Infinity);
    if (done) done(error);
  };
  halt(logger);
  if (!store) return closed();
  logger.busy = true;
  expectLife(logger, LONGEST_WORK_MS);
  saveCounts(store);
  store.close(closed);
}

function countBoot(logger: RunningLogger, store: Store): void {
  logger.isCounted = true;
  if (HAS_SETUP) logger.restartMs = countSetup(logger, store);
  if (!logger.platform.hasRunOut) return;
  count(store, undefined, StoreCount.OutOfMemory, 1);
  count(store, undefined, StoreCount.Restarts, 1);
}

function countOutage(store: SampledStore, outage: Outage): void {
  if (outage.counters) takeOver(store, outage.counters);
  for (const name in store.samplers) {
    const sampler = store.samplers[name];
    const sinceMs = outage.samplers
      ? nextDueMs(outage.samplers[name]) - sampler.periodMs + 1
      : outage.sinceMs!;
    count(store, name, StreamCount.Skipped, Math.floor((nextDueMs(sampler) - sinceMs) / sampler.periodMs));
  }
}

function beginLogging(logger: RunningLogger, store: SampledStore): void {
  const streams = logger.streams;
  logger.store = store;
  logger.silences = 0;
  store.samplers = {};
  if (!logger.isCounted) countBoot(logger, store);
  for (const name in streams)
    if (streams[name].read) store.samplers[name] = startSampler(logger, name, streams[name]);
  if (logger.outage) countOutage(store, logger.outage);
  logger.outage = undefined;
  saveCounts(store);
  planCheckUp(logger);
  try {
    if (logger.program.ready) logger.program.ready(store);
  } catch (error) {
    report(logger, Origin.Ready, error);
  }
}

function endOpening(opening: Opening, error?: VarveError | null): void {
  const logger = opening.logger;
  logger.busy = false;
  if (error) {
    if (!logger.error || logger.error.code !== error.code)
      say(
        logger,
        error + (error.code === "FOREIGN" ? ". To erase it: varve clear" : ". Not logging; retrying"),
      );
    logger.outage = logger.outage || { sinceMs: opening.sinceMs };
    after(logger, RETRY_MS, byName(openStore));
  } else beginLogging(logger, opening.store as SampledStore);
  logger.error = error;
  if (opening.done) opening.done(error);
}

function reportStoreError(logger: RunningLogger, error: VarveError): void {
  report(logger, Origin.Store, error);
}

function prepareStore(opening: Opening, error?: VarveError | null, store?: Store): void {
  const prepare = opening.logger.program.prepare;
  opening.store = store;
  if (store) store.on("error", bound(opening.logger, byName(reportStoreError)));
  // Starting the samplers takes a deep stack of its own.
  const goOn = (): unknown => opening.logger.platform.later(() => endOpening(opening, error), 0);
  if (store && prepare) prepare(store, goOn);
  else goOn();
}

/** Keeps trying until the store opens. `done` hears of the first attempt. */
export function openStore(logger: RunningLogger, clear?: boolean, done?: Done): void {
  const program = logger.program;
  const platform = logger.platform;
  const opening: Opening = { logger: logger, sinceMs: platform.uptime(), done: done };
  logger.busy = true;
  expectLife(logger, LONGEST_WORK_MS);
  try {
    const options = {
      platform: platform,
      clear: clear,
      queueBytes: program.queueBytes,
      zoneMs: program.zoneMs,
    };
    open(logger.flash, logger.streams, options, bound(opening, byName(prepareStore)));
  } catch (error) {
    endOpening(opening, error as VarveError);
  }
}

export function start(logger: RunningLogger, clear?: boolean, done?: Done): void {
  stop(logger, () => openStore(logger, clear, done));
}

function hearStore(logger: RunningLogger): void {
  logger.silences = 0;
}

/** A store that does not answer is given up before any restart, because it could not close. */
function planCheckUp(logger: RunningLogger): void {
  const restartsInMs = HAS_SETUP && !logger.silences ? logger.restartMs! - logger.platform.uptime() : NaN;
  if (restartsInMs < CHECK_UP_MS) after(logger, restartsInMs, byName(restart));
  else after(logger, CHECK_UP_MS, byName(checkUp));
}

function restart(logger: RunningLogger): void {
  count(logger.store!, undefined, StoreCount.Restarts, 1);
  stop(logger, () => logger.platform.restart!());
}

/** The store's job has died, so it would never write again. Its rows in RAM go with it. */
function giveUp(logger: RunningLogger, store: SampledStore): void {
  count(store, undefined, StoreCount.Stalls, 1);
  for (const name in logger.streams) {
    count(store, name, StreamCount.Lost, unconfirmedRows(store, name));
    if (HAS_ANSWERS && store.samplers[name] && store.samplers[name].awaited)
      count(store, name, StreamCount.Lost, 1);
  }
  halt(logger);
  abandon(store);
  logger.outage = { samplers: store.samplers, counters: countersOf(store) };
  // The pause lets what is left of its work on the chip end.
  after(logger, MEMORY_PAUSE_MS, byName(openStore));
}

function checkUp(logger: RunningLogger): void {
  const platform = logger.platform;
  const store = logger.store as SampledStore;
  if (logger.silences >= MOST_SILENCES) return giveUp(logger, store);
  planCheckUp(logger);
  if (!logger.silences++) whenServed(store, bound(logger, byName(hearStore)));
  if (platform.process && !logger.isLowOnMemory && platform.process.memory().free < LOW_VARIABLES) {
    logger.isLowOnMemory = true;
    count(store, undefined, StoreCount.LowMemory, 1);
  }
  saveCounts(store);
  // Ctrl-C removes the timer that it interrupts.
  for (const name in store.samplers)
    if (platform.uptime() > nextDueMs(store.samplers[name]) + RETRY_MS) wakeWhenDue(store.samplers[name]);
}

export function inspect(
  logger: RunningLogger,
  name?: string,
  willChange?: boolean,
): ReturnType<Logger["inspect"]> {
  const store = logger.store as SampledStore;
  const sampler = name && store.samplers[name];
  const counts = willChange ? placesOf(store, name) : countsOf(store, name);
  if (willChange) countsChanged(store);
  else saveCounts(store);
  if (!sampler) return [counts];
  return [
    counts,
    sampler.periodMs,
    logger.platform.uptime() - nextDueMs(sampler),
    unconfirmedRows(store, name),
  ];
}

/** For the start of a boot. */
export function begin(logger: RunningLogger): void {
  if (!logger.platform.hasRunOut) return openStore(logger);
  logger.outage = { sinceMs: logger.platform.uptime() };
  after(logger, MEMORY_PAUSE_MS, byName(openStore));
}
