// @module varve-keep optional
// A stream's age, which a jump of the clock cannot move. Expiry goes by it as well as by the clock.
import { check } from "../../../hal/errors.ts";
import type { StreamOptions } from "../../api.ts";
import { EXPIRY_PASSES, StreamField } from "../../format/map.ts";
import { wake } from "../../queue/queue.ts";
import { parseDuration } from "../../runtime/duration.ts";
import type { LogStream, Writer } from "../write/state.ts";

export const HAS_KEEP = true;

/** Has the stream's rows or roll-ups expire, if its options say so. */
export function keep(log: Writer, name: string, stream: LogStream, options: StreamOptions): void {
  const keepMs = parseDuration(options.keep);
  const keepRollUpsMs = parseDuration(options.keepRollUps);
  if (Math.min(keepMs, keepRollUpsMs) === Infinity) return;
  check(keepMs && keepRollUpsMs && !options.bytes, name + ": keep");
  stream.keepMs = keepMs;
  stream.keepRollUpsMs = keepRollUpsMs;
  stream.passMs = Math.min(keepMs, keepRollUpsMs) / EXPIRY_PASSES;
  stream.uptimeMs = Math.floor(log.platform.uptime());
}

/**
 * A stream ages with the uptime. A board that is off between rows has none, so the gap before a boot's first row
 * counts too: for no more than the gap before it or one pass, and not at all if it is longer than what is kept.
 */
export function age(log: Writer, stream: LogStream, timeMs: number): void {
  const fields = stream.fields;
  const uptimeMs = Math.floor(log.platform.uptime());
  const passMs = stream.passMs!;
  const gapMs = fields[StreamField.Time] ? Math.max(timeMs - fields[StreamField.Time], 0) : 0;
  const offMs =
    stream.isAgeing || gapMs > EXPIRY_PASSES * passMs
      ? 0
      : Math.min(gapMs, fields[StreamField.GapMs], passMs);
  fields[StreamField.AgeMs] += Math.floor(Math.max(uptimeMs - stream.uptimeMs!, offMs));
  fields[StreamField.Time] = timeMs;
  fields[StreamField.GapMs] = gapMs;
  stream.isAgeing = true;
  stream.uptimeMs = uptimeMs;
  if (fields[StreamField.AgeMs] - fields[StreamField.ExpiryAgeMs] >= passMs && !log.chore) {
    log.chore = true;
    wake(log);
  }
}
