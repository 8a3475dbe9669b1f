import { E } from "./natives.ts";
import type { Platform } from "./platform.ts";

// Espruino's own. They are named only inside the function, so that the host can import this file.
declare const getTime: () => number;
declare const getSerial: () => string;
declare const global: { setTime(seconds: number): void };

let platform: Platform | undefined;

/**
 * The board's own clock and timers. There is one, because it takes over the global `setTime`.
 * @uncompressed
 */
export function boardPlatform(): Platform {
  if (platform) return platform;

  const nativeSetTime = global.setTime;
  let shiftedMs = 0;

  // The IDE, GPS code and the link all set the clock through this global. The shift is measured, not
  // assumed, because a Linux build cannot move its clock.
  global.setTime = (seconds) => {
    const before = getTime();
    nativeSetTime(seconds);
    const shiftMs = (getTime() - before) * 1000;
    shiftedMs += shiftMs;
    if (platform!.onClockSet) platform!.onClockSet(Math.round(shiftMs));
  };

  return (platform = {
    now: () => Math.floor(getTime() * 1000),
    uptime: () => getTime() * 1000 - shiftedMs,
    setClock: (timeMs) => global.setTime(timeMs / 1000),
    later: setTimeout,
    cancel: clearTimeout as Platform["cancel"],
    // Some boards draw the same numbers after every reset, and two stores must not get the same id.
    random: () => (Math.random() + E.CRC32(getSerial() + getTime()) / 0x100000000) % 1,
  });
}
