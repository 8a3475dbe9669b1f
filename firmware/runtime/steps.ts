// Sequences of asynchronous steps, and the slices that they run in.
import type { Done, VarveError } from "../../hal/errors.ts";
import { byName, IS_COMPRESSED, made, type Named } from "../../hal/natives.ts";
import type { Platform } from "../../hal/platform.ts";

declare const process: { memory(): unknown };

export interface Runner {
  platform: Platform;
  /** The steps of long work in one slice: 1 on a board. */
  pace: number;
}

/**
 * The state of a sequence whose steps are functions of their own. Between two steps only this state is in RAM, since
 * the next step is known by its name.
 */
export interface Sequence<Owner extends Runner, Result = void> {
  owner: Owner;
  /** Its caller's callback. */
  done: Done<Result>;
  /** Its last step, which a failure also leads to. It calls `done`. Without one, a failure goes straight there. */
  end?: Named<(state: never, error?: VarveError | null) => void>;
}

/**
 * Runs `task` in a slice of its own. By then the caller's frames have given their RAM and stack back.
 * @inline
 */
export const soon = (runner: Runner, task: () => void): void => void runner.platform.later(task, 0);

/**
 * When a flat buffer or a piece is freed, its first variable is the next to be used, however high it lies. Values that
 * live long would so cut RAM into scraps. After a garbage collection the lowest are used first, and a page finds its run.
 * @inline
 */
export const sortFreeVariables = (): unknown => IS_COMPRESSED && process.memory();

/** A sequence, whatever its result is. */
type AnySequence = Sequence<Runner, never>;

/** The callback for one step: a failure ends the sequence at `done`, a result goes on to `next`. */
export function after<Result = void>(done: Done<never>, next: (result: Result) => void): Done<Result> {
  return (error, result) => (error ? done(error) : next(result as Result));
}

/**
 * A callback that takes the sequence to `step`, or without one to its end, in a slice of its own.
 * @resident
 */
export function resuming<State extends AnySequence, Result = void>(
  state: State,
  step?: Named<(state: State, result: Result) => void>,
): Done<Result> {
  return (error, result) =>
    soon(state.owner, () => {
      sortFreeVariables();
      if (step && !error) made(step)(state, result as Result);
      else if (state.end) made(state.end)(state as never, error);
      else state.done(error);
    });
}

/** A callback that goes on with `step`. Not named "then": a module that exports that name cannot be awaited. @inline */
export const resumeAt = <State extends AnySequence, Result = void>(
  state: State,
  step: (state: State, result: Result) => void,
): Done<Result> => resuming(state, byName(step));

/** Goes to `step` in the next slice. @inline */
export const goTo = <State extends AnySequence>(state: State, step: (state: State) => void): void =>
  resuming<State>(state, byName(step))();

/** Ends the sequence in the next slice. @inline */
export const finish = (state: AnySequence, error: VarveError | null | undefined): void =>
  resuming(state)(error);

/** Calls `step` in one slice after another, for as long as it returns something true. */
export function inSlices(runner: Runner, step: () => unknown): void {
  soon(runner, () => {
    for (let left = runner.pace; left--;) if (!step()) return;
    inSlices(runner, step);
  });
}
