// The lock on the real interpreter, through the verbs and a TCP port.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, beforeEach, describe, expect, test, vi } from "vitest";
import { createChip } from "../../../hal/fake/chips.ts";
import { VirtualClock } from "../../../hal/fake/clock.ts";
import { buildBoard } from "../../../scripts/board/build.ts";
import { loadBoard } from "../../../scripts/board/load.ts";
import { flashBoard } from "../../../scripts/deploy/flash.ts";
import { withBoard } from "../../../scripts/link/connect.ts";
import { openPort } from "../../../scripts/link/port.ts";
import { Session } from "../../../scripts/link/session.ts";
import { Locked, loginLines } from "../../../scripts/link/unlock.ts";
import { startEspruinoBoard } from "../../../scripts/virtual/espruino-board.ts";
import { serveConsole, type VirtualBoard } from "../../../scripts/virtual/server.ts";
import { lacksInterpreter } from "../../interpreter.ts";
import { project } from "../build/project.ts";
import { verb } from "./verb.ts";

const PASSWORD = `made-up '"\\ 12345678`;
const OTHER = "another made-up one";
const TIMEOUT_MS = 60_000;

const boardFile = (lock: string, channel = "n") => `import { defineBoard } from "varve";
  export default defineBoard({
    target: "PUCKJS",
    flash: { chip: "w25q80", spi: "SPI1", sck: "D28", mosi: "D29", miso: "D30", cs: "D31" },
    ${lock}
    streams: { room: { every: "500ms", channels: { ${channel}: {} }, read: () => [hostCall("sense")] } },
  });`;

/** A button, and a radio that tells what it was asked. */
const PRELUDE = `global.BTN1 = { read: () => hostCall("button") };
  global.NRF = { setSecurity: (options) => hostCall("security", options) };`;

