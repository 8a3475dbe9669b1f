import { readFileSync } from "node:fs";
import { join } from "node:path";
import { runInNewContext } from "node:vm";
import { describe, expect, test } from "vitest";
import { buildBootFile } from "../../../scripts/board/boot-file.ts";
import { buildBoard } from "../../../scripts/board/build.ts";
import { modulesFor } from "../../../scripts/board/features.ts";
import type { Board } from "../../../scripts/board/define.ts";
import { boardNames, loadBoard } from "../../../scripts/board/load.ts";
import { ramWarning } from "../../../scripts/board/ram.ts";
import { sensorModules } from "../../../scripts/board/sensor-modules.ts";
import { writeStarter } from "../../../scripts/board/starter.ts";
import { TARGETS } from "../../../scripts/board/targets.ts";
import { boardMistakes } from "../../../scripts/board/validate.ts";
import { UsageError } from "../../../scripts/cli/errors.ts";
import { project } from "../build/project.ts";

const flash = { chip: "w25n01gv", spi: "SPI1", sck: "D28", mosi: "D29", miso: "D30", cs: "D31" };
const room = { every: "10s", channels: { temp: { step: 0.25 } }, read: () => [1] };
const good = { target: "PUCKJS", flash, streams: { room } };
const withRoom = (change: object) => ({ ...good, streams: { room: { ...room, ...change } } });
const withRanges = (...ranges: object[]) => withRoom({ rules: { channel: "temp", ranges } });
const wired = (target: string, change: object) => ({ ...good, target, flash: { ...flash, ...change } });

test.each([
  [{ ...good, target: "puck" }, /^target is "puck". Give one of: PUCKJS/],
  [wired("PUCKJS", { cs: "D99" }), /^flash.cs is "D99". Give a free Puck.js pin: D1, /],
  [wired("PUCKJS", { cs: "D28" }), /^flash.cs is "D28", which flash.sck uses too/],
  [wired("PUCKJS", { spi: "SPI2" }), /^flash.spi is "SPI2". Give one of: SPI1$/],
  [wired("PUCKJS", { chip: "W25N" }), /^flash.chip is "W25N". Give one of: w25n01gv/],
  [wired("PICO_R1_3", { sck: "B6", mosi: "B5", miso: "B4", cs: "A8" }), /^flash.sck .* Give A5 or B3$/],
  [wired("ESP32", { sck: "D18", mosi: "D23", miso: "D35", cs: "D34" }), /^flash.cs .* only an input/],
  [{ ...good, streams: {} }, /^streams is {}. Name at least one stream/],
  [withRoom({ evry: "1s" }), /^streams.room.evry is not a field/],
  [withRoom({ every: "10" }), /^streams.room.every is "10". Give a period/],
  [withRoom({ every: "0" }), /^streams.room.every is "0"/],
  [withRoom({ every: undefined }), /^streams.room.every is missing/],
  [withRoom({ read: undefined }), /^streams.room.read is missing/],
  [withRoom({ deadline: "soon" }), /^streams.room.deadline is "soon"/],
  [withRoom({ bytes: true }), /^streams.room needs either/],
  [withRoom({ channels: { temp: { step: 0 } } }), /^streams.room.channels.temp.step is 0/],
  [withRoom({ channels: { b: {}, 1: {} } }), /channel named "1"/],
  [
    withRoom({ rules: { channel: "tmp", ranges: [{}] } }),
    /^streams.room.rules.channel is "tmp". Give one of: temp/,
  ],
  [
    withRanges({ to: 5 }, { from: 9 }, { from: 4, to: 6 }),
    /^streams.room.rules.ranges\[2\] overlaps ranges\[0\]/,
  ],
  [withRanges({ from: 5, to: 5 }), /ranges\[0\] runs from 5 to 5/],
  [withRanges({ threshold: -1 }), /ranges\[0\].threshold is -1/],
  [{ ...good, records: "yes" }, /^records is "yes". Give true or false/],
  [{ ...good, records: { capacityBytes: 0 } }, /^records.capacityBytes is 0/],
  [{ ...good, wear: { lambda: 101 } }, /^wear.lambda is 101. Give a percentage/],
  [undefined, /export default defineBoard/],
])("mistake %# gets one message, with the field and the fix", (board, message) => {
  expect(boardMistakes(board)).toEqual([expect.stringMatching(message)]);
});

test("ranges that only touch do not overlap", () => {
  expect(boardMistakes(withRanges({ to: 0 }, { from: 0, to: 38 }, { from: 38 }))).toEqual([]);
});

