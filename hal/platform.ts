/** The clock, timers and randomness. They are passed in, so that a seed replays a run and years pass in seconds. */
export interface Platform {
  /** The wall clock in whole milliseconds since 1970. It may be unset, jump or repeat. */
  now(): number;
  /** Milliseconds from any start, with a fraction. Setting the clock does not move it. */
  uptime(): number;
  /** Sets the wall clock, then calls `onClockSet`. */
  setClock(timeMs: number): void;
  /** Assigned by the open store. Called with how far the wall clock has just been moved. */
  onClockSet?: (shiftMs: number) => void;
  /** The store's number for the boot that is under way, if it has been open in it. Opening again then counts no new one. */
  boot?: number;
  /** Runs `task` once, never before this call has returned. The handle is truthy. */
  later(task: () => void, delayMs: number): unknown;
  /** Takes a handle from `later` whose task has not run yet. */
  cancel(handle: unknown): void;
  /** From 0 up to, but not including, 1. */
  random(): number;
}
