// A platform whose timers can be run ahead of their time, or dropped. No timer fires once an app is being killed.
import type { Platform } from "../../hal/platform.ts";

/** The store's steps follow each other sooner than this. A longer wait is for a deadline or a retry. */
const LONGEST_STEP_MS = 100;
/** Work that has waited this long in all is not going to end. */
const MOST_SKIPPED_MS = 5000;

interface Timer {
  task: () => void;
  dueMs: number;
  handle: unknown;
}

export interface Timers extends Platform {
  /** Runs timers now, in their order, until `isDone`. Uptime jumps to each one's time. */
  hurry(isDone: () => unknown): void;
  /** Whatever was waiting on a timer ends there, as in a power cut, and no later timer runs. */
  drop(): void;
}

export function timersOn(base: Platform): Timers {
  let pending: Timer[] = [];
  let skippedMs = 0;
  let depth = 0;
  let isDropped = false;

  const uptime = (): number => base.uptime() + skippedMs;

  function run(timer: Timer): void {
    pending.splice(pending.indexOf(timer), 1);
    depth++;
    try {
      timer.task();
    } finally {
      depth--;
    }
  }

  return {
    now: () => base.now(),
    uptime: uptime,
    setClock: (timeMs) => base.setClock(timeMs),
    random: () => base.random(),

    later(task, delayMs) {
      if (isDropped) return task;
      const timer: Timer = {
        task: task,
        dueMs: uptime() + delayMs,
        handle: base.later(() => run(timer), delayMs),
      };
      let at = pending.length;
      while (at && pending[at - 1].dueMs > timer.dueMs) at--;
      pending.splice(at, 0, timer);
      return timer;
    },

    cancel(timer) {
      const at = pending.indexOf(timer as Timer);
      if (at >= 0) base.cancel(pending.splice(at, 1)[0].handle);
    },

    hurry(isDone) {
      const limitMs = skippedMs + MOST_SKIPPED_MS;
      // From within one of the store's own steps, the next must not start.
      while (!depth && pending.length && skippedMs < limitMs && !isDone()) {
        const timer = pending[0];
        const waitMs = timer.dueMs - uptime();
        if (waitMs > LONGEST_STEP_MS) return;
        if (waitMs > 0) skippedMs += waitMs;
        base.cancel(timer.handle);
        run(timer);
      }
    },

    drop() {
      pending.forEach((timer) => base.cancel(timer.handle));
      pending = [];
      isDropped = true;
    },
  };
}
