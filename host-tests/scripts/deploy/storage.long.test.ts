// A board that logs to its own Storage, through every verb, on the real interpreter.
import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { promisify } from "node:util";
import { describe, expect, test } from "vitest";
import { LEAST_BYTES } from "../../../hal/internal-layout.ts";
import type { ConsoleOptions } from "../../../scripts/engine/console.ts";
import { withBoard } from "../../../scripts/link/connect.ts";
import { poll } from "../../../scripts/link/job.ts";
import { startEspruinoBoard } from "../../../scripts/virtual/espruino-board.ts";
import { serveConsole } from "../../../scripts/virtual/server.ts";
import { lacksInterpreter } from "../../interpreter.ts";
import { cells, json, output, scratch, varve } from "../cli/varve.ts";

const file = scratch();
const SLOW = ["--timeout", "60s"];

const boardFile = (bytes = LEAST_BYTES, more = "") =>
  file(
    "board.ts",
    `import { defineBoard } from "varve";
    let count = 0;
    export default defineBoard({ target: "JOLTJS", flash: { chip: "internal", bytes: ${bytes} }, ${more}
      streams: { tally: { every: "500ms", deadline: "2s", channels: { count: {} }, read: () => [++count] } } });`,
  );

/** Its Storage is the interpreter's own. */
async function onBoard(options: ConsoleOptions, use: (port: string, printed: () => string) => Promise<void>) {
  const board = await startEspruinoBoard({ timeMs: Date.now(), ...options });
  const server = await serveConsole(board, 0);
  const pass = board.onData!;
  let printed = "";
  board.onData = (text) => pass(((printed += text), text));
  try {
    await use(server.address, () => printed);
  } finally {
    server.close();
    await board.stop();
  }
}

const evaluate = (port: string, code: string) =>
  withBoard({ port, timeout: 60_000 } as Parameters<typeof withBoard>[0], (session) =>
    session.evaluate(code),
  );

describe.skipIf(lacksInterpreter("a log in Storage, through the verbs"))("on the Linux interpreter", () => {
  test(
    "selftest, flash, status, query and pull work, and a second flash keeps the log",
    () =>
      onBoard({}, async (port) => {
        const csv = file("rows.csv");
        const reach = ["--port", port, ...SLOW];
        const refused = await varve("flash", "--board", boardFile(300_000), ...reach);
        expect([refused.status, refused.err]).toEqual([
          1,
          expect.stringMatching(/lacks \d+ bytes.*at most \d+/),
        ]);
        expect(await output("selftest", "--board", boardFile(), ...reach)).toContain("Storage works");
        await output("flash", "--board", boardFile(), ...reach);
        const { id } = await json("status", ...reach);
        await output("flash", "--board", boardFile(LEAST_BYTES, "tasks: true,"), ...reach);
        await output("selftest", "--board", boardFile(), ...reach);
        expect(await json("status", ...reach)).toMatchObject({ id, blocks: 16 });
        expect(cells(await output("query", "--last", "1", ...reach))).toHaveLength(2);
        await output("pull", "--out", csv, ...reach);
        const counts = cells(readFileSync(csv, "utf8"))
          .slice(1)
          .map((row) => Number(row[1]));
        expect(counts.filter((count) => count === 1)).toHaveLength(2);
        expect(counts.filter((count, at) => count > 1 && count !== counts[at - 1] + 1)).toEqual([]);
      }),
    600_000,
  );

  test("the espruino command installs the build's script, which refuses to finish if a line is lost", async () => {
    const out = file("out");
    await output("build", "--board", boardFile(), "--out", out);
    const script = join(out, "install.js");
    const lines = readFileSync(script, "latin1").split("\n");
    const lossy = file("lossy.js", lines.filter((_, at) => at !== lines.length >> 1).join("\n"));
    const command = createRequire(import.meta.url).resolve("espruino/bin/espruino-cli.js");
    // With the board described, the command has nothing to fetch.
    const described = file(
      "board.json",
      JSON.stringify({ info: { name: "Jolt.js", builtin_modules: ["Storage"] }, chip: {} }),
    );
    await onBoard({}, async (port, printed) => {
      const send = (path: string) =>
        promisify(execFile)(process.execPath, [
          command,
          "--no-ble",
          "--board",
          described,
          "--port",
          port,
          path,
        ]);
      await send(lossy);
      expect(
        await poll(60_000, async () => /varve: NOT installed: .* did not arrive whole/.test(printed())),
      ).toBe(true);
      expect(await evaluate(port, '!!require("Storage").read(".bootcde")')).toBe(false);
      await send(script);
      expect(await poll(60_000, () => evaluate(port, "!!global.varve&&!!varve.store"))).toBe(true);
    });
  });
});

test.skipIf(lacksInterpreter("a compaction under running code", "roomy"))(
  "the logger comes through a compaction of its own that moves its code",
  () =>
    onBoard({ size: "roomy", files: [{ name: "old", bytes: Buffer.alloc(5000) }] }, async (port, printed) => {
      const reach = ["--port", port, ...SLOW];
      await output("flash", "--board", boardFile(), ...reach);
      await evaluate(
        port,
        '(s=>{s.write("film","x",0,s.getFree()-100);s.erase("film");s.erase("old")})(require("Storage"))',
      );
      // Starting again ends the page of rows, and so takes the store's next block.
      await evaluate(port, "varve.start()");
      expect(await poll(60_000, async () => printed().includes("Compacting"))).toBe(true);
      const { seq } = (await json("status", ...reach)).streams.tally;
      expect(
        await poll(60_000, () => evaluate(port, `varve.store.status().streams.tally.seq>${seq + 2}`)),
      ).toBe(true);
      expect(printed()).not.toMatch(/Uncaught|varve: /);
      const counts = cells(await output("query", ...reach)).slice(1);
      expect(counts.map((row) => Number(row[1]))).toEqual(counts.map((_, at) => at + 1));
    }),
);
