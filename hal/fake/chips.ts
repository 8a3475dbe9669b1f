// The one way in to the chip models.
import type { Platform } from "../platform.ts";
import type { ChipOptions } from "./chip-types.ts";
import type { Chip } from "./chip.ts";
import { NandChip } from "./nand-chip.ts";
import { NAND_DATASHEETS } from "./nand-datasheets.ts";
import { NorChip } from "./nor-chip.ts";
import { NOR_DATASHEETS } from "./nor-datasheets.ts";
import { SdChip } from "./sd-chip.ts";
import { INTERNAL_ID, StorageChip } from "./storage-chip.ts";

export type { Chip };
export { Breach, CUT_OUTCOMES, PowerCut } from "./chip-types.ts";
export type { ChipOptions, Counters, CutOutcome } from "./chip-types.ts";

export const NAND_IDS = Object.keys(NAND_DATASHEETS);
export const NOR_IDS = Object.keys(NOR_DATASHEETS);
export const CHIP_IDS = [...NAND_IDS, ...NOR_IDS, "sd", INTERNAL_ID];

/** A blank chip that has just been powered on. */
export function createChip(id: string, clock: Platform, options: ChipOptions = {}): Chip {
  if (NAND_IDS.includes(id)) return new NandChip(id, clock, options);
  if (NOR_IDS.includes(id)) return new NorChip(id, clock, options);
  if (id === "sd") return new SdChip(id, clock, options);
  if (id === INTERNAL_ID) return new StorageChip(id, clock, options);
  throw new RangeError(`There is no chip "${id}". Choose one of: ${CHIP_IDS.join(", ")}`);
}
