// Fills a chip in Node, for the interpreter to take over from, and looks at what that has left on it.
import type { Row, Store, StreamOptions } from "../../../firmware/api.ts";
import { open } from "../../../firmware/varve.ts";
import { type Chip, createChip } from "../../../hal/fake/chips.ts";
import { VirtualClock } from "../../../hal/fake/clock.ts";
import { seededRandom } from "../../../hal/fake/random.ts";
import { START_MS } from "./readings.ts";

const FILL_START_MS = Date.UTC(2020, 0, 1);
const FILL_EVERY_MS = 1000;
const BATCH_ROWS = 100;
/** Reclaim is not looked for while more blocks than this are free. */
const NEARLY_FULL_BLOCKS = 64;
/** Far more than a block holds. */
const MOST_ROWS = 500_000;

const clockOf = (chip: Chip): VirtualClock => chip.clock as VirtualClock;

/** The chip as a power cut would leave it, on a clock of its own. */
export const copyOf = (chip: Chip, timeMs = chip.clock.now()): Chip =>
  chip.clone(new VirtualClock({ timeMs }));

function mount(chip: Chip, streams: Record<string, StreamOptions>, readOnly = false): Store {
  const platform = clockOf(chip);
  return platform.wait<Store>((done) => open(chip.connect(), streams, { platform, readOnly }, done));
}

/** Reads a copy of the chip. */
export function inspect<Result>(chip: Chip, look: (store: Store, clock: VirtualClock) => Result): Result {
  const copy = copyOf(chip);
  return look(mount(copy, {}, true), clockOf(copy));
}

/** How many rows have become roll-ups. */
export const reclaimedRows = (chip: Chip, name: string): number =>
  inspect(chip, (store, clock) =>
    clock.wait<number>((done) => {
      const query = store.stream(name).query(
        {},
        ({ seq }: Row) => {
          query.cancel();
          done(null, seq - 1);
        },
        (error) => done(error, 0),
      );
    }),
  );

/**
 * A W25N01GV, or its first blocks, that has begun to reclaim. Its rows are noise below -1,000 steps, which fills it
 * soon. They end before `START_MS`.
 */
export function fullChip(name: string, { channels }: StreamOptions, seed: number, blockCount?: number): Chip {
  const clock = new VirtualClock({ seed, timeMs: START_MS });
  const chip = createChip("w25n01gv", clock, { blockCount });
  const random = seededRandom(seed);
  const store = mount(chip, { [name]: { channels } });
  const stream = store.stream(name);
  const noise = (): Int32Array => Int32Array.from({ length: BATCH_ROWS }, () => -1000 - random() * 2e9);
  const steps = Object.keys(channels!).map(noise);
  let time = FILL_START_MS;
  do {
    for (
      const { erases } = chip.counters;
      chip.counters.erases === erases;
      time += BATCH_ROWS * FILL_EVERY_MS
    ) {
      if (!stream.appendBatch({ steps, time, every: FILL_EVERY_MS })) throw new Error("A batch was refused");
      clock.settle();
    }
  } while (store.status().freeBlocks > NEARLY_FULL_BLOCKS || !reclaimedRows(chip, name));
  clock.wait((done) => store.close(done));
  return chip;
}

export interface Logging {
  name: string;
  stream: StreamOptions;
  everyMs: number;
  /** Makes the sensors, which give the same readings each time that they are made. */
  sensors(): () => number[];
}

/** Logs from `START_MS` on a copy of the chip, until `isOver`. */
function logOn(full: Chip, logging: Logging, isOver: (rows: number, chip: Chip) => boolean): [Chip, number] {
  const chip = copyOf(full, START_MS);
  const store = mount(chip, { [logging.name]: logging.stream });
  const stream = store.stream(logging.name);
  const read = logging.sensors();
  let rows = 0;
  for (; !isOver(rows, chip); rows++) {
    if (rows > MOST_ROWS) throw new Error("The chip never reclaimed");
    stream.append(read(), START_MS + rows * logging.everyMs);
    clockOf(chip).advance(logging.everyMs);
  }
  return [chip, rows];
}

/** The chip after at least `loggedRows` more, and then a power cut about `marginRows` before it next reclaims. */
export function beforeReclaim(full: Chip, logging: Logging, loggedRows: number, marginRows: number): Chip {
  let [reads, reclaimed] = [0, 0];
  const [, dueRows] = logOn(full, logging, (rows, chip) => {
    if (reads === (reads = chip.counters.reads)) return false;
    const before = reclaimed;
    reclaimed = reclaimedRows(chip, logging.name);
    return reclaimed > before && rows >= loggedRows + marginRows;
  });
  return copyOf(logOn(full, logging, (rows) => rows >= dueRows - marginRows)[0]);
}
