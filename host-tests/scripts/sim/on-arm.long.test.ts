// `sim --engine espruino` in a Puck's 2,630 variables, with the kernel as Thumb code.
import { readFileSync } from "node:fs";
import { afterEach, describe, expect, test, vi } from "vitest";
import { seededRandom } from "../../../hal/fake/random.ts";
import { findInterpreter } from "../../../scripts/engine/interpreter.ts";
import { lacksInterpreter } from "../../interpreter.ts";
import { json, scratch } from "../cli/varve.ts";

const ROWS = 2500;
const file = scratch();

/** Hourly weather that swings through all seven rules, with a few gaps. */
function weather(): string {
  const random = seededRandom(1);
  const lines = Array.from({ length: ROWS }, (_, hour) => {
    const temp = 12 + 22 * Math.sin(hour / 200) + 5 * Math.sin(hour / 3.8) + random();
    const values = [temp, 1010 - temp + 3 * random(), temp - 9 * random(), 5 * random()];
    return [
      new Date(Date.UTC(2020, 0, 1, hour)).toISOString(),
      ...values.map((value) => (random() < 0.005 ? "" : value.toFixed(1))),
    ];
  });
  return `time,TEMP,PRES,DEWP,WSPM\n${lines.join("\n")}\n`;
}

afterEach(() => vi.unstubAllEnvs());

describe.skipIf(lacksInterpreter("sim with the native kernel", "small"))(
  "the native kernel leaves Node's image",
  () => {
    test.each([
      ["without rules", []],
      ["with seven", ["--rules", "TEMP:-5,2,9,16,23,30"]],
    ])(
      "%s",
      async (_, flags) => {
        vi.stubEnv("ESPRUINO_BIN", findInterpreter("small"));
        const [trace, inNode, onArm] = [file("trace.csv", weather()), file("node.img"), file("arm.img")];
        const sim = (image: string, engine: string) =>
          json("sim", "--trace", trace, ...flags, "--image", image, "--engine", engine);
        expect(await sim(inNode, "node")).toMatchObject({ rows: ROWS, kernel: "portable" });
        expect(await sim(onArm, "espruino")).toMatchObject({ rows: ROWS, dropped: 0, kernel: "native" });
        expect(readFileSync(onArm).equals(readFileSync(inNode))).toBe(true);
      },
      600_000,
    );
  },
);
