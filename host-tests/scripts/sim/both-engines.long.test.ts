import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { lacksInterpreter } from "../../interpreter.ts";
import { boardFile, csvOf, table } from "../cli/samples.ts";
import { json, scratch } from "../cli/varve.ts";

const file = scratch();
const TRACE = file("trace.csv", csvOf(table(600)));

async function simulated(...flags: string[]) {
  const image = file("sim.img");
  return { image, ...(await json("sim", "--image", image, ...flags)) };
}

describe.skipIf(lacksInterpreter("sim --engine espruino"))("both engines leave the same bytes", () => {
  const streams = `
    air: { every: "10m", deadline: "2h", keep: "1d", whenFull: "stop", channels: { t: { step: 0.1, unit: "C" } }, read: () => [0],
           rules: { channel: "t", ranges: [{ to: 20 }, { from: 20, threshold: 1 }] } },
    clip: { every: "6h", bytes: true, read: () => [0] }`;
  const board = file(
    "board.ts",
    boardFile("w25q80", streams, { blockCount: 64, more: "wear: true, records: true" }),
  );
  const plain = file("plain.ts", boardFile("w25q80", streams, { blockCount: 64, more: "kernel: false" }));
  test.each([
    ["a trace, with cuts", ["--trace", TRACE, "--deadline", "20h", "--cuts", "2"]],
    ["a board with every optional module", ["--board", board, "--for", "3d"]],
    ["a board without the kernel", ["--board", plain, "--for", "3d"]],
  ])(
    "%s",
    async (_, flags) => {
      const { image: nodeImage, ...node } = await simulated(...flags);
      const { image, ...espruino } = await simulated(...flags, "--engine", "espruino");
      expect(node.rows).toBeGreaterThan(200);
      expect(espruino).toMatchObject({ rows: node.rows, cuts: node.cuts, flash: node.flash });
      expect(readFileSync(image).equals(readFileSync(nodeImage))).toBe(true);
    },
    600_000,
  );
});
