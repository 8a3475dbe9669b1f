import { describe, expect, it } from "vitest";
import { Experiments } from "../../../scripts/bench/net/experiments.ts";
import { runFaults } from "../../../scripts/bench/net/faults.ts";
import { frameSlices } from "../../../scripts/bench/net/node-slices.ts";
import { nodeFiles, peakVariables } from "../../../scripts/bench/net/real-node.ts";
import { DURATION_MS, runTrial } from "../../../scripts/bench/net/trials.ts";
import { TARGETS } from "../../../scripts/board/targets.ts";
import { storageBytes } from "../../../scripts/build/storage-file.ts";
import { hostCipher } from "../../../scripts/net/key.ts";
import { syntheticField } from "../../../scripts/net/sim/fields.ts";
import { SIZE_ONLY } from "../../../scripts/net/sim/identities.ts";
import { lacksInterpreter } from "../../interpreter.ts";

const KEY = Buffer.alloc(16, 1);
const PICO = TARGETS.PICO_R1_3;

describe("placement", { timeout: 300_000 }, () => {
  it.each([75_000, 15_000])(
    "sends at most 1.15 times the better fixed place, where values change every %i ms",
    (redrawMs) => {
      const figures = new Experiments("small", [syntheticField(81, 2, redrawMs)], 2, 20).againstFixed();
      const ratios = figures.filter(({ name }) => name.startsWith("againstFixed.")).map(({ value }) => value);
      expect(ratios).toHaveLength(3);
      expect(Math.max(...ratios)).toBeLessThanOrEqual(1.15);
    },
  );
});

describe("a network with a key", { timeout: 300_000 }, () => {
  it("sends the same frames with the benchmark's stand-in as with AES", () => {
    const run = (cipher) => runTrial([syntheticField(16, 1)], 1, { cipher, durationMs: 600_000 });
    expect(run(SIZE_ONLY)).toEqual(run(hostCipher(KEY)));
    expect(run(SIZE_ONLY).ack).toBeGreaterThan(run(undefined).ack);
  });

  it("gives no wrong answer through loss, reboots and a dead repository", () => {
    const run = runFaults(49, DURATION_MS, 1, hostCipher(KEY));
    expect(run.complete / run.answers).toBeGreaterThanOrEqual(0.95);
    expect(run.wrong).toBe(0);
    expect(run.readings).toBeGreaterThan(100);
  });
});

describe.skipIf(lacksInterpreter("a node with a key on ARM", "roomy"))(
  "a node with a key",
  { timeout: 600_000 },
  () => {
    it("fits a Pico", async () => {
      expect(storageBytes(await nodeFiles(1, 9600, KEY))).toBeLessThanOrEqual(PICO.storageBytes);
      expect(await peakVariables("roomy", KEY)).toBeLessThanOrEqual(PICO.variables);
    });

    it.each([
      ["with its key", KEY],
      ["or without", undefined],
    ])(
      "takes no slice of its own of over 500 loop turns for the fullest frame of any kind, %s",
      async (_, key) => {
        const slices = Object.entries(await frameSlices(key, false));
        expect(slices).toHaveLength(10);
        expect(slices.filter(([, turns]) => !(turns > 100 && turns <= 500))).toEqual([]);
      },
    );
  },
);