test.each([
  [good, "", ["link"]],
  [{ ...good, link: false }, 'require("varve"); require("Storage")', []],
  [withRanges({ to: 1 }), "", ["link", "rules"]],
  [withRoom({ bytes: true }), "", ["bytes", "link"]],
  [withRoom({ keep: "7d" }), "", ["keep", "link"]],
  [withRoom({ keepRollUps: "7d" }), "", ["keep", "link"]],
  [withRoom({ whenFull: "stop" }), "", ["link", "stop"]],
  [withRoom({ dropLate: true }), "", ["late", "link"]],
  [{ ...withRoom({ every: "100ms" }), target: "PICO_R1_3" }, "stream.query({}, print)", ["link"]],
  [
    { ...withRanges(...[0, 1, 2, 3, 4, 5, 6].map((from) => ({ from, to: from + 1 }))), target: "PICO_R1_3" },
    "stream.query({}, print)",
    ["link", "rules"],
  ],
  [withRoom({ every: "100ms" }), "stream.append(row)", ["link"]],
  [withRoom({ every: undefined, read: undefined }), "", ["link"]],
  [good, "stream.appendBatch(batch)", ["batch", "link"]],
  [{ ...good, records: true }, "", ["link", "records"]],
  [good, 'require("varve-records"); require("varve-tasks")', ["link", "records", "tasks"]],
  [{ ...good, wear: { life: 100 } }, "", ["link", "wear"]],
  [{ ...good, net: true }, "", ["link", "net"]],
  [good, 'require("varve-sd")', ["link", "sd"]],
])("board %# ships the optional modules that it needs, and no others", (board, code, features) => {
  const [core, driver, boot, ...others] = modulesFor(board as Board, code);
  expect([core, driver, boot]).toEqual(["varve", "varve-nand", "varve-boot"]);
  expect([...new Set(others.map((name) => name.split("-")[1]))].sort()).toEqual(features);
});

test("a misspelt module of Varve's is a mistake", () => {
  expect(() => modulesFor(good as Board, 'require("varve-record")')).toThrow(/Choose from: .*varve-records/);
});

describe("the boards that come with Varve", () => {
  test("cover every target", async () => {
    const boards = await Promise.all(boardNames().map(loadBoard));
    expect([...new Set(boards.map(({ board }) => board.target))].sort()).toEqual(Object.keys(TARGETS).sort());
  });

  test.each(boardNames())("%s has a wiring table that agrees with its pins", async (name) => {
    const { path, board } = await loadBoard(name);
    const table = [...readFileSync(path, "utf8").matchAll(/^\/\/ {3}\S+ \(\d\) +(\w+)/gm)].map(
      (row) => row[1],
    );
    const { flash } = board;
    expect(table.slice(0, 4)).toEqual("sck" in flash ? [flash.sck, flash.mosi, flash.miso, flash.cs] : []);
  });
});

