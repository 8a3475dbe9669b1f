// Runs first at each start of a real-time board, reset() and load() included.
import { $ask } from "./pipes.ts";
import "./typing.ts";
import "./wiring.ts";

declare const global: Record<string, unknown> & { getTime(): number };

// A Linux build cannot set its clock, and trying upsets its timers. The host keeps the difference across resets.
const $now = global.getTime;
let $gap = $ask<number>("$offset");

global.hostCall = $ask;
global.getTime = () => $now() + $gap / 1000;
global.setTime = (time: number) => {
  $gap = $ask("$offset", Math.round((time - $now()) * 1000));
};
Date.now = () => global.getTime() * 1000;
