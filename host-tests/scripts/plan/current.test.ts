import { join } from "node:path";
import { expect, test } from "vitest";
import { buildBootFile } from "../../../scripts/board/boot-file.ts";
import { loadBoard } from "../../../scripts/board/load.ts";
import { project } from "../build/project.ts";
import { verb } from "../deploy/verb.ts";

const PICO =
  'target: "PICO_R1_3", flash: { chip: "w25q80", spi: "SPI1", sck: "B3", mosi: "B5", miso: "B4", cs: "A8", blockCount: 32 }';

function boardFile(fields: string, start = PICO) {
  const text = `import { defineBoard } from "varve";
    export default defineBoard({ ${start}, ${fields}
      streams: { s: { every: "1m", deadline: "1m", channels: { a: {} }, read: () => [1] } } });`;
  return join(project({ "board.ts": text }), "board.ts");
}
const sleeps = async (board: string) =>
  (await buildBootFile(await loadBoard(board))).code.includes("setDeepSleep(1)");

test.each([
  ["", true],
  ["deepSleep: false,", false],
  ["setup() { Serial2.setup(9600); },", false],
  ["net: true,", false],
  ["deepSleep: true, setup() { Serial2.setup(9600); },", true],
])("a Pico with %j deep-sleeps: %s", async (fields, expected) => {
  expect(await sleeps(boardFile(fields))).toBe(expected);
});

test("a board that sleeps by itself is not told to", async () => {
  expect(await sleeps("puckjs")).toBe(false);
});

test("plan counts the board: 2,500 mAh last a waking Pico nine days, and a sleeping one years", async () => {
  const plan = async (fields: string, ...flags: string[]) =>
    (await verb("plan", "--board", boardFile(fields), "--battery", "2500", ...flags)).out;
  expect(await plan("deepSleep: false,")).toMatch(
    /For both, 2500 mAh last +9.4\d days[^]*11000 µA without deep sleep[^]*leaves out sensors/,
  );
  const { batteryDays, boardMicroamps, averageMicroamps } = JSON.parse(await plan("", "--json"));
  expect(boardMicroamps).toBeGreaterThan(20);
  expect(boardMicroamps).toBeLessThan(50);
  expect(batteryDays * 24 * (boardMicroamps + averageMicroamps)).toBeCloseTo(2_500_000);
});