describe("a user's own file", () => {
  const source = (top: string, fields = "") => `import { defineBoard } from "varve";
    ${top}
    export default defineBoard({ target: "PUCKJS", flash: ${JSON.stringify(flash)}, ${fields}
      streams: { s: { every: 1000, channels: { myChannel: {} }, read: () => [1], synthetic: () => [12345] } } });`;
  const load = (text: string, files = {}) => loadBoard(join(project({ "b.ts": text, ...files }), "b.ts"));

  test.each([
    ["const x = ;", /b.ts:2: Unexpected ";"/],
    ['import "./absent.ts";', /Could not resolve/],
    ["I2C1.setup({});", /I2C1 is not defined.*into "setup"/],
    ['require("BME280");', /only on the board.*into "setup"/],
  ])("%s is a wrong call", async (top, message) => {
    const error = await load(source(top)).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(UsageError);
    expect(error.message).toMatch(message);
  });

  test("keeps its own names, and leaves out what only the host reads", async () => {
    const { code } = await buildBootFile(await load(source("")));
    expect(code).toContain("myChannel");
    expect(code).not.toMatch(/12345|PUCKJS/);
  });

  test("starts records and wear levelling before its own ready", async () => {
    const fields = "records: { capacityBytes: 99 }, wear: true, ready(store) { print('ready', store); },";
    const { code } = await buildBootFile(await load(source("", fields)));
    const calls: unknown[][] = [];
    const print = (...given: unknown[]) => calls.push(given);
    const require = (name: string) => ({
      connect() {},
      boot: (_: unknown, program: { ready(store: string): void }) => program.ready("store"),
      open: print.bind(null, name),
      level: print.bind(null, name),
    });
    const pins = { D28: 0, D29: 0, D30: 0, D31: { set() {} }, SPI1: { setup() {} } };
    runInNewContext(code, { ...pins, global: {}, Modules: { removeCached() {} }, print, require });
    expect(calls).toEqual([
      ["varve-records", "store", { capacityBytes: 99 }],
      ["varve-wear", "store", {}],
      ["ready", "store"],
    ]);
  });

  test("that is over its budget is told what to do without", async () => {
    const loaded = await load(source("", 'setup() { require("Big"); },'), {
      "modules/Big.js": `exports.text="${"x".repeat(20_000)}";`,
    });
    await expect(buildBoard(loaded)).rejects.toThrow(
      /40960 bytes of Storage.*do without Big \(200\d\d bytes/,
    );
  });

  test("gets its sensor modules, and theirs, from the folder beside it", async () => {
    const text = source("", 'setup() { require("Storage"); require("Probe"); },');
    const modules = {
      "modules/Probe.js": '// A comment.\nexports.bus = require("Bus");',
      "modules/Bus.min.js": "",
    };
    const shipped = async (files: object) => {
      const loaded = await load(text, files);
      return sensorModules(loaded, (await buildBootFile(loaded)).code).map(({ name, code }) => [name, code]);
    };
    expect(await shipped(modules)).toEqual([
      ["Probe", 'exports.bus=require("Bus");'],
      ["Bus", ""],
    ]);
    await expect(shipped({})).rejects.toThrow(/needs .*modules.Probe.js. Save it from/);
  });
});

test("a starter file loads, and never replaces a file", async () => {
  const path = join(project({}), "new/board.ts");
  writeStarter("pixljs", path);
  expect(() => writeStarter("puckjs", path)).toThrow(/exists already/);
  expect((await loadBoard(path)).board.target).toBe("PIXLJS");
});

describe("the warning about RAM", () => {
  const sevenRules = withRanges(...[0, 1, 2, 3, 4, 5, 6].map((from) => ({ from, to: from + 1 }))) as Board;

  test("names the board's limit and the remedy for rules on a Puck.js, and is silent on a Pico", () => {
    expect(ramWarning({ board: sevenRules, target: TARGETS.PUCKJS })).toMatch(
      /Puck.js has 2630.*fewer channels/,
    );
    expect(ramWarning({ board: sevenRules, target: TARGETS.PICO_R1_3 })).toBeUndefined();
  });

  test.each([
    [4, 1024, 0, 2209],
    [4, 32, 0, 2402],
    [9, 32, 0, 2554],
    [4, 1024, 7, 3270],
  ])(
    "is at most a little over the peak measured for %i channels on %i blocks with %i rules",
    (count, blockCount, rules, peak) => {
      const channels = Object.fromEntries(Array.from({ length: count }, (_, at) => [`c${at}`, {}]));
      const ranges = Array.from({ length: rules }, (_, from) => ({ from, to: from + 1 }));
      const board = {
        ...good,
        flash: { ...flash, chip: "w25n01gv", blockCount },
        streams: { log: { channels, rules: { channel: "c0", ranges } } },
      } as Board;
      const warning = ramWarning({ board, target: { ...TARGETS.PUCKJS, variables: 0 } })!;
      const estimate = Number(/about (\d+)/.exec(warning)![1]);
      expect(estimate).toBeGreaterThanOrEqual(peak);
      expect(estimate).toBeLessThan(1.03 * peak);
    },
  );

  test("counts the chip that was chosen, and the sensor modules", () => {
    const needs = (chip: string, code?: string) => {
      const board = { ...good, flash: { ...flash, chip } } as Board;
      const files = code ? [{ name: "Probe", code, bytes: Buffer.from(code) }] : [];
      return Number(
        /about (\d+)/.exec(ramWarning({ board, target: { ...TARGETS.PUCKJS, variables: 0 } }, files)!)![1],
      );
    };
    expect(needs("w25q128")).toBeLessThan(needs("w25n01gv") - 200);
    // Espruino takes five variables for a function in Storage, one for each parameter, and some for its name.
    const methods = Array.from(
      { length: 50 },
      (_, at) => `exports.read${at}=function(a,b){return [a,b,a,b]};`,
    );
    const more = needs("w25q80", methods.join("")) - needs("w25q80");
    expect(more).toBeGreaterThan(50 * 7);
    expect(more).toBeLessThan(50 * 10);
  });

  test.each(boardNames())("is silent for %s", async (name) => {
    expect(ramWarning(await loadBoard(name))).toBeUndefined();
  });
});
