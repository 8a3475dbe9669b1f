// The media that cuts are tried on: real drivers over the chip models.
import type { Done } from "../../../hal/errors.ts";
import type { OperationKind } from "../../../hal/fake/chip-types.ts";
import type { Chip, ChipOptions } from "../../../hal/fake/chips.ts";
import type { Flash } from "../../../hal/flash.ts";
import { LEAST_BYTES } from "../../../hal/internal-layout.ts";

export interface Medium {
  name: string;
  chip: string;
  options: ChipOptions;
  /** Shows the store only the start of each block and page, so that it fills and meets every boundary soon. */
  narrow?: { pagesPerBlock: number; pageBytes: number };
  /** Stands between the driver and the store, to plant a fault. */
  tamper?: (flash: Flash, chip: Chip) => Flash;
}

const narrow = { pagesPerBlock: 16, pageBytes: 512 };

/** With 16 blocks the anchors hold the map. With more they point to it. */
export const SMALL_MEDIA: Medium[] = [
  { name: "small nand", chip: "w25n01gv", options: { blockCount: 20 }, narrow },
  { name: "small nor", chip: "w25q80", options: { blockCount: 16 }, narrow },
  { name: "small sd", chip: "sd", options: { blockCount: 20, pageBytes: 512 }, narrow },
];

export const REAL_MEDIA: Medium[] = [
  { name: "nand", chip: "w25n01gv", options: { blockCount: 16 } },
  { name: "nor", chip: "w25q80", options: {} },
  { name: "sd", chip: "sd", options: { blockCount: 16 } },
];

/** A board's own Storage: narrowed, and at the least size that a board file may give. */
export const STORAGE_MEDIA: Medium[] = [
  { name: "small Storage", chip: "internal", options: { blockCount: 16 }, narrow },
  { name: "the least Storage", chip: "internal", options: { bytes: LEAST_BYTES } },
];

/** The chip's number for a page that the store sees. */
export function chipPage(medium: Medium, chip: Chip, page: number): number {
  const { pagesPerBlock } = medium.narrow ?? chip;
  return Math.floor(page / pagesPerBlock) * chip.pagesPerBlock + (page % pagesPerBlock);
}

/** `page` is the chip's number for it; for an erase, that of the block's first. */
export type Watcher = (kind: OperationKind, page: number) => void;

/** A fresh driver, as after a boot. `watch` is called before each operation. */
export function connect(medium: Medium, chip: Chip, watch: Watcher): Flash {
  const driver = chip.connect();
  const opened = (done: Done): void =>
    driver.open((error) => {
      flash.blockCount = driver.blockCount;
      flash.pagesPerBlock = (medium.narrow ?? driver).pagesPerBlock;
      flash.pageBytes = (medium.narrow ?? driver).pageBytes;
      done(error);
    });
  const flash: Flash = {
    ...driver,
    open: opened,
    read(page, done) {
      watch("read", chipPage(medium, chip, page));
      driver.read(chipPage(medium, chip, page), (error, bytes) => {
        flash.corrected = driver.corrected;
        done(error, bytes?.subarray(0, flash.pageBytes));
      });
    },
    program(page, offset, data, done) {
      if (offset + data.length > flash.pageBytes) throw new RangeError(`Page ${page} was overfilled`);
      watch("program", chipPage(medium, chip, page));
      driver.program(chipPage(medium, chip, page), offset, data, done);
    },
    erase(block, done) {
      watch("erase", block * chip.pagesPerBlock);
      driver.erase(block, done);
    },
  };
  return medium.tamper?.(flash, chip) ?? flash;
}
