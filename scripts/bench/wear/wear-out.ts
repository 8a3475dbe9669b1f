// Overwrites whole blocks through the firmware's allocator and leveller, until one block is worn out.
import { Use } from "../../../firmware/format/map.ts";
import { FORMAT_VERSION } from "../../../firmware/format/page.ts";
import { pack } from "../../../firmware/runtime/numbers.ts";
import {
  addSpare,
  createVolume,
  frame,
  type Place,
  SPARES,
  takeBlock,
} from "../../../firmware/store/inspect.ts";
import { chooseMove, type UseChip } from "../../../firmware/wear/greedy.ts";
import { countErase, createZones } from "../../../firmware/wear/zones.ts";
import type { Done } from "../../../hal/errors.ts";
import { VirtualClock } from "../../../hal/fake/clock.ts";
import { seededRandom } from "../../../hal/fake/random.ts";
import { CountingFlash, WornOut } from "./counting-flash.ts";

export interface Geometry {
  blocks: number;
  spareBlocks: number;
  life: number;
}

export interface Trial {
  /** The share of the data that is written once and never again. */
  coldShare: number;
  /** In percent. Without it, levelling is off. */
  lambda?: number;
  seed: number;
}

export interface Outcome {
  userWrites: number;
  moves: number;
  /** By block, as the medium counted. */
  erasesLeft: number[];
  /** The leveller's arrays, and eight bytes for each of its other fields. */
  stateBytes: number;
}

/** Like the medium, it ends each step before it returns. */
class EagerClock extends VirtualClock {
  override later(task: () => void): void {
    task();
  }
}

const atOnce: UseChip = (step, done) => step(done);

export function wearOut(
  { blocks, spareBlocks, life }: Geometry,
  { coldShare, lambda, seed }: Trial,
): Outcome {
  const flash = new CountingFlash(blocks, life);
  const volume = createVolume(flash, new EagerClock());
  const zones = lambda ? createZones(volume, life, lambda, Use.Chained) : undefined;
  if (zones) volume.onErase = (block) => countErase(zones, block);
  const random = seededRandom(seed);
  const items = blocks - spareBlocks;
  const coldItems = Math.floor(items * coldShare);
  /** The block map: where each block's worth of data lies, and when it was written. The table gives the reverse. */
  const blockOf = new Int32Array(items).fill(-1);
  const stampOf = new Float64Array(items);
  let userWrites = 0;
  let moves = 0;
  let result: unknown;

  const keep: Done<unknown> = (error, given) => {
    if (error) throw error;
    result = given;
  };

  /** As in a store: the new block is written, the old one is freed, and the map's write adds a spare. */
  function put(item: number, isCold: boolean): void {
    takeBlock(volume, Use.Chained + item, 0, isCold, keep);
    const { block, wear } = result as Place;
    flash.program(
      block,
      0,
      frame(pack([FORMAT_VERSION, volume.id, stampOf[item], wear]), new Uint8Array()),
      keep,
    );
    if (blockOf[item] >= 0) {
      volume.table[blockOf[item]] = Use.Free;
      volume.free++;
    }
    blockOf[item] = block;
    addSpare(volume, keep);
  }

  function write(item: number): void {
    stampOf[item] = ++volume.stamp;
    put(item, false);
    userWrites++;
    if (!zones) return;
    chooseMove(volume, zones, atOnce, keep);
    if (result === undefined) return;
    put(volume.table[result as number] - Use.Chained, true);
    moves++;
  }

  for (let spare = 0; spare < SPARES; spare++) addSpare(volume, keep);
  try {
    for (let item = 0; item < items; item++) write(item);
    for (;;) write(coldItems + Math.floor(random() * (items - coldItems)));
  } catch (error) {
    if (!(error instanceof WornOut)) throw error;
  }
  const sizes = Object.values(zones ?? {}).map((field) => (ArrayBuffer.isView(field) ? field.byteLength : 8));
  return {
    userWrites,
    moves,
    erasesLeft: Array.from(flash.erases, (erases) => life - erases),
    stateBytes: sizes.reduce((sum, size) => sum + size, 0),
  };
}
