// Opens the store when something needs it, brings it up to date from the spool, and gives its RAM back afterwards.
// It is built alone, as a module that is loaded only meanwhile.
import { type Done, fault, type VarveError } from "../../hal/errors.ts";
import type { Flash } from "../../hal/flash.ts";
import type { Store } from "../api.ts";
import { type Drain, drain } from "./drain.ts";
import { replayed } from "./intake.ts";
import { renew } from "./spool.ts";
import { type Keeper, State } from "./state.ts";
import { timersOn } from "./timers.ts";

const POLL_MS = 50;
/** Opening or closing that takes longer has died, most likely for want of memory. */
const WORK_LIMIT_MS = 120000;
/** An open store that nothing has used for this long is closed. */
const LEASE_MS = 20000;

export function renewLease(keeper: Keeper): void {
  keeper.leaseMs = keeper.platform.uptime() + LEASE_MS;
}

function enter(keeper: Keeper, state: State, error?: VarveError | null): void {
  const waiters = keeper.waiters;
  keeper.state = state;
  keeper.waiters = [];
  keeper.changed(error);
  waiters.forEach((done) => done(error || null, keeper.intake && keeper.intake.store));
}

/** Lets go of the store at any point. That is as safe as a power cut, and the spool still has what it lacks. */
function giveUp(keeper: Keeper, error?: VarveError | null): void {
  keeper.timers!.drop();
  if (keeper.intake) keeper.intake.isGone = true;
  keeper.timers = keeper.logger = keeper.intake = undefined;
  keeper.parts.unload();
  enter(keeper, State.Closed, error);
}

function limitWork(keeper: Keeper): void {
  const state = keeper.state;
  keeper.timers!.later(() => {
    if (keeper.state === state) giveUp(keeper, fault("TIMEOUT", "the store"));
  }, WORK_LIMIT_MS);
}

/**
 * With `isBrief`, the store only confirms its rows. That is quicker than closing it, and leaves its pages and its
 * journal to be filled further.
 */
export function closeStore(keeper: Keeper, done?: Done, isBrief?: boolean): void {
  if (keeper.state === State.Closed) return done && done(null);
  if (keeper.state === State.Opening) return void keeper.waiters.push(() => closeStore(keeper, done));
  if (done) keeper.waiters.push((error) => done(error));
  if (keeper.state === State.Closing) return;
  const timers = keeper.timers!;
  keeper.state = State.Closing;
  limitWork(keeper);
  // From a timer, so that the logger has ended its own step.
  const ended: Done = (error) => timers.later(() => giveUp(keeper, error), 0);
  if (isBrief) keeper.intake!.flush(ended);
  else keeper.logger!.stop(ended);
}

function closeWhenUnused(keeper: Keeper): void {
  const leftMs = keeper.leaseMs - keeper.platform.uptime();
  if (keeper.state !== State.Open) return;
  if (leftMs > 0) keeper.timers!.later(() => closeWhenUnused(keeper), leftMs + POLL_MS);
  else closeStore(keeper, undefined, true);
}

/** A query that is still reading keeps the store open, whoever holds it. */
function leasing(keeper: Keeper, flash: Flash): Flash {
  const read = flash.read;
  flash.read = function (this: Flash) {
    if (keeper.state === State.Open && keeper.leaseMs) renewLease(keeper);
    // eslint-disable-next-line prefer-rest-params -- a rest parameter would be copied by a slow loop
    read.apply(this, arguments as unknown as Parameters<Flash["read"]>);
  };
  return flash;
}

function openForUse(keeper: Keeper, done?: Done<Store>): void {
  renewLease(keeper);
  openStore(keeper, done);
}

/** With `clear`, the store must be closed. The spool's rows go too, unless it was only they that could not get in. */
export function openStore(keeper: Keeper, done?: Done<Store>, clear?: boolean): void {
  if (keeper.state === State.Open) return done && done(null, keeper.intake!.store);
  if (keeper.state === State.Closing) return void keeper.waiters.push(() => openForUse(keeper, done));
  if (done) keeper.waiters.push(done);
  if (keeper.state === State.Opening) return;
  const parts = keeper.parts;
  const timers = (keeper.timers = timersOn(keeper.platform));
  const program = replayed(parts, (intake) => {
    keeper.intake = intake;
    keeper.boot = intake.store.status().boots;
    isReady = true;
  });
  let isReady = false;
  timers.boot = keeper.boot || undefined;

  /** If nothing waits for the store, closing it confirms the rows without the journal, whose block would be rubbish. */
  const confirm: Drain["confirm"] = (confirmed) => {
    if (keeper.leaseMs || keeper.waiters.length) return keeper.intake!.flush((error) => confirmed(error));
    keeper.state = State.Closing;
    limitWork(keeper);
    keeper.logger!.stop((error) => confirmed(error, true));
  };

  function drained(error?: VarveError | null): void {
    if (!error) keeper.owesBoot = false;
    if (error || keeper.state === State.Closing) return void timers.later(() => giveUp(keeper, error), 0);
    enter(keeper, State.Open);
    timers.later(() => closeWhenUnused(keeper), 0);
  }

  function awaitMount(): void {
    const logger = keeper.logger!;
    if (!isReady && !logger.error) return void timers.later(awaitMount, POLL_MS);
    if (clear) {
      if (isReady) {
        keeper.save();
        renew(keeper.spool);
      }
      clear = isReady = false;
      return logger.start(true, () => timers.later(awaitMount, 0));
    }
    if (!isReady) return giveUp(keeper, logger.error);
    const intake = keeper.intake!;
    drain(
      {
        spool: keeper.spool,
        plans: parts.plans,
        intake: intake,
        platform: timers,
        save: keeper.save,
        confirm,
      },
      drained,
    );
  }

  keeper.state = State.Opening;
  limitWork(keeper);
  timers.later(() => {
    keeper.logger = parts.boot(program, timers, (flash) => leasing(keeper, flash));
    awaitMount();
  }, 0);
}

function hurry(keeper: Keeper, isDone: () => boolean): void {
  // Closing and opening each have timers of their own.
  for (let timers; keeper.timers && keeper.timers !== timers && !isDone();)
    (timers = keeper.timers).hurry(isDone);
}

/** Blocks until the store is open, or has failed to open. */
export function openNow(keeper: Keeper): void {
  openForUse(keeper);
  hurry(keeper, () => keeper.state === State.Open);
}

/** For an app that is being killed. An open store has rows in RAM, and one that is still opening has none. */
export function closeNow(keeper: Keeper): void {
  keeper.waiters = [];
  if (keeper.state === State.Open) closeStore(keeper, undefined, true);
  if (keeper.state === State.Closing) hurry(keeper, () => keeper.state === State.Closed);
  if (keeper.state !== State.Closed) giveUp(keeper);
}
