// The host's side of a simulation: hands out the rows, and cuts the power.
import type { ErrorCode } from "../../hal/errors.ts";
import type { Chip } from "../../hal/fake/chips.ts";
import { VirtualClock } from "../../hal/fake/clock.ts";
import { seededRandom } from "../../hal/fake/random.ts";
import { ENGINES, type KernelUsed } from "./engines.ts";
import type { Feed } from "./feeds.ts";
import { Offer, type Program } from "./scenario.ts";

const DEFAULT_BAUD = 4_000_000;

interface Simulation {
  /** Just powered on. Its clock is a `VirtualClock`. */
  chip: Chip;
  program: Program;
  feed: Feed;
  baud?: number;
  cuts?: number;
  seed?: number;
  engine?: keyof typeof ENGINES;
  /** Called as each row is handed out, with how many have been. */
  onRow?: (rows: number) => void;
}

interface Outcome {
  cuts: number;
  kernel: KernelUsed;
  /** What the store reported, and how often. */
  errors: Map<ErrorCode, number>;
}

/** How many flash operations the run takes without cuts, and how many of them its mount does. */
async function rehearse(simulation: Simulation): Promise<{ all: number; mount: number }> {
  const chip = simulation.chip.clone(new VirtualClock({ timeMs: simulation.feed.startMs }));
  let mount = 0;
  await simulate({ ...simulation, chip, cuts: 0, engine: "node", onRow: () => (mount ||= chip.operations) });
  return { all: chip.operations - mount, mount };
}

/** Logs every row of the feed and closes the store. It boots again for as long as cuts are left. */
export async function simulate(simulation: Simulation): Promise<Outcome> {
  const { chip, program, feed, baud = DEFAULT_BAUD, cuts = 0, seed = 1, engine = "node", onRow } = simulation;
  const clock = chip.clock as VirtualClock;
  const outcome: Outcome = { cuts: 0, kernel: "portable", errors: new Map() };
  const operations = cuts ? await rehearse(simulation) : { all: 0, mount: 0 };
  const random = seededRandom(seed ^ 0x5bd1e995);
  const readings = feed.readings();
  const startMs = clock.uptime();
  let next = readings.next();
  let rows = 0;
  const nextDueMs = (): number => (next.done ? -1 : startMs + next.value.dueMs);

  /** Draws the earliest of the cuts that are left, were they spread evenly over the operations to come. */
  function planCut(): void {
    const left = cuts - outcome.cuts;
    const toCome = operations.all * (1 - rows / feed.rows) + operations.mount * left;
    if (left) chip.cutAt(1 + Math.floor(toCome * (1 - random() ** (1 / left))));
  }

  function row(): Float64Array {
    const { stream, time, values } = next.value;
    const offer = new Float64Array(Offer.Values + values.length);
    next = readings.next();
    offer[Offer.Stream] = stream;
    offer[Offer.NextDueMs] = nextDueMs();
    offer[Offer.Time] = time;
    offer.set(values, Offer.Values);
    rows++;
    onRow?.(rows);
    return offer;
  }

  planCut();
  outcome.kernel = await ENGINES[engine]({
    chip,
    clock,
    baud,
    program,
    handlers: {
      row,
      opened: () => Float64Array.of(nextDueMs()),
      error: (code: ErrorCode) => void outcome.errors.set(code, (outcome.errors.get(code) ?? 0) + 1),
      closed() {
        planCut();
        return outcome.cuts < cuts;
      },
    },
    onPowerCut() {
      outcome.cuts++;
      planCut();
    },
  });
  return outcome;
}
