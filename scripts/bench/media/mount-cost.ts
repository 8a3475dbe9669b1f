// What a board reads from a reset to its first confirmed row, from a blank medium until after it is full.
import type { StreamOptions } from "../../../firmware/api.ts";
import { ChainField } from "../../../firmware/format/chain.ts";
import { hurry, type LogStore, markStale } from "../../../firmware/store/inspect.ts";
import { open } from "../../../firmware/varve.ts";
import { type Chip, type ChipOptions, createChip } from "../../../hal/fake/chips.ts";
import { VirtualClock } from "../../../hal/fake/clock.ts";
import { seededRandom } from "../../../hal/fake/random.ts";

const NOISE_STEPS = 2 ** 30;
const ROOM: StreamOptions = { channels: { a: {}, b: {}, c: {}, d: {} }, whenFull: "overwrite" };
const ranges = Array.from({ length: 7 }, (_, at) => ({
  from: (at * NOISE_STEPS) / 8,
  to: ((at + 1) * NOISE_STEPS) / 8,
}));

export const MOUNT_MEDIA: Record<string, [chip: string, options?: ChipOptions, stream?: StreamOptions]> = {
  w25n01gv: ["w25n01gv"],
  "w25n02kv-7-rules": ["w25n02kv", { badBlocks: [0, 1] }, { ...ROOM, rules: { channel: "a", ranges } }],
  w25q80: ["w25q80"],
  w25q256: ["w25q256"],
  "sd-32gb": ["sd", { capacityBytes: 32e9 }],
};

export interface MountCost {
  /** The most bytes read in any boot. */
  afterClose: number;
  afterCut: number;
  /** Boots that found no more free blocks than reclaim keeps. */
  fullBoots: number;
}

/** Longer than any journal. */
const MOST_CONFIRMED_ROWS = 90;

class Board {
  private store!: LogStore;
  private readonly clock: VirtualClock;

  constructor(
    private readonly chip: Chip,
    private readonly room: StreamOptions,
    private readonly random: () => number,
  ) {
    this.clock = chip.clock as VirtualClock;
  }

  get isFull(): boolean {
    return this.store.status().freeBlocks <= this.store.log.lowWater;
  }

  /** Returns the bytes read until a row is confirmed. */
  boot(): number {
    this.chip.powerOn();
    this.clock.reset();
    const before = this.chip.counters.bytesRead;
    const options = { platform: this.clock };
    this.store = this.clock.wait((done) =>
      open(this.chip.connect(), { room: this.room }, options, done as never),
    );
    this.store.on("error", (error) => {
      throw error;
    });
    this.confirmRow();
    hurry(this.store);
    return this.chip.counters.bytesRead - before;
  }

  close(): void {
    this.clock.wait((done) => this.store.close(done));
  }

  confirmRow(): void {
    this.clock.wait((done) => this.store.stream("room").append(this.noise(), undefined, done, 0));
  }

  logPage(): void {
    const room = this.store.stream("room");
    while (!this.store.log.queuedBytes) room.append(this.noise());
    this.clock.settle();
  }

  /** Leaves the rest of each chain's block void, as a failed program does. A 32 GB card then fills in seconds. */
  skipToNextBlock(): void {
    const volume = this.store.log;
    const { buffers } = volume;
    for (const { chain } of buffers) {
      chain[ChainField.Head] =
        Math.ceil(chain[ChainField.Head] / this.chip.pagesPerBlock) * this.chip.pagesPerBlock;
      chain[ChainField.Open] = 0;
    }
    markStale(volume);
  }

  private noise(): number[] {
    return [0, 0, 0, 0].map(() => Math.floor(this.random() * NOISE_STEPS));
  }
}

/** Goes a quarter past the medium's capacity in so many pairs of boots: one after a cut, one after a close. */
export function measureMounts(medium: string, pairs: number, seed: number): MountCost {
  const [id, options, stream = ROOM] = MOUNT_MEDIA[medium];
  const chip = createChip(id, new VirtualClock({ seed, timeMs: Date.UTC(2026, 0) }), { ...options, seed });
  const random = seededRandom(seed);
  const board = new Board(chip, stream, random);
  const cost = { afterClose: board.boot(), afterCut: 0, fullBoots: 0 };
  for (let pair = 1, blocks = 0; pair <= pairs; pair++) {
    for (; blocks < (1.25 * chip.blockCount * pair) / pairs; blocks++) {
      board.skipToNextBlock();
      board.logPage();
    }
    if (pair % 8 === 0)
      for (let pages = (random() * 160 * 1024) / chip.pageBytes; pages > 0; pages--) board.logPage();
    for (let rows = random() * MOST_CONFIRMED_ROWS; rows > 0; rows--) board.confirmRow();
    cost.afterCut = Math.max(cost.afterCut, board.boot());
    board.close();
    cost.afterClose = Math.max(cost.afterClose, board.boot());
    if (board.isFull) cost.fullBoots++;
  }
  return cost;
}
