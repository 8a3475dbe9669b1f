// `flash` tries the kernel on the board before any program can start it.
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { createChip } from "../../../hal/fake/chips.ts";
import { VirtualClock } from "../../../hal/fake/clock.ts";
import type { InterpreterSize } from "../../../scripts/engine/interpreter.ts";
import { withBoard } from "../../../scripts/link/connect.ts";
import { startEspruinoBoard } from "../../../scripts/virtual/espruino-board.ts";
import { serveConsole } from "../../../scripts/virtual/server.ts";
import { lacksInterpreter } from "../../interpreter.ts";
import { project } from "../build/project.ts";
import { verb } from "./verb.ts";

const BOARD = `import { defineBoard } from "varve";
  export default defineBoard({
    target: "PUCKJS",
    flash: { chip: "w25n01gv", spi: "SPI1", sck: "D28", mosi: "D29", miso: "D30", cs: "D31", blockCount: 16 },
    streams: { room: { every: "1s", channels: { temp: { step: 0.25 } }, read: () => [E.getTemperature()] } },
  });`;

/** An interpreter whose table of functions has `jsvGetInteger` where `jsvGetFloat` belongs. */
const WRONG_TABLE = `global.table = new Int32Array(peek32(process.env.EXPTR, 17)); table[9] = table[10];
  Object.defineProperty(process, "env", { value: Object.assign(process.env, { EXPTR: E.getAddressOf(table, true) }) });`;
const NO_ROOM = "E.nativeCall = () => undefined;";

/** Flashes, which also checks that the board logs. */
async function flashed(size: InterpreterSize, firmware = "") {
  const chip = createChip("w25n01gv", new VirtualClock(), { blockCount: 16 });
  const board = await startEspruinoBoard({
    chip,
    size,
    files: [{ name: ".boot1", bytes: Buffer.from(firmware + ";") }],
  });
  const { address: port, close } = await serveConsole(board, 0);
  try {
    const path = join(project({ "board.ts": BOARD }), "board.ts");
    const { out, err } = await verb(
      "flash",
      "--port",
      port,
      "--timeout",
      "60s",
      "--board",
      path,
      "--chunk",
      "768",
      "--json",
    );
    const held = await withBoard({ port, timeout: 60_000 }, (session) =>
      session.evaluate<string[]>('require("Storage").list()'),
    );
    return { kernel: JSON.parse(out).kernel, isHeld: held.includes("varve-kernel"), err };
  } finally {
    await board.stop().finally(close);
  }
}

describe.skipIf(lacksInterpreter("flash's test of the kernel", "roomy"))("on ARM", () => {
  test("a kernel that gives the known answers is installed, and tried before the boot file is written", async () => {
    const { err, ...rest } = await flashed("roomy");
    expect(rest).toEqual({ kernel: true, isHeld: true });
    expect(err).toMatch(/varve-kernel: .*\nThe native kernel has passed its test\n[^]*\.bootcde: /);
  }, 300_000);

  test.each([
    ["gives wrong answers", WRONG_TABLE, /left out, because it gave wrong answers/],
    ["cannot start", NO_ROOM, /left out, because it failed/],
  ])(
    "a kernel that %s is left out, and the board logs without it",
    async (_, firmware, said) => {
      expect(await flashed("roomy", firmware)).toEqual({
        kernel: false,
        isHeld: false,
        err: expect.stringMatching(said),
      });
    },
    300_000,
  );
});