describe.skipIf(lacksInterpreter("the lock on the real interpreter"))(
  "a locked board",
  { timeout: 300_000 },
  () => {
    const folder = project({ "board.ts": boardFile("lock: true,") });
    const path = (name: string) => join(folder, name);
    const world = { reads: 0, isPressed: false, security: undefined as unknown };
    let board: VirtualBoard;
    let port: string;
    let close: () => void;
    let printed = "";

    async function run(name: string, ...args: string[]) {
      const said = await verb(name, "--port", port, "--timeout", "60s", ...args);
      expect(said.out + said.err).not.toMatch(/made-up|654321/);
      return said;
    }
    const flash = () => run("flash", "--board", path("board.ts"));
    const on = (expression: string) =>
      withBoard({ port, timeout: TIMEOUT_MS }, (session) => session.evaluate(expression));
    const stranger = async () => new Session(await openPort(port, { timeoutMs: TIMEOUT_MS }), TIMEOUT_MS);
    async function isLocked() {
      const session = await stranger();
      const answer = await session.evaluate("1").catch((error) => error);
      await session.close();
      if (answer !== 1) expect(answer).toBeInstanceOf(Locked);
      return answer !== 1;
    }

    beforeAll(async () => {
      board = await startEspruinoBoard({
        chip: createChip("w25q80", new VirtualClock()),
        prelude: PRELUDE,
        handlers: {
          sense: () => ++world.reads,
          button: () => world.isPressed,
          security: (options: unknown) => void (world.security = options),
        },
        files: [{ name: ".boot1", bytes: Buffer.from("global.mine=1") }],
      });
      ({ address: port, close } = await serveConsole(board, 0));
      const forward = board.onData!;
      board.onData = (text) => forward(((printed += text), text));
    });
    beforeEach(() => {
      vi.unstubAllEnvs();
      vi.stubEnv("VARVE_PASSWORD", PASSWORD);
    });
    afterAll(() => board.stop().finally(close));

    test("a password sent to an open console is neither run nor echoed", async () => {
      const session = await stranger();
      session.tell(loginLines("global.ran='made-up'", "0"));
      expect(await session.evaluate("!!global.ran")).toBe(false);
      await session.close();
      expect(printed).not.toContain("made-up");
    });

    test("flash needs a password, and build writes none", async () => {
      await verb("build", "--board", path("board.ts"), "--out", path("out"));
      const files = readdirSync(path("out/storage")).map((name) => readFileSync(path(`out/storage/${name}`)));
      expect(Buffer.concat(files).toString("latin1")).not.toMatch(/made-up|setPassword/);
      vi.stubEnv("VARVE_PASSWORD", "");
      await expect(flash()).rejects.toThrow(/Set VARVE_PASSWORD/);
      expect(await isLocked()).toBe(false);
    });

    test("flash locks it, it goes on logging, and every verb opens it and leaves it locked", async () => {
      expect((await flash()).err).not.toMatch(/is open/);
      expect(await isLocked()).toBe(true);
      const least = world.reads + 3;
      await vi.waitFor(() => expect(world.reads).toBeGreaterThan(least), { timeout: TIMEOUT_MS });
      // A client that stays keeps the board from seeing a disconnection, as a wire does.
      const bystander = await stranger();
      for (const [name, ...args] of [
        ["status"],
        ["pull", "--out", path("log.csv")],
        ["query", "--last", "1", "--out", path("last.csv")],
        ["selftest", "--board", path("board.ts")],
        ["flash", "--board", path("board.ts")],
        ["clear", "--yes"],
      ]) {
        await run(name, ...args);
        await vi.waitFor(async () => expect(await isLocked(), name).toBe(true), { timeout: 20_000 });
      }
      await bystander.close();
      expect(readFileSync(path("log.csv"), "utf8").split("\n").length).toBeGreaterThan(least);
      expect(await on("mine")).toBe(1);
      expect(printed).not.toContain("made-up");
    });

    test("a wrong password and a missing one are named", async () => {
      vi.stubEnv("VARVE_PASSWORD", OTHER);
      await expect(run("status")).rejects.toThrow(/password for tcp:.* is wrong/);
      vi.stubEnv("VARVE_PASSWORD", "");
      await expect(run("clear", "--yes")).rejects.toThrow(/is locked. Set VARVE_PASSWORD/);
    });

    test("an upload that is cut leaves it locked, also after a restart", async () => {
      writeFileSync(path("board.ts"), boardFile("lock: true,", "m"));
      const loaded = await loadBoard(path("board.ts"));
      const wire = await openPort(port, { timeoutMs: TIMEOUT_MS });
      const write = wire.write;
      wire.write = (text) => (text.includes("atob") ? (wire.onEnd!("cut"), wire.close()) : write(text));
      const session = new Session(wire, TIMEOUT_MS, async () => PASSWORD);
      const options = { say() {}, lock: { password: PASSWORD } };
      await expect(flashBoard(session, loaded, await buildBoard(loaded), options)).rejects.toThrow(/cut/);
      await vi.waitFor(async () => expect(await isLocked()).toBe(true), { timeout: 20_000 });

      const owner = new Session(
        await openPort(port, { timeoutMs: TIMEOUT_MS }),
        TIMEOUT_MS,
        async () => PASSWORD,
      );
      expect(await owner.evaluate('!require("Storage").read(".bootcde")')).toBe(true);
      await owner.evaluate("setTimeout(load,1)");
      await vi.waitFor(async () => expect(await isLocked()).toBe(true), { timeout: 20_000 });
      await owner.close();
    });

    test("flash changes the password and adds pairing", async () => {
      writeFileSync(path("board.ts"), boardFile("lock: { pair: true },"));
      await expect(flash()).rejects.toThrow(/VARVE_PASSKEY/);
      vi.stubEnv("VARVE_PASSKEY", "654321");
      vi.stubEnv("VARVE_NEW_PASSWORD", OTHER);
      await flash();
      expect(world.security).toEqual({ passkey: "654321", mitm: 1, display: 1 });
      await expect(run("status")).rejects.toThrow(/is wrong/);
      vi.stubEnv("VARVE_PASSWORD", OTHER);
      expect(await on('require("Storage").list(/^\\.boot\\d/).sort()')).toEqual([
        ".boot0",
        ".boot1",
        ".boot3",
      ]);
    });

    test("a start with the button held lets its owner set a new password and keep the log", async () => {
      world.isPressed = true;
      const owner = new Session(
        await openPort(port, { timeoutMs: TIMEOUT_MS }),
        TIMEOUT_MS,
        async () => OTHER,
      );
      const id = await owner.evaluate("varve.store.status().id");
      await owner.evaluate("global.old=setTimeout(reset,1)");
      await vi.waitFor(async () => expect(await owner.evaluate("!global.old")).toBe(true), {
        timeout: 20_000,
      });
      await owner.close();
      expect(await isLocked()).toBe(false);

      writeFileSync(path("board.ts"), boardFile("lock: true,"));
      await expect(flash()).rejects.toThrow(/did not lock itself/);
      world.isPressed = false;
      await on("setTimeout(load,1)");
      await vi.waitFor(async () => expect(await isLocked()).toBe(true), { timeout: 20_000 });
      expect(JSON.parse((await run("status", "--json")).out).id).toBe(id);
    });

    test("a board file without the lock takes it off, and flash says that the board is open", async () => {
      writeFileSync(path("board.ts"), boardFile(""));
      expect((await flash()).err.match(/anyone in Bluetooth range/g)).toHaveLength(1);
      expect(await isLocked()).toBe(false);
      expect(await on('require("Storage").list(/^\\.boot\\d/).sort()')).toEqual([".boot0", ".boot1"]);
    });
  },
);
