// Trouble on the real interpreter, through the verbs and a TCP port.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterEach, describe, expect, test, vi } from "vitest";
import { createChip } from "../../../hal/fake/chips.ts";
import { VirtualClock } from "../../../hal/fake/clock.ts";
import { seededRandom } from "../../../hal/fake/random.ts";
import { buildBoard } from "../../../scripts/board/build.ts";
import { loadBoard } from "../../../scripts/board/load.ts";
import type { BoardStatus } from "../../../scripts/deploy/status.ts";
import type { InterpreterSize } from "../../../scripts/engine/interpreter.ts";
import { withBoard } from "../../../scripts/link/connect.ts";
import { CLEAR_LINE, NO_ECHO } from "../../../scripts/link/console.ts";
import { startEspruinoBoard } from "../../../scripts/virtual/espruino-board.ts";
import { serveConsole, type VirtualBoard } from "../../../scripts/virtual/server.ts";
import { lacksInterpreter } from "../../interpreter.ts";
import { project } from "../build/project.ts";
import { verb } from "../deploy/verb.ts";

const WAIT = { timeout: 90_000, interval: 100 };
/** The chip's bridge is JavaScript here, and native on a board. It is given spare room, so that no frame is cut in half. */
const SPARE_THE_BRIDGE =
  '[[SPI.prototype,"send"],[SPI.prototype,"write"],[Pin.prototype,"set"],[Pin.prototype,"reset"],[global,"hostCall"]]' +
  ".forEach(p=>{var f=p[0][p[1]];p[0][p[1]]=function(){global.spare=0;var r=f.apply(this,arguments);" +
  "global.spare=new Uint8Array(1200);return r}})";
/** With no variable left, Espruino itself now and then follows a null pointer, which ends a Linux build. */
const OUT_OF_MEMORY = { retry: 2, timeout: 600_000 };
vi.setConfig({ testTimeout: 600_000 });

const stops: (() => Promise<void>)[] = [];
afterEach(async () => {
  process.exitCode = undefined;
  for (const stop of stops.splice(0)) await stop();
});

const DAILY = 'daily: { every: "1d", align: true, channels: { a: {} }, read: (answer) => answer([1]) },';

const boardFile = (stream: string, fields = "", more = "") => `import { defineBoard } from "varve";
  export default defineBoard({
    target: "JOLTJS", ${fields}
    flash: { chip: "w25n01gv", spi: "SPI1", sck: "D1", mosi: "D29", miso: "D2", cs: "D31", blockCount: 16 },
    streams: { room: { deadline: "1s", channels: { n: {}, temp: {} }, ${stream} }, ${more} },
  });`;
/** These all need the same modules, which are then built once. */
const fullFile = (stream: string, setup = "") => boardFile(stream, `setup() { ${setup} },`, DAILY);
const SOUND = 'every: "500ms", read: () => [hostCall("sense"), 20]';
/** It marks each read and each throw on the console, where they are in order with all else that is printed. */
const [READS, THROWS] = ["@", "#"];
const THROWS_LATER = `every: "1s", read(answer) {
  USB.write("${READS}");
  setTimeout(() => { USB.write("${THROWS}"); throw new Error("CRC"); }, 5);
}`;

/** What a board that runs THROWS_LATER prints from each read to the next, while nothing is typed. */
async function printedInTurns(board: VirtualBoard, count: number) {
  const { write, onData } = board;
  let printed = "";
  // The server types a line when it notices that its last client has gone.
  Object.assign(board, { write() {}, onData: (text: string) => void (printed += text) });
  write(`${CLEAR_LINE}${NO_ECHO}print("<"+"idle>")\n`);
  return vi
    .waitFor(() => {
      const turns = (printed.split("<idle>")[1] ?? "").split(READS).slice(1, -1);
      // A board that is held up for a period reads again before the throw. Its time-out is a new error, and is printed.
      const overtaken = turns.findLastIndex((turn) => turn.split(THROWS).length !== 2);
      // The prompt follows the marker, or such an error, by up to a turn.
      const steady = turns.slice(overtaken + 2);
      expect(steady.length, printed).toBeGreaterThanOrEqual(count);
      return steady.slice(0, count);
    }, WAIT)
    .finally(() => Object.assign(board, { write, onData }));
}

/** Storage holds the board's modules at first, so that `flash` has little to send. */
async function desk(text: string, size?: InterpreterSize) {
  const path = join(project({ "board.ts": text }), "board.ts");
  const chip = createChip("w25n01gv", new VirtualClock(), { blockCount: 16 });
  const calls = { sense: 0, setup: 0, senseAtSetup: 0 };
  const handlers = {
    sense: () => ++calls.sense,
    setup: () => ((calls.senseAtSetup = calls.sense), ++calls.setup),
  };
  const files = (await buildBoard(await loadBoard(path))).slice(0, -1);
  const board = await startEspruinoBoard({ chip, size, handlers, files });
  board.ended.catch(() => {});
  const server = await serveConsole(board, 0);
  stops.push(() => board.stop().finally(server.close));
  const port = server.address;
  const run = (name: string, ...args: string[]) => verb(name, "--port", port, "--timeout", "60s", ...args);
  return {
    board,
    calls,
    run,
    flash(changed = text) {
      writeFileSync(path, changed);
      return run("flash", "--board", path);
    },
    status: async (...args: string[]): Promise<BoardStatus> =>
      JSON.parse((await run("status", "--json", ...args)).out),
    on: (expression: string) =>
      withBoard({ port, timeout: 60_000 }, (session) => session.evaluate(expression)),
    async sensed(more: number) {
      const wanted = calls.sense + more;
      await vi.waitFor(() => expect(calls.sense).toBeGreaterThanOrEqual(wanted), WAIT);
    },
  };
}

