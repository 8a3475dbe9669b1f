// Images: raw dumps of a medium, laid under a chip model and read only as the chip needs them.
import { existsSync } from "node:fs";
import type { CellSource } from "../../hal/fake/cells.ts";
import {
  type Chip,
  CHIP_IDS,
  type ChipOptions,
  createChip,
  NAND_IDS,
  NOR_IDS,
} from "../../hal/fake/chips.ts";
import { INTERNAL_ID } from "../../hal/fake/storage-chip.ts";
import { blockBytesFor, MOST_FILES } from "../../hal/internal-layout.ts";
import type { Platform } from "../../hal/platform.ts";
import { Failure, UsageError } from "../cli/errors.ts";
import { withArticle } from "../cli/words.ts";
import { detectGeometry, type Geometry } from "./detect.ts";
import { ImageReader } from "./reader.ts";

export { saveImage } from "./save.ts";

const DEFAULT_CHIP = "w25n01gv";
const MOST_BLOCKS = 256;
const SCAN_BYTES = 1 << 20;
/** Enough to choose between two refusals. Before a file is replaced as blank, all of it is read. */
const GLANCE_BYTES = 16 * SCAN_BYTES;

export interface ImageOptions extends ChipOptions {
  /** An image does not record its part. Without this, one is chosen by its geometry. */
  chip?: string;
}

export interface Image {
  chip: Chip;
  /** There was no store, and the chip is blank. */
  isNew: boolean;
  /** The logical pages that the file reaches. Later ones read as erased. */
  pageCount: number;
  /** Lets go of the file. Neither the chip nor a clone of it may be read or saved afterwards. */
  close(): void;
}

/** A write-protected chip over a file or a device. Memory does not grow with what is read. */
export function openImage(path: string, clock: Platform, options: ImageOptions = {}): Image {
  checkChipId(options.chip);
  const reader = new ImageReader(path);
  const image = mount(reader, clock, options, () => {
    if (![255, 0].some((byte) => isFilledWith(reader, byte, GLANCE_BYTES))) throw foreign(path);
    throw new Failure(`${path} is blank: nothing has been logged to it. Name another image, or log first.`);
  });
  image.chip.writeProtected = true;
  return image;
}

/** A chip whose changes stay in memory until `saveImage`. A missing, empty or erased file gives a blank one. */
export function loadImage(path: string, clock: Platform, options: ImageOptions = {}): Image {
  checkChipId(options.chip);
  const blank = (): Image => {
    const chip = createChip(options.chip ?? DEFAULT_CHIP, clock, options);
    return { chip, isNew: true, pageCount: 0, close() {} };
  };
  if (!existsSync(path)) return blank();
  const reader = new ImageReader(path);
  if (reader.size === Infinity) {
    reader.close();
    throw new Failure(`${path} is a device, which Varve only reads. Name a file.`);
  }
  return mount(reader, clock, options, () => {
    if (isFilledWith(reader, 255) || (options.chip === "sd" && isFilledWith(reader, 0))) return blank();
    throw foreign(path);
  });
}

/** A blank chip with a board's geometry. */
export function chipFor(geometry: Omit<Geometry, "spareBytes">, clock: Platform): Chip {
  return chooseChip("The board's store", { ...geometry, spareBytes: 0 }, clock, {});
}

function checkChipId(id: string | undefined): void {
  if (id === undefined || CHIP_IDS.includes(id)) return;
  throw new UsageError(`There is no chip "${id}". Choose one of: ${CHIP_IDS.join(", ")}.`);
}

function foreign(path: string): Failure {
  return new Failure(
    `${path} is not a Varve image: it has no map page. Name a raw dump of the chip or card that the board logged to.`,
  );
}

function isFilledWith(reader: ImageReader, byte: number, lengthBytes = reader.size): boolean {
  const filled = Buffer.alloc(SCAN_BYTES, byte);
  for (let at = 0; at < Math.min(lengthBytes, reader.size); at += SCAN_BYTES) {
    const bytes = reader.view(at, SCAN_BYTES);
    if (!bytes.equals(filled.subarray(0, bytes.length))) return false;
  }
  return true;
}

/** Closes the reader, unless the image needs it. */
function mount(
  reader: ImageReader,
  clock: Platform,
  options: ImageOptions,
  withoutStore: () => Image,
): Image {
  let chip: Chip | undefined;
  try {
    const geometry = detectGeometry(reader);
    if (!geometry) return withoutStore();
    chip = chooseChip(`The store in ${reader.path}`, geometry, clock, options);
    chip.cells.source = sourceFor(reader, chip, geometry);
    const pageCount = Math.min(
      Math.ceil(reader.size / (geometry.pageBytes + geometry.spareBytes)),
      geometry.blockCount * geometry.pagesPerBlock,
    );
    return { chip, isNew: false, pageCount, close: () => reader.close() };
  } finally {
    if (!chip) reader.close();
  }
}

function chooseChip(owner: string, geometry: Geometry, clock: Platform, options: ImageOptions): Chip {
  const { medium, pageBytes, pagesPerBlock, blockCount, spareBytes } = geometry;
  // A driver sizes its blocks by the whole medium, even if it uses only the first few.
  const capacityBytes = pageBytes * pagesPerBlock * MOST_BLOCKS;
  const bytes = blockBytesFor(pagesPerBlock) * MOST_FILES;
  const fitted = { ...options, bytes, blockCount, pageBytes, capacityBytes, kind: undefined, badBlocks: [] };
  const ids = options.chip
    ? [options.chip]
    : { nand: NAND_IDS, nor: [...NOR_IDS, INTERNAL_ID], sd: ["sd"] }[medium];
  const chips = ids.flatMap((id) => {
    try {
      const chip = createChip(id, clock, fitted);
      const keys = ["medium", "pageBytes", "pagesPerBlock", "blockCount"] as const;
      return keys.every((key) => chip[key] === geometry[key]) ? [chip] : [];
    } catch (error) {
      if (error instanceof RangeError) return [];
      throw error;
    }
  });
  const alike = chips.filter((chip) => medium === "nand" && chip.cells.cellBytes === pageBytes + spareBytes);
  const chosen =
    alike.find(({ id }) => createChip(id, clock).blockCount === blockCount) ?? alike[0] ?? chips[0];
  if (chosen) return chosen;
  const holds = `${owner} is on ${medium.toUpperCase()} with ${blockCount} blocks of ${pagesPerBlock} pages of ${pageBytes} bytes`;
  throw new Failure(
    options.chip
      ? `${holds}, which does not fit ${withArticle(options.chip)}. Name the chip that it came from, or another image.`
      : `${holds}, and no supported chip is like that. A newer Varve may read it.`,
  );
}

function sourceFor(reader: ImageReader, chip: Chip, geometry: Geometry): CellSource {
  const { cellBytes, erasedByte } = chip.cells;
  const stride = geometry.medium === "nand" ? geometry.pageBytes + geometry.spareBytes : cellBytes;
  return {
    cellCount: reader.size === Infinity ? chip.cells.cellCount : Math.ceil(reader.size / stride),
    read(first, count) {
      const bytes = new Uint8Array(count * cellBytes).fill(erasedByte);
      const stored = reader.view(first * stride, count * stride);
      if (stride === cellBytes) bytes.set(stored);
      for (let cell = 0; stride !== cellBytes && cell < count; cell++) {
        bytes.set(
          stored.subarray(cell * stride, cell * stride + Math.min(stride, cellBytes)),
          cell * cellBytes,
        );
      }
      return bytes;
    },
  };
}
