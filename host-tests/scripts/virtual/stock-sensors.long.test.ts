// A Puck.js logger with Espruino's own sensor modules, in a Puck's variables, through the verbs and a TCP port.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, describe, expect, test, vi } from "vitest";
import {
  beforeReclaim,
  copyOf,
  fullChip,
  reclaimedRows,
} from "../../../scripts/bench/interpreter/full-chip.ts";
import { TARGETS } from "../../../scripts/board/targets.ts";
import { saveImage } from "../../../scripts/image/file.ts";
import { withBoard } from "../../../scripts/link/connect.ts";
import { startEspruinoBoard } from "../../../scripts/virtual/espruino-board.ts";
import { serveConsole } from "../../../scripts/virtual/server.ts";
import { lacksInterpreter } from "../../interpreter.ts";
import { project } from "../build/project.ts";
import { verb } from "../deploy/verb.ts";
import { BUSES, SensorBench } from "./sensor-bench.ts";

const WHAT = "a Puck.js logger with the stock BME280 and DS18B20 modules";
const MODULES = process.env.ESPRUINO_MODULES;
const NAME = "station";
const BLOCKS = 16;
const EVERY_MS = 1000;
const CHANNELS = {
  temp: { step: 0.01 },
  pressure: { step: 0.01 },
  humidity: { step: 0.1 },
  soil: { step: 0.0625 },
  light: { step: 0.01 },
  volts: { step: 0.01 },
};
const BOARD = `import { defineBoard } from "varve";
  let air, soil;
  export default defineBoard({
    target: "PUCKJS",
    flash: { chip: "w25n01gv", spi: "SPI1", sck: "D28", mosi: "D29", miso: "D30", cs: "D31", blockCount: ${BLOCKS} },
    setup() {
      I2C1.setup({ scl: D1, sda: D2 });
      air = require("BME280").connect(I2C1);
      soil = require("DS18B20").connect(new OneWire(D25));
    },
    streams: {
      ${NAME}: {
        every: ${EVERY_MS},
        deadline: "3s",
        channels: ${JSON.stringify(CHANNELS)},
        read: (answer) => soil.getTemp((below) => {
          const { temp, pressure, humidity } = air.getData();
          answer([temp, pressure, humidity, below, Puck.light(), NRF.getBattery()]);
        }),
      },
    },
  });`;

/** The harness and the stand-in buses are JavaScript too. After them, this leaves a Puck's variables free and no more. */
const BALLAST = `global.ballast = [new Uint8Array(40000), 0];
  ballast[1] = new Uint8Array(13 * (process.memory().free - ${TARGETS.PUCKJS.variables}));`;

function lacksModules(): boolean {
  if (MODULES) return false;
  process.stderr.write(
    `\n*** SKIPPED, NOT PASSED: ${WHAT}.\n*** Set ESPRUINO_MODULES to the devices folder of espruino/EspruinoDocs.\n\n`,
  );
  return true;
}

/** Full, and a few rows before reclaim. A board that boots may start a new page, so that comes no later. */
function nearlyFullChip() {
  const stream = { channels: CHANNELS, deadline: "3s" };
  const sensors =
    (count = 0) =>
    () =>
      Object.keys(CHANNELS).map(() => ((++count * 48_271) % 99_991) * 10);
  const full = fullChip(NAME, stream, 1, BLOCKS);
  return copyOf(beforeReclaim(full, { name: NAME, stream, everyMs: EVERY_MS, sensors }, 0, 2), Date.now());
}

describe.skipIf(lacksModules() || lacksInterpreter(WHAT, "roomy"))(WHAT, () => {
  let stop = async () => {};
  afterAll(() => stop());

  test("logs six channels, reclaims, and answers pull and query, within 2,630 variables", async () => {
    const module = (name: string) => [
      `modules/${name}.js`,
      readFileSync(join(MODULES!, `${name}.js`), "utf8"),
    ];
    const folder = project({ "board.ts": BOARD, ...Object.fromEntries(["BME280", "DS18B20"].map(module)) });
    const path = (name: string) => join(folder, name);
    const rowsOf = (name: string) =>
      readFileSync(path(name), "utf8")
        .split("\n")
        .slice(1, -1)
        .map((line) => line.split(",").slice(1).map(Number));

    const chip = nearlyFullChip();
    const reclaimedBefore = reclaimedRows(chip, NAME);
    // As an earlier pull would have left it. The whole chip would take minutes.
    saveImage(chip, path("log.img"));
    const bench = new SensorBench();
    const board = await startEspruinoBoard({
      chip,
      size: "roomy",
      handlers: bench.handlers,
      files: [{ name: ".boot1", bytes: Buffer.from(BUSES + BALLAST) }],
    });
    const server = await serveConsole(board, 0);
    stop = () => board.stop().finally(server.close);
    const port = server.address;
    const run = (name: string, ...args: string[]) => verb(name, "--port", port, "--timeout", "60s", ...args);
    const since = ["--from", new Date(Date.now() - 1000).toISOString()];

    await run("flash", "--board", path("board.ts"), "--chunk", "768");
    await vi.waitFor(
      () => {
        expect(reclaimedRows(chip, NAME)).toBeGreaterThan(reclaimedBefore);
        expect(bench.given.length).toBeGreaterThan(10);
      },
      { timeout: 200_000, interval: 1000 },
    );

    const sampled = bench.given.length;
    await run("query", ...since, "--out", path("board.csv"));
    await run("query", ...since, "--summary", "--out", path("summary.csv"));
    await run("pull", "--image", path("log.img"));
    await verb("query", path("log.img"), ...since, "--out", path("image.csv"));

    // On a busy machine the probe may answer too late. That row is empty, and is counted.
    const { failedReads } = JSON.parse((await run("status", "--json")).out).streams[NAME];
    for (const rows of [rowsOf("board.csv"), rowsOf("image.csv")]) {
      const failed = rows.filter((row) => !row.some(Boolean));
      expect(failed.length).toBeLessThanOrEqual(Math.min(failedReads, rows.length / 2));
      // The newest reading may not have been answered yet.
      expect(rows.length).toBeGreaterThanOrEqual(sampled - 1);
      rows.forEach(([temp, pressure, humidity, soil, light, volts], at) => {
        if (failed.includes(rows[at])) return;
        const given = bench.given[at];
        expect(Math.abs(temp - given.temp)).toBeLessThan(0.02);
        expect(Math.abs(pressure - given.pressure)).toBeLessThan(0.02);
        expect(Math.abs(humidity - given.humidity)).toBeLessThan(0.11);
        expect([soil, light >= 0 && light <= 1, volts]).toEqual([given.soil, true, 3]);
      });
    }
    const [[, count]] = rowsOf("summary.csv");
    expect(count).toBeGreaterThanOrEqual(rowsOf("board.csv").filter(([temp]) => temp).length);
    expect(
      await withBoard({ port, timeout: 60_000 }, (session) => session.evaluate("E.getErrorFlags()")),
    ).not.toContain("MEMORY");
  }, 600_000);
});
