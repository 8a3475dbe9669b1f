// Which coding a store writes. A build carries only the one that its board uses, and Node both.
import { HAS_PACKED } from "./packed.ts";
import { HAS_PLAIN } from "./plain.ts";
import type { Writer } from "./state.ts";

/** @inline */
export const writesPlain = (log: Writer): unknown => !HAS_PACKED || (HAS_PLAIN && log.isPlain);
