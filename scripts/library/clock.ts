// The virtual clock, as host programs see it. Only what docs/library.md lists is supported.
import { VirtualClock as Model } from "../../hal/fake/clock.ts";
import type { Platform } from "../../hal/platform.ts";

/** A platform whose time moves only when it is told to. */
export type VirtualClock = Platform & Pick<Model, "advance" | "wait" | "reset">;

/** The wall clock starts at `timeMs`: by default 1970, as on a board with a new battery. */
export const VirtualClock: new (options?: { seed?: number; timeMs?: number }) => VirtualClock = Model;
