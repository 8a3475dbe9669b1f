// The logger on a watch, where every change of app empties RAM. It samples into a spool, which costs an app almost
// nothing, and opens the store only for a query or when the spool is nearly full.
// It is built alone and reaches the logger's modules only through `Parts`, so that none is loaded until then.
import { boardPlatform } from "../../hal/board-platform.ts";
import { check, type Done, fault } from "../../hal/errors.ts";
import type { Storage } from "../../hal/storage.ts";
import { Origin, StreamCount } from "../sampler/places.ts";
import type { Reading } from "../sampler/sampler.ts";
import type { Parts, Plan, Service } from "./api.ts";
import { DRAIN_AT_BYTES, Kind, MOST_FRAME_BYTES, PauseAt, SPOOL_FILE_BYTES } from "./layout.ts";
import { hold, type Run, save } from "./rows.ts";
import { firstDueMs, followClock, sampleIfDue, type Schedule, type Sink } from "./schedule.ts";
import { addEntry, openSpool } from "./spool.ts";
import { type Keeper, State } from "./state.ts";

declare const require: (name: "Storage") => Storage;

/** A time before 2004 is from a clock that was not set. */
const CLOCK_SET_MS = 1072915200000;
/** No change of app takes this long, so the clock has been moved. */
const LONGEST_PAUSE_MS = 600000;
/** An app that is left again at once is spared the drain. */
const DRAIN_DELAY_MS = 10000;
const RETRY_MS = 600000;
/** With no more room than this, the spool might not last until an app stays long enough to drain it. */
const LAST_ROOM_BYTES = 3 * MOST_FRAME_BYTES;

/** The global `varve`, and what only the boot code calls. */
export interface Running {
  service: Service;
  /** Sets the sensors up and starts sampling. The board file's code may use the global by then. */
  begin(): void;
  /** The app is being killed: no timer will run again. */
  pause(): void;
}

