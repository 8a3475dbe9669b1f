import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { open } from "../../firmware/varve.ts";
import { createChip } from "../../hal/fake/chips.ts";
import { VirtualClock } from "../../hal/fake/clock.ts";
import { LEAST_BYTES } from "../../hal/internal-layout.ts";
import { runGuest } from "../../scripts/engine/run.ts";
import { lacksInterpreter } from "../interpreter.ts";
import { BOOTS, logInBoots, ROWS_PER_BOOT } from "./guests/storage-boots.ts";

test.skipIf(lacksInterpreter("a store in the interpreter's own Storage"))(
  "the interpreter's Storage gives the rows that its fake does, through a lap and compactions",
  async () => {
    const clock = new VirtualClock();
    const chip = createChip("internal", clock, { bytes: LEAST_BYTES });
    const onFake = logInBoots(
      clock,
      (streams, done) => open(chip.connect(), streams, { platform: clock }, done),
      () => {},
    );
    const total = BOOTS * ROWS_PER_BOOT;
    const counts = onFake.rows.map((_, at) => total - onFake.rows.length + at);
    expect(onFake).toEqual({
      total,
      rows: counts.map((count) => [1.7e12 + 1000 * count, count, count ** 2 / 2]),
    });
    expect(counts[0]).toBeGreaterThan(0);

    const { results, output } = await runGuest({
      program: fileURLToPath(new URL("guests/storage-guest.ts", import.meta.url)),
      modules: ["varve-internal"],
      inPlace: true,
      // It has no chip, and so nothing to say until its end.
      silenceLimitMs: 800_000,
    });
    expect(results).toEqual([onFake]);
    expect(output.match(/Compacting/g)!.length).toBeGreaterThan(4);
  },
  900_000,
);
