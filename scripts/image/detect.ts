// Learns an image's medium and geometry from the map pages in it, which state both.
import { ANCHOR_CANDIDATES, MAP_PAGES } from "../../firmware/format/map.ts";
import { FORMAT_VERSION, Header, MAP_CHAIN, MapHeader, MEDIA } from "../../firmware/format/page.ts";
import { unpack } from "../../firmware/runtime/numbers.ts";
import { frameAt, type Frames } from "../../firmware/store/inspect.ts";
import type { Flash } from "../../hal/flash.ts";
import { Failure } from "../cli/errors.ts";
import type { ImageReader } from "./reader.ts";

export interface Geometry extends Pick<Flash, "medium" | "pageBytes" | "pagesPerBlock" | "blockCount"> {
  /** What follows each page in the file: 0 except in a NAND dump that has its spare bytes. */
  spareBytes: number;
}

const LARGEST_PAGE = 2048;
const NAND_SPARES = [64, 128, 0];
const NAND_BLOCKS = 2048;
const OTHER_BLOCKS = 256;
/** The anchors, and the blocks that a new store takes first. */
const LEADING_BLOCKS = 16;
/** Where a block's second page can start. */
const SECOND_PAGES = [512, 1024, ...NAND_SPARES.map((spareBytes) => LARGEST_PAGE + spareBytes)];
/** Each size that a block can take in a file, from 8 KiB to 8 GiB, and how many such blocks a medium can have. */
const BLOCK_SIZES = [
  ...NAND_SPARES.map((spareBytes) => [64 * (LARGEST_PAGE + spareBytes), NAND_BLOCKS]),
  ...Array.from({ length: 21 }, (_, power) => [2 ** (13 + power), OTHER_BLOCKS]),
];

/** The header of the page at `offset`, if its checksum holds. */
function headerAt(reader: ImageReader, offset: number): number[] | undefined {
  let bytes: Uint8Array = reader.view(offset, LARGEST_PAGE);
  if (!bytes.length) return undefined;
  // The end of a frame may be among the erased bytes that were left off.
  if (bytes.length < LARGEST_PAGE) bytes = Buffer.concat([bytes, Buffer.alloc(4, 255)]);
  const page = { whole: bytes } as Frames;
  // The length of a header takes one byte. Anything else is not ours, however sound its checksum.
  return frameAt(page, 0) && bytes[page.at] > 0 && bytes[page.at] < 64 ? unpack(page) : undefined;
}

/** The first two pages of every block under every geometry, lowest block first. Either page may be damaged. */
function* candidates(reader: ImageReader, fromBlock: number, toBlock: number): Generator<number> {
  const seen = new Set<number>();
  for (let block = fromBlock; block < toBlock; block++) {
    for (const [blockBytes, most] of BLOCK_SIZES) {
      const start = block * blockBytes;
      if (block >= most || start >= reader.size || seen.has(start)) continue;
      seen.add(start);
      yield start;
      for (const second of SECOND_PAGES) yield start + second;
    }
  }
}

/** A page at offset 0 fits every size of spare, so the one under which most other pages are sound wins. */
function findSpareBytes(reader: ImageReader, geometry: Geometry, mapOffset: number): number {
  const scores = NAND_SPARES.map((spareBytes) => {
    const stride = geometry.pageBytes + spareBytes;
    const place = mapOffset % (stride * geometry.pagesPerBlock);
    let score = place === 0 || place === stride ? 0 : -Infinity;
    for (let block = 0; block < LEADING_BLOCKS; block++) {
      for (let page = 0; page < 4; page++) {
        if (headerAt(reader, (block * geometry.pagesPerBlock + page) * stride)) score++;
      }
    }
    return score;
  });
  return NAND_SPARES[scores.indexOf(Math.max(...scores))];
}

function search(reader: ImageReader, fromBlock: number, toBlock: number): Geometry | undefined {
  for (const offset of candidates(reader, fromBlock, toBlock)) {
    const header = headerAt(reader, offset);
    if (!header) continue;
    if (header[Header.Version] > FORMAT_VERSION) {
      throw new Failure(
        `${reader.path} is in the newer format ${header[Header.Version]}, and this Varve reads up to format ${FORMAT_VERSION}. Update Varve.`,
      );
    }
    const [pageBytes, pagesPerBlock, blockCount, medium] = header.slice(MapHeader.PageBytes);
    if (header[Header.Chain] !== MAP_CHAIN || !MEDIA[medium]) continue;
    if (!(pageBytes > 0 && pagesPerBlock > 1 && blockCount > 0 && blockCount <= NAND_BLOCKS)) continue;
    const geometry = {
      medium: MEDIA[medium],
      pageBytes,
      pagesPerBlock,
      blockCount,
      spareBytes: 0,
    } as Geometry;
    if (geometry.medium === "nand") geometry.spareBytes = findSpareBytes(reader, geometry, offset);
    // A store that starts further on, as in a dump with something put before it, cannot be mounted.
    const stride = pageBytes + geometry.spareBytes;
    if (![0, stride].includes(offset % (stride * pagesPerBlock))) continue;
    requireMap(reader, geometry, header);
    return geometry;
  }
}

/** Fails if the anchors' newest page points past the end of the file. `newest` is any of the store's map pages. */
function requireMap(reader: ImageReader, geometry: Geometry, newest: number[]): void {
  const stride = geometry.pageBytes + geometry.spareBytes;
  const blockBytes = stride * geometry.pagesPerBlock;
  for (let block = 0; block < ANCHOR_CANDIDATES; block++) {
    for (let page = 0; page < Math.min(geometry.pagesPerBlock, MAP_PAGES); page++) {
      const header = headerAt(reader, block * blockBytes + page * stride);
      const isMap = header?.[Header.Chain] === MAP_CHAIN && header[Header.Volume] === newest[Header.Volume];
      if (isMap && header[Header.Stamp] > newest[Header.Stamp]) newest = header;
    }
  }
  if (newest[MapHeader.Parts] || newest[MapHeader.Block] * blockBytes < reader.size) return;
  throw new Failure(
    `${reader.path} is truncated: it ends after ${reader.size} bytes, before the store's map. Copy or dump it again.`,
  );
}

/** Nothing if the image holds no map page. */
export function detectGeometry(reader: ImageReader): Geometry | undefined {
  const leading = search(reader, 0, LEADING_BLOCKS);
  if (leading) return leading;
  const boot = reader.view(0, 512);
  if (boot[510] === 0x55 && boot[511] === 0xaa) {
    throw new Failure(
      `${reader.path} is not a Varve image: it holds a file system or a partition table. Name a dump of the chip or card that the board logged to.`,
    );
  }
  return search(reader, LEADING_BLOCKS, NAND_BLOCKS);
}
