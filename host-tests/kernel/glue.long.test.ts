import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { type Chip, createChip } from "../../hal/fake/chips.ts";
import { VirtualClock } from "../../hal/fake/clock.ts";
import { runGuest } from "../../scripts/engine/run.ts";
import { lacksInterpreter } from "../interpreter.ts";
import { offerAll } from "./guests/appends.ts";

const program = fileURLToPath(new URL("guests/appends-guest.ts", import.meta.url));
const options = { blockCount: 16 };

const content = (chip: Chip) =>
  [...chip.cells.written()].map(([at, { bytes }]) => [at, bytes && Buffer.from(bytes).toString("hex")]);

test.skipIf(lacksInterpreter("the kernel's glue on ARM", "roomy"))(
  "the native append takes and refuses what Node's does, and leaves the same bytes",
  async () => {
    const clocks = [0, 1].map(() => new VirtualClock({ timeMs: Date.UTC(2026, 0) }));
    const [inNode, onArm] = clocks.map((clock) => createChip("w25n01gv", clock, options));
    const expected: [name: string, isTaken: boolean, codes: string[]][] = [];
    offerAll(inNode.connect(), {
      platform: clocks[0],
      wait: (call) => clocks[0].wait(call),
      result: (value) => expected.push(value as never),
    });
    for (const [name, isTaken, codes] of expected)
      expect([name, isTaken, codes.length]).toEqual(
        name.startsWith("refused") ? [name, false, 1] : [name, true, 0],
      );

    const { results } = await runGuest({
      program,
      modules: ["varve-nand"],
      kernel: "native",
      size: "roomy",
      chip: onArm,
      handlers: { options: () => options },
    });
    expect(results).toEqual(expected);
    expect(content(onArm)).toEqual(content(inNode));
  },
);
