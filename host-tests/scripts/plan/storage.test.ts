// What `plan` says of a board's own Storage, against living through it.
import { expect, test } from "vitest";
import type { Store } from "../../../firmware/api.ts";
import { boot } from "../../../firmware/boot.ts";
import type { Done } from "../../../hal/errors.ts";
import { createChip } from "../../../hal/fake/chips.ts";
import { VirtualClock } from "../../../hal/fake/clock.ts";
import type { StorageChip } from "../../../hal/fake/storage-chip.ts";
import { loadBoard } from "../../../scripts/board/load.ts";
import { chipOptions } from "../../../scripts/board/wiring.ts";
import { NodeWatch } from "../../../scripts/virtual/node-watch.ts";
import { json, scratch } from "../cli/varve.ts";

const file = scratch();
const DAY_MS = 86_400_000;

async function planned(target: string, bytes: number) {
  const path = file(
    "board.ts",
    `import { defineBoard } from "varve";
    export default defineBoard({ target: "${target}", flash: { chip: "internal", bytes: ${bytes} }, streams: {
      air: { every: "5m", deadline: "1d", channels: { a: {}, b: {}, c: {}, d: {} }, read: () => [0, 0, 0, 0],
        synthetic: (_, random) => [1e6 * random(), 1e6 * random(), 1e6 * random(), 1e6 * random()] } } });`,
  );
  const loaded = await loadBoard(path);
  const clock = new VirtualClock({ timeMs: Date.UTC(2026, 0) });
  const options = { ...chipOptions(loaded.board), capacityBytes: loaded.target.storageBytes };
  const chip = createChip("internal", clock, options) as StorageChip;
  const { air } = loaded.board.streams;
  chip.meddle("program", 40_000);
  const program = { streams: { air: { ...air, read: () => air.synthetic!(clock.now(), clock.random) } } };
  return { plan: await json("plan", "--board", path), clock, chip, program };
}

function expectNear(value: number, expected: number): void {
  expect(value / expected).toBeGreaterThan(0.75);
  expect(value / expected).toBeLessThan(1.33);
}

test("a Jolt.js compacts about as often as planned", async () => {
  const { plan, clock, chip, program } = await planned("JOLTJS", 250_000);
  boot(chip.connect(), program, clock);
  while (!chip.use.compactions) clock.advance(DAY_MS / 24);
  const sinceMs = clock.uptime();
  while (chip.use.compactions < 6) clock.advance(DAY_MS / 24);
  expectNear(plan.compactionDays, (clock.uptime() - sinceMs) / 5 / DAY_MS);
});

test("a watch makes about as much rubbish as planned, and keeps its rows about as long", async () => {
  const { plan, clock, chip, program } = await planned("BANGLEJS2", 400_000);
  const watch = new NodeWatch(chip, program);
  const days = 80;
  for (let change = 0; change < 48 * days; change++) {
    watch.changeApp();
    clock.advance(DAY_MS / 48);
  }
  expectNear(plan.rubbishBytesPerDay, chip.use.allocatedBytes / days);
  let rows = 0;
  const store = clock.wait((done: Done<Store>) => watch.varve.use(done));
  // Reclaim would overtake the query.
  clock.advance(5000);
  clock.wait<unknown>((done) => store.stream("air").query({}, () => rows++, done));
  expect(rows).toBeLessThan(288 * days);
  expectNear(plan.rawDays.air, rows / 288);
});