describe.skipIf(lacksInterpreter("trouble on the real interpreter"))("a board on a desk", () => {
  test("flash fails while setup throws; the stream logs meanwhile, and a restart runs setup again", async () => {
    const setup = 'if (hostCall("setup") < 2) throw new Error("no ACK from 0x76");';
    const { flash, status, calls, sensed } = await desk(fullFile(SOUND, setup));
    await expect(flash()).rejects.toThrow(/setup\(\) throws: Error: no ACK from 0x76/);
    await vi.waitFor(() => expect(calls.setup).toBe(2), WAIT);
    await sensed(2);
    const reads = calls.sense;
    const after = await status("--check");
    expect(after).toMatchObject({ healthy: false, boots: 2, failedSetups: 1, restarts: 1, outOfMemory: 0 });
    expect(calls.senseAtSetup).toBeGreaterThan(0);
    expect(after.streams.room.seq - 1).toBeGreaterThanOrEqual(reads);
    expect(process.exitCode).toBe(1);
  });

  test("flash fails if a stream's first reads all fail, however they do, and not if only the first does", async () => {
    const { flash, board } = await desk(fullFile(SOUND));
    for (const [stream, error] of [
      ['every: "300ms", read() { throw new Error("no sensor"); }', "Error: no sensor"],
      ['every: "1h", align: true, read: () => Promise.reject("nack")', "nack"],
      ['every: "1h", read: () => [Infinity, "dry"]', "bad value of temp"],
      [THROWS_LATER, "Error: CRC"],
    ])
      await expect(flash(fullFile(stream))).rejects.toThrow(`every read of stream room fails: ${error}`);

    expect(await printedInTurns(board, 7)).toEqual(Array(7).fill(THROWS));

    const warming =
      'every: "1h", read() { if (hostCall("sense") < 2) throw new Error("cold"); return [1, 2]; }';
    expect((await flash(fullFile(warming))).err).toMatch(/room works, but has had this error: Error: cold/);
  });

  test("two boards that start alike get different store ids", async () => {
    const text = boardFile('every: "1h", read: () => [1, 2]', "kernel: false,");
    const files = await buildBoard(await loadBoard(join(project({ "board.ts": text }), "board.ts")));
    async function storeId() {
      const chip = createChip("w25n01gv", new VirtualClock(), { blockCount: 16 });
      // Each draws the same numbers, has the same serial number, and starts in 1970.
      const board = await startEspruinoBoard({ chip, files });
      const { address, close } = await serveConsole(board, 0);
      stops.push(() => board.stop().finally(close));
      return JSON.parse((await verb("status", "--port", address, "--timeout", "60s", "--json")).out).id;
    }
    expect(new Set([await storeId(), await storeId()]).size).toBe(2);
  });

  test("a program that runs out of memory at each start is named as that", OUT_OF_MEMORY, async (context) => {
    context.skip(lacksInterpreter("a program that runs out of memory", "small"));
    const ready = "ready() { for (const hog = []; ; ) hog.push([hog.length]); },";
    const { flash } = await desk(boardFile(SOUND, ready), "small");
    await expect(flash()).rejects.toThrow(/out of RAM \(out of memory\)/);
  });
});

describe.skipIf(lacksInterpreter("taking memory away", "small"))("with 2,630 variables", () => {
  const ROUNDS = Number(process.env.VARVE_MEMORY_ROUNDS ?? 4);

  test(
    "whenever memory is taken away, logging resumes by itself, and the event is counted",
    OUT_OF_MEMORY,
    async () => {
      const random = seededRandom(15);
      const { flash, status, on, run, board, sensed } = await desk(boardFile(SOUND), "small");
      await flash();
      let printed = "";
      const toServer = board.onData;
      board.onData = (text) => ((printed += text), toServer?.(text));
      for (let round = 1; round <= ROUNDS; round++) {
        const before = await status();
        printed = "";
        await on(SPARE_THE_BRIDGE);
        // Most of it goes at a stroke. Then a leak takes the rest, until some job dies: often the logger's own.
        const [left, leak] = [400 + Math.floor(random() * 300), 1 + Math.floor(random() * 12)];
        await on(
          `!!setTimeout(()=>{global.hog=[];while(process.memory().free>${left})hog.push(" ".repeat(400));` +
            `setInterval(()=>{for(var i=${leak};i--;)hog.push(i)},40)},${Math.floor(random() * 1000)})`,
        );
        await vi.waitFor(() => expect(printed).toMatch(/MEMORY/), WAIT);
        await sensed(3);
        const after = await status();
        expect(after).toMatchObject({ healthy: false, outOfMemory: round, restarts: round });
        expect(after.streams.room.seq).toBeGreaterThan(before.streams.room.seq);
        expect(after.problems).toContainEqual(expect.stringMatching(/ran out of memory/));
      }
      const csv = join(project({}), "log.csv");
      expect((await run("pull", "--out", csv)).err).toMatch(/ran out of memory/);
      expect((await run("status", "--acknowledge")).err).toMatch(/acknowledged: The board ran out of memory/);
      expect((await status()).problems.filter((problem) => /memory/.test(problem))).toEqual([]);
    },
  );
});
