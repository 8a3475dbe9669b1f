// From wiring to CSV on the real interpreter, through the verbs and a TCP port.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { createChip } from "../../../hal/fake/chips.ts";
import { VirtualClock } from "../../../hal/fake/clock.ts";
import { withBoard } from "../../../scripts/link/connect.ts";
import { runJob } from "../../../scripts/link/job.ts";
import { startEspruinoBoard } from "../../../scripts/virtual/espruino-board.ts";
import { serveConsole } from "../../../scripts/virtual/server.ts";
import { lacksInterpreter } from "../../interpreter.ts";
import { project } from "../build/project.ts";
import { verb } from "./verb.ts";

const boardFile = (channels: string, top = "") => `import { defineBoard } from "varve";
  let probe;
  ${top}
  export default defineBoard({
    target: "PUCKJS",
    flash: { chip: "w25n01gv", spi: "SPI1", sck: "D28", mosi: "D29", miso: "D30", cs: "D31", blockCount: 64 },
    setup() { probe = require("Probe"); },
    streams: { room: { every: "500ms", deadline: "2s", channels: { ${channels} }, read: (answer) => probe.read(answer) } },
  });`;
const TWO = "n: {}, temp: { step: 0.25 }";

/** Resets once every row is confirmed, with the store still open. */
const RESET = `(function again(seq) {
  var now = varve.store.status().streams.room.seq;
  if (now != seq) return varve.store.flush(() => again(now));
  clearTimeout(); load();
})()`.replaceAll("\n", "");

