// Finds the mistakes in a board file. The checks of each topic are in validate/.
import type { Board, TargetName } from "./define.ts";
import { PAIRING_TARGETS } from "./lock.ts";
import { TARGETS } from "./targets.ts";
import {
  type Check,
  flag,
  flagOr,
  hook,
  isObject,
  must,
  named,
  object,
  oneOf,
  optional,
  percent,
  wholeFrom,
} from "./validate/checks.ts";
import { net } from "./validate/net.ts";
import { controlMistakes, settings, zone } from "./validate/control.ts";
import { stream } from "./validate/streams.ts";
import { wiring } from "./validate/wiring.ts";

const noPairing = must((pair) => !pair, '"lock: true": this target cannot pair with a passkey');

/** Someone may put the password itself there, so a wrong value is not repeated. */
function lock(target: unknown): Check {
  const check = flagOr({ pair: PAIRING_TARGETS.includes(target as string) ? flag : noPairing });
  return (value, path) =>
    isObject(value) || !check(value, path).length
      ? check(value, path)
      : [`${path} takes no password. Give true, false or { pair: true }, and set VARVE_PASSWORD`];
}

/** Empty if `board` is a valid `Board`. */
export function boardMistakes(board: unknown): string[] {
  if (!isObject(board)) return ["It exports no board. End it with: export default defineBoard({ ... })"];
  if (board.watchdog && TARGETS[board.target as TargetName]?.isWatch)
    return ["watchdog is not for a watch, whose own firmware keeps it. Remove it"];
  const isKnown = Object.hasOwn(TARGETS, board.target as string);
  const fields = object({
    target: oneOf(Object.keys(TARGETS)),
    flash: isKnown ? wiring(TARGETS[board.target as TargetName]) : () => [],
    streams: named("stream", stream),
    queueBytes: optional(wholeFrom(1)),
    zone: optional(zone),
    settings: optional(settings),
    onSetting: hook,
    setup: hook,
    ready: hook,
    link: flag,
    queries: flag,
    kernel: flag,
    deepSleep: flag,
    watchdog: flag,
    lock: lock(board.target),
    records: flagOr({ capacityBytes: optional(wholeFrom(1)) }),
    wear: flagOr({ life: optional(wholeFrom(1)), lambda: percent }),
    net,
    tasks: flag,
  });
  const mistakes = fields(board, "");
  return mistakes.length ? mistakes : controlMistakes(board as unknown as Board);
}
