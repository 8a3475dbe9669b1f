// Runs first in a deterministic run. Its clock mirrors hal/fake/clock.ts step for step.
import type { Done } from "../../../hal/errors.ts";
import type { Platform } from "../../../hal/platform.ts";
import { $ask } from "./pipes.ts";
import "./wiring.ts";

declare const global: Record<string, unknown> & { $up: number };
declare const E: { getErrorFlags(): string[] };
declare const process: { memory(): { usage: number; total: number } };
declare const require: (name: string) => unknown;
declare const quit: () => void;

interface Timer {
  due: number;
  task: (given?: unknown) => void;
  /** Only for one that repeats. */
  every?: number;
  given?: unknown;
}

const enum Variables {
  Tight = 3000,
}
const $isTight = process.memory().total < Variables.Tight;

/** Latest first, so that the next one pops. */
const $timers: Timer[] = [];
let $startMs = $ask<Float64Array>("$startMs")[0];
global.$up = $ask<Float64Array>("$uptimeMs")[0];

function $insert(timer: Timer): Timer {
  let at = $timers.length;
  while (at > 0 && $timers[at - 1].due <= timer.due) at--;
  $timers.splice(at, 0, timer);
  return timer;
}

const $clock: Platform = {
  now: () => $startMs + Math.floor(global.$up),
  uptime: () => global.$up,
  setClock(time) {
    const shiftMs = time - $clock.now();
    $startMs += shiftMs;
    $ask("$setClock", time);
    if ($clock.onClockSet) $clock.onClockSet(shiftMs);
  },
  later: (task, wait) => $insert({ due: global.$up + Math.max(0, wait), task: task }),
  cancel(which) {
    const at = $timers.indexOf(which as Timer);
    if (at < 0) throw new Error("Cancelled a timer that is not pending");
    $timers.splice(at, 1);
  },
  // The host draws, so that the guest and the chip share one sequence as they do in Node.
  random: () => $ask<Float64Array>("$random")[0],
};

global.setTimeout = $clock.later;
global.setInterval = (task: Timer["task"], every: number, given: unknown) =>
  $insert({ due: global.$up + every, task: task, every: every, given: given });
global.clearTimeout = global.clearInterval = $clock.cancel;
global.getTime = () => ($startMs + global.$up) / 1000;
global.setTime = (time: number) => $clock.setClock(Math.round(time * 1000));

const harness = {
  platform: $clock,
  spi: global.SPI1,
  cs: global.D31,
  call: $ask,
  result: (what: unknown) => void $ask("$result", what),
  /** Runs the next timer, if it is due by that uptime. */
  step(by: number): boolean {
    // Espruino cannot move the variables of a running call. Sorting the free ones keeps the next calls out of the longest run.
    if ($isTight) process.memory();
    if (!$timers.length || $timers[$timers.length - 1].due > by) return false;
    const timer = $timers.pop()!;
    global.$up = Math.max(global.$up, timer.due);
    if (timer.every) {
      timer.due += timer.every;
      $insert(timer).task(timer.given);
    } else timer.task();
    return true;
  },
  settle() {
    while (harness.step(Infinity));
  },
  advance(span: number) {
    const endMs = global.$up + span;
    while (harness.step(endMs));
    global.$up = Math.max(global.$up, endMs);
  },
  wait<Result>(work: (done: Done<Result>) => void) {
    let outcome: Parameters<Done<Result>> | undefined;
    work((error, result) => (outcome = [error, result]));
    while (!outcome)
      if (!harness.step(Infinity)) throw new Error("The call never ended, and no timer is left");
    if (outcome[0]) throw outcome[0];
    return outcome[1];
  },
  exit(why?: unknown) {
    const thrown = why && why + "\n" + ((why as Error).stack || "");
    $ask("$exit", { failure: E.getErrorFlags().includes("MEMORY") ? "Out of memory" : thrown });
    quit();
  },
  run(name: string) {
    try {
      if (name) require(name);
      harness.settle();
      harness.exit();
    } catch (error) {
      harness.exit(error);
    }
  },
};
global.harness = harness;
$ask("$ready", process.memory().usage);
