// Finds the mistakes in a board file. The checks of each topic are in validate/.
import type { TargetName } from "./define.ts";
import { PAIRING_TARGETS } from "./lock.ts";
import { TARGETS } from "./targets.ts";
import {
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
import { stream } from "./validate/streams.ts";
import { wiring } from "./validate/wiring.ts";

const noPairing = must((pair) => !pair, '"lock: true": this target cannot pair with a passkey');

/** Empty if `board` is a valid `Board`. */
export function boardMistakes(board: unknown): string[] {
  if (!isObject(board)) return ["It exports no board. End it with: export default defineBoard({ ... })"];
  const isKnown = Object.hasOwn(TARGETS, board.target as string);
  return object({
    target: oneOf(Object.keys(TARGETS)),
    flash: isKnown ? wiring(TARGETS[board.target as TargetName]) : () => [],
    streams: named("stream", stream),
    queueBytes: optional(wholeFrom(1)),
    setup: hook,
    ready: hook,
    link: flag,
    queries: flag,
    kernel: flag,
    deepSleep: flag,
    watchdog: flag,
    lock: flagOr({ pair: PAIRING_TARGETS.includes(board.target as string) ? flag : noPairing }),
    records: flagOr({ capacityBytes: optional(wholeFrom(1)) }),
    wear: flagOr({ life: optional(wholeFrom(1)), lambda: percent }),
    net,
    tasks: flag,
  })(board, "");
}
