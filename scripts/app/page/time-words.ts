import { spanText } from "../../cli/words.ts";
import { Times } from "../../report/times.ts";

/** The page shows every time in this device's zone. */
export const OWN_ZONE = Intl.DateTimeFormat().resolvedOptions().timeZone ?? "UTC";

const times = new Times(OWN_ZONE);

export const timeText = (ms: number): string => times.text(ms - (ms % 1000));

export const roughSpan = (ms: number): string => spanText(Math.max(1000, roundedMs(ms)));

/** To a whole number of the unit that `spanText` takes. */
function roundedMs(ms: number): number {
  const unitMs = [86_400_000, 3_600_000, 60_000].find((unit) => ms >= 2 * unit) ?? 1000;
  return Math.round(ms / unitMs) * unitMs;
}

export const agoText = (ms: number): string => (ms < 2000 ? "just now" : `${roughSpan(ms)} ago`);