describe.skipIf(lacksInterpreter("flash, log, reset and pull on the real interpreter"))(
  "a board on a desk",
  () => {
    const folder = project({
      "board.ts": boardFile(TWO),
      "modules/Probe.js":
        'exports.read = function (answer) { answer(hostCall("sense", Object.keys(varve.streams.room.channels).length)); };',
    });
    const path = (name: string) => join(folder, name);
    const read = (name: string) => readFileSync(path(name), "utf8");
    const chip = createChip("w25n01gv", new VirtualClock(), { blockCount: 64 });
    const given: number[][] = [];
    const startMs = Date.now();
    let port: string;
    let stop: () => Promise<void>;

    const on = <Result>(expression: string) =>
      withBoard({ port, timeout: 60_000 }, (session) => session.evaluate<Result>(expression));
    const run = (name: string, ...args: string[]) => verb(name, "--port", port, "--timeout", "60s", ...args);
    const flash = async () => JSON.parse((await run("flash", "--board", path("board.ts"), "--json")).out);
    const pull = () => run("pull", "--out", path("log.csv"), "--image", path("log.img"));
    async function log(rows: number) {
      const wanted = given.length + rows;
      await vi.waitFor(() => expect(given.length).toBeGreaterThanOrEqual(wanted), { timeout: 60_000 });
    }
    function expectRows(name: string, least: number, channels: number) {
      const rows = read(name)
        .split("\n")
        .slice(1, -1)
        .map((line) => line.split(","));
      const cells = ([n, temp, extra]: number[]) =>
        [`${n}`, temp.toFixed(2), `${extra ?? ""}`].slice(0, channels);
      const times = rows.map(([time]) => Date.parse(time));
      expect(rows.length).toBeGreaterThanOrEqual(least);
      expect(rows.map((row) => row.slice(1))).toEqual(given.slice(0, rows.length).map(cells));
      expect(times.filter((time) => !(time > startMs && time < Date.now()))).toEqual([]);
    }

    beforeAll(async () => {
      const sense = (count: number) =>
        given[given.push([given.length, 20 - given.length / 4, 7].slice(0, count)) - 1];
      const board = await startEspruinoBoard({
        chip,
        handlers: { sense },
        files: [{ name: "notes.txt", bytes: Buffer.from("mine") }],
      });
      const server = await serveConsole(board, 0);
      port = server.address;
      stop = () => board.stop().finally(server.close);
    });
    afterAll(() => stop());

    test("flash, log, reset, pull, log, flash again, pull: the CSV and the image are what the sensors gave", async () => {
      const { out, err } = await run("flash", "--board", path("board.ts"), "--json", "--chunk", "768");
      const first = JSON.parse(out);
      expect(err).toMatch(/^\.bootcde: \d+ B verified \(100%, \d+ B\/s\)$/m);
      expect(err).toMatch(/^It has \d+ variables$/m);
      expect(first).toMatchObject({
        kept: [],
        written: expect.arrayContaining(["varve", "varve-link", "Probe"]),
      });
      await log(4);
      await withBoard({ port, timeout: 60_000 }, async (session) => {
        session.tell(`global.old=1;${RESET}`);
        await vi.waitUntil(() => session.evaluate("!global.old"), { timeout: 60_000, interval: 500 });
      });
      await log(4);
      expect(JSON.parse((await run("status", "--json")).out)).toMatchObject({
        boots: 2,
        clock: { isSet: true },
      });
      let least = given.length;
      await pull();
      expectRows("log.csv", least, 2);

      await log(3);
      writeFileSync(path("board.ts"), boardFile(`${TWO}, extra: {}`));
      expect(await flash()).toMatchObject({ written: [".bootcde"], kept: first.written.slice(0, -1) });
      await log(3);
      least = given.length;
      await pull();
      expectRows("log.csv", least, 3);
      await verb("query", path("log.img"), "--out", path("image.csv"));
      // The image may hold a row that was confirmed while the pull began.
      expectRows("image.csv", least, 3);
      expect(read("image.csv").slice(0, read("log.csv").length)).toBe(read("log.csv"));
      expect(await on('require("Storage").read("notes.txt")')).toBe("mine");
      expect(process.env.NODE_TLS_REJECT_UNAUTHORIZED).toBeUndefined();
    }, 300_000);

    test("a query on the board agrees with one of its image", async () => {
      for (const flags of [
        ["--where", "n<9", "--last", "5"],
        ["--where", "n<9", "--summary"],
      ]) {
        await run("query", ...flags, "--out", path("board.csv"));
        await verb("query", path("log.img"), ...flags, "--out", path("image.csv"));
        expect(read("board.csv")).toBe(read("image.csv"));
        expect(read("board.csv").split("\n").length).toBeGreaterThan(2);
      }
    });

    test("pulls and queries leave nothing of theirs in RAM, and logging writes nothing to Storage", async () => {
      const stats = 'require("Storage").getStats()';
      const before = await on(stats);
      await log(2);
      await withBoard({ port, timeout: 60_000 }, (session) => runJob(session, "varve.store.flush(done)"));
      expect(await on(stats)).toEqual(before);
      expect(await on("Modules.getCached()")).not.toContain("varve-link");
      expect(await on("Object.keys(global).filter(k=>/^varve/.test(k))")).toEqual(["varve"]);
    });

    test("flash mends a module that has changed on the board, and removes one from another build", async () => {
      await on('(s=>s.write("varve-link","1")&&s.write("varve-old","1"))(require("Storage"))');
      expect(await flash()).toMatchObject({ written: ["varve-link", ".bootcde"], removed: ["varve-old"] });
    });

    test("flash fails if the uploaded program does not run", async () => {
      writeFileSync(path("board.ts"), boardFile(TWO, 'if (typeof getSerial !== "undefined") missing();'));
      await expect(flash()).rejects.toThrow(/installed, but fails as it starts: Uncaught .*missing/);
    });

    test("flash leaves a foreign chip alone and fails, until clear takes it into use", async () => {
      for (let page = 0; page < 64 * 64; page += 32)
        [page, page + 1].forEach((number) => chip.destroyPage(number));
      const { programs, erases } = chip.counters;
      writeFileSync(path("board.ts"), boardFile(TWO));
      await expect(flash()).rejects.toThrow(/FOREIGN.*varve clear/);
      await expect(run("clear")).rejects.toThrow(/--yes/);
      expect(chip.counters).toMatchObject({ programs, erases });
      await run("clear", "--yes");
      await log(1);
      await expect(pull()).rejects.toThrow(/a different chip/);
    });
  },
);
