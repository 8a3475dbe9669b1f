// A virtual clock with what the logger uses of Espruino beyond it: repeating timers, restarts and free memory.
import type { Machine } from "../../../hal/board-machine.ts";
import { VirtualClock } from "../../../hal/fake/clock.ts";

class Repeating {
  timer: unknown;
}

export class BoardClock extends VirtualClock implements Machine {
  hasRunOut = false;
  /** The logger has asked for a restart. */
  wantsRestart = false;
  freeVariables = 1500;
  /** How often a repeating timer was set. */
  repeats = 0;
  onUncaught?: (error?: Error) => void;
  readonly process = {
    memory: () => ({ free: this.freeVariables }),
    on: (_: string, listener: (error?: Error) => void) => void (this.onUncaught = listener),
  };
  readonly seconds = () => (this.now() + (this.uptime() % 1)) / 1000;

  /** As on an nRF52, the period is rounded to 2^-20 s. */
  repeat<Given>(task: (given: Given) => void, periodMs: number, given: Given): unknown {
    const stepMs = Math.round(periodMs * 1048.576) / 1048.576;
    const handle = new Repeating();
    let dueMs = this.uptime();
    const plan = () =>
      (handle.timer = this.later(() => (plan(), task(given)), (dueMs += stepMs) - this.uptime()));
    plan();
    this.repeats++;
    return handle;
  }

  override cancel(handle: unknown): void {
    super.cancel(handle instanceof Repeating ? handle.timer : handle);
  }

  override later(task: (given?: string) => void, delayMs: number, given?: string): unknown {
    return super.later(given ? () => task(given) : task, delayMs);
  }

  readonly restart = (file?: string) => {
    this.wantsRestart = true;
    this.hasRunOut = !!file;
  };

  /** Time passes and no timer runs, as while other code keeps the processor. */
  block(durationMs: number): void {
    this["elapsedMs"] += durationMs;
  }
}
