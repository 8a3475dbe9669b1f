// Finds a block that holds nothing, by running the firmware's mount on the host against the board's chip.
import { callbackify, promisify } from "node:util";
import { Use } from "../../firmware/format/map.ts";
import { CRC_BYTES } from "../../firmware/format/page.ts";
import { createVolume, mountVolume } from "../../firmware/store/inspect.ts";
import type { Flash } from "../../hal/flash.ts";
import { E } from "../../hal/natives.ts";
import type { Geometry } from "../link/geometry.ts";
import { hostPlatform } from "../link/host-platform.ts";
import { BoardError } from "../link/job.ts";
import type { RemoteChip } from "./remote-chip.ts";

/** A sound store mounts in fewer. Beyond this the firmware is searching every block, which is slow over a link. */
const MOST_READS = 64;

/** Fetches no more of a page than its frame. */
async function readPage(chip: RemoteChip, page: number, pageBytes: number): Promise<Uint8Array> {
  await chip.read(page);
  const checksum = await chip.checksum();
  const blank = [255, 0]
    .map((byte) => new Uint8Array(pageBytes).fill(byte))
    .find((bytes) => E.CRC32(bytes) === checksum);
  if (blank) return blank;
  const [first, second] = await chip.bytes(0, 2);
  const end = (first > 127 ? ((first & 127) << 8) + second + 2 : first + 1) + CRC_BYTES;
  const bytes = new Uint8Array(pageBytes).fill(0xaa);
  if (end <= pageBytes) bytes.set(await chip.bytes(0, end));
  return bytes;
}

/** Best first. Throws FOREIGN for a chip that holds something else. */
export async function freeBlocks(chip: RemoteChip, geometry: Geometry): Promise<number[]> {
  let reads = 0;
  const flash = {
    ...geometry,
    corrected: 0,
    read: callbackify(async (page: number) => {
      if (++reads > MOST_READS) throw new BoardError("FOREIGN", "FOREIGN");
      return readPage(chip, page, geometry.pageBytes);
    }),
    isBad: callbackify(chip.isBad),
  } as unknown as Flash;
  const volume = createVolume(flash, hostPlatform());
  await promisify(mountVolume)(volume, false);
  const blocks = [...volume.table.keys()].reverse();
  // A spare's erase count is in the map, so testing it loses nothing. The store erases any block before use.
  return [Use.Spare, Use.Free].flatMap((use) => blocks.filter((block) => volume.table[block] === use));
}
