// The chip models, as host programs see them. Only what docs/library.md lists is supported.
import {
  type Chip,
  type ChipOptions as ModelOptions,
  createChip as createModel,
} from "../../hal/fake/chips.ts";
import { saveImage as saveModel } from "../image/file.ts";
import type { VirtualClock } from "./clock.ts";

type Wires = "connect" | "spi" | "cs";
type Power = "cutAt" | "cutNow" | "powerOn" | "remove" | "insert";
type Faults = "writeProtected" | "stuckBusy" | "failBlock" | "setReadQuality" | "destroyPage" | "decay";
type Accounts = "counters" | "eraseCounts" | "powerUse";

/** The models' other options are the quirks that Varve's own drivers are tested against. */
export type ChipOptions = Pick<
  ModelOptions,
  "seed" | "blockCount" | "badBlocks" | "timings" | "capacityBytes" | "bytes" | "pageBytes" | "stallEvery"
>;

/** Throws `Breach` on anything that its datasheet forbids. */
export interface FakeChip extends Pick<Chip, Wires | Power | Faults | Accounts> {
  /** A chip with the same content, wear and failing blocks, just powered on. */
  clone(clock?: VirtualClock): FakeChip;
}

/** A blank chip. `id` is what a board file's `flash.chip` takes. */
export function createChip(id: string, clock: VirtualClock, options?: ChipOptions): FakeChip {
  return createModel(id, clock, options);
}

/** Writes the chip's content as an image, for `readImage` and the `varve` command. */
export function saveImage(chip: FakeChip, path: string): void {
  saveModel(chip as Chip, path);
}