export function create(parts: Parts): Running {
  const platform = parts.platform || boardPlatform();
  const program = parts.program;
  const keeping = parts.keeping;
  const spool = openSpool(parts.storage || require("Storage"));
  const last = spool.last;
  const paused = last && last[0] === Kind.Pause && last[PauseAt.Stamp] === parts.stamp ? last : undefined;
  const runs: Run[] = [];
  /** Samples that were skipped or that found no room, by key, until the spool or the store has the count. */
  let skipped: Record<number, number> = {};
  let schedules: Schedule[] = [];
  let isStopped = false;
  /** By the wall clock: when the rows in RAM are due in the spool, and when the spool is due in the store. */
  let saveAtMs = Infinity;
  let drainAtMs = Infinity;
  let timer: unknown;

  const keeper: Keeper = {
    parts: parts,
    platform: platform,
    spool: spool,
    save: saveRows,
    changed: storeChanged,
    state: State.Closed,
    owesBoot: !paused || !!paused[PauseAt.OwesBoot],
    boot: paused ? (paused[PauseAt.Boot] as number) : 0,
    leaseMs: 0,
    waiters: [],
  };

  const sink: Sink = {
    row(plan, timeMs, reading) {
      if (!logRow(plan, timeMs, reading)) sink.skipped(plan, 1);
    },
    skipped(plan, count) {
      if (keeper.state === State.Open) keeper.intake!.count(plan, StreamCount.Skipped, count);
      else skipped[plan.key] = (skipped[plan.key] || 0) + count;
    },
    failed(origin, error) {
      // Nobody may be reading the console, so an error that goes on is printed once.
      if (service.faults[origin] !== "" + error) console.log("varve: " + error);
      service.faults[origin] = "" + error;
    },
  };

  function logRow(plan: Plan, timeMs: number, reading?: Reading): boolean {
    if (keeper.state === State.Open) {
      const intake = keeper.intake!;
      if (!reading) intake.count(plan, StreamCount.FailedReads, 1);
      // The store counts what it refuses.
      if (reading || plan.steps.length) intake.take(plan, reading || plan.steps.map(() => NaN), timeMs);
      return true;
    }
    const isHeld = hold(runs, plan, timeMs, reading);
    if (!isHeld) sink.failed(plan.name, service.error || fault("QUEUE_FULL"));
    // A second run of a stream means that the first can take no more.
    const waitMs = runs.length > parts.plans.length ? 0 : plan.deadlineMs;
    if (waitMs === 0) saveRows();
    else if (waitMs) saveAtMs = Math.min(saveAtMs, platform.now() + waitMs);
    return isHeld;
  }

  function saveRows(): void {
    const unsaved = skipped;
    // A drain is about to say that the store has all that the spool does.
    if (keeper.state === State.Closing) return void (saveAtMs = Infinity);
    save(runs, spool);
    skipped = {};
    for (const key in unsaved) {
      if (!addEntry(spool, JSON.stringify([Kind.Skipped, +key, unsaved[key]]))) skipped[key] = unsaved[key];
    }
    saveAtMs = runs.length ? platform.now() + DRAIN_DELAY_MS : Infinity;
    if (spool.end >= DRAIN_AT_BYTES && drainAtMs === Infinity) drainAtMs = platform.now() + DRAIN_DELAY_MS;
  }

  function storeChanged(error?: Service["error"]): void {
    Object.setPrototypeOf(service, keeper.logger || {});
    if (error) sink.failed(Origin.Store, error);
    else delete service.faults[Origin.Store];
    service.error = error;
    drainAtMs = error ? platform.now() + RETRY_MS : Infinity;
    if (keeper.state === State.Closed) keeper.leaseMs = 0;
    if (runs.length) saveRows();
    setTimer();
  }

  function setTimer(): void {
    let nextMs = Math.min(saveAtMs, drainAtMs);
    schedules.forEach((schedule) => (nextMs = Math.min(nextMs, schedule.dueMs)));
    if (timer) platform.cancel(timer);
    timer = !isStopped && nextMs < Infinity && platform.later(wake, Math.max(1, nextMs - platform.now()));
  }

  function sampleAll(): void {
    schedules.forEach((schedule) => sampleIfDue(schedule, platform.now(), sink));
  }

  function wake(): void {
    // If this runs out of memory, it is tried again.
    timer = platform.later(wake, DRAIN_DELAY_MS);
    if (platform.now() >= saveAtMs) saveRows();
    sampleAll();
    if (platform.now() >= drainAtMs) {
      drainAtMs = Infinity;
      keeping().openStore(keeper);
    }
    setTimer();
  }

  /** `waitsMs` count from `fromMs`. */
  function startSampling(fromMs: number, waitsMs?: number[]): void {
    schedules = parts.plans
      .filter((plan) => plan.periodMs)
      .map((plan, at) => ({
        plan: plan,
        read: program.streams[plan.name].read!,
        dueMs: waitsMs && waitsMs.length ? fromMs + waitsMs[at] : firstDueMs(plan, platform.now()),
      }));
    setTimer();
  }

  /** The store corrects the times of the rows that it has been given since it was opened. */
  function clockSet(shiftMs: number): void {
    const nowMs = platform.now();
    schedules.forEach((schedule) => followClock(schedule, platform, shiftMs));
    saveAtMs += shiftMs;
    drainAtMs += shiftMs;
    if (!isStopped && nowMs >= CLOCK_SET_MS && nowMs - shiftMs < CLOCK_SET_MS) keeping().openNow(keeper);
    if (keeper.state === State.Open && keeper.timers!.onClockSet) keeper.timers!.onClockSet(shiftMs);
    setTimer();
  }

  function begin(): void {
    const nowMs = platform.now();
    const pausedMs = paused ? (paused[PauseAt.TimeMs] as number) : NaN;
    spool.last = undefined;
    platform.onClockSet = clockSet;
    addEntry(spool, JSON.stringify([Kind.Start]));
    saveRows();
    try {
      if (program.setup) program.setup();
    } catch (error) {
      sink.failed(Origin.Setup, error);
    }
    const isSameClock = nowMs >= pausedMs && nowMs - pausedMs < LONGEST_PAUSE_MS;
    const sample = (): void =>
      startSampling(pausedMs, isSameClock ? (paused![PauseAt.DueMs] as number[]) : undefined);
    // With the clock unset, the last boot's rows must be in the store first: a correction is only for this boot's.
    const mustWait = keeper.owesBoot && nowMs < CLOCK_SET_MS;
    if (keeper.owesBoot)
      keeping().openStore(keeper, mustWait ? () => keeping().closeStore(keeper, sample) : undefined);
    if (!mustWait) sample();
  }

  function pause(): void {
    if (isStopped) return;
    sampleAll();
    isStopped = true;
    // Whoever was waiting is being killed too.
    keeper.waiters = [];
    if (keeper.state !== State.Open) saveRows();
    if (spool.end > SPOOL_FILE_BYTES - LAST_ROOM_BYTES && !service.error) keeping().openNow(keeper);
    if (keeper.state !== State.Closed) keeping().closeNow(keeper);
    saveRows();
    const nowMs = platform.now();
    // A read that has yet to answer is made again.
    const waitsMs = schedules.map((one) => (one.awaitedMs === undefined ? one.dueMs : one.awaitedMs) - nowMs);
    const head = [Kind.Pause, parts.stamp, nowMs, waitsMs, +keeper.owesBoot, keeper.boot];
    if (!addEntry(spool, JSON.stringify(head.concat(service.kept as never))))
      addEntry(spool, JSON.stringify(head));
  }

  const service: Service = {
    streams: program.streams,
    kept: (paused && (paused[PauseAt.Kept] as Service["kept"])) || {},
    faults: {},
    error: undefined,

    use(done) {
      if (isStopped) return void platform.later(() => done(fault("READ_ONLY")), 0);
      keeping().renewLease(keeper);
      keeping().openStore(keeper, (error, store) => {
        if (store) keeping().renewLease(keeper);
        platform.later(() => done(error, store), 0);
      });
    },

    append(name, values, time) {
      const plan = parts.plans.filter((known) => known.name === name)[0];
      check(plan, "stream " + name);
      check(values && values.length && (time === undefined || isFinite(time)), "row");
      const isTaken =
        !isStopped && logRow(plan, time === undefined ? platform.now() : Math.floor(time), values);
      if (!isTaken) sink.skipped(plan, 1);
      setTimer();
      return isTaken;
    },

    stop(done?: Done) {
      const wasStopped = isStopped;
      isStopped = true;
      schedules.forEach((schedule) => (schedule.awaitedMs = undefined));
      if (keeper.state !== State.Open) saveRows();
      setTimer();
      // Another program may follow, with other channels.
      if (!wasStopped) keeping().openStore(keeper);
      keeping().closeStore(keeper, done);
    },

    start(clear?: boolean, done?: Done) {
      if (isStopped) {
        isStopped = false;
        startSampling(0);
      }
      keeping().closeStore(keeper, () => {
        keeping().renewLease(keeper);
        keeping().openStore(keeper, (error) => done && done(error), clear);
      });
    },
  };

  Object.defineProperty(service, "store", {
    get() {
      if (!isStopped && keeper.state !== State.Open) keeping().openNow(keeper);
      if (keeper.state !== State.Open) return undefined;
      keeping().renewLease(keeper);
      return keeper.intake!.store;
    },
  });
  return { service: service, begin: begin, pause: pause };
}
