// Today's command against a board that still runs the first release, which is built from the repository's history.
import { execFileSync, spawnSync } from "node:child_process";
import { readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { afterAll, describe, expect, test, vi } from "vitest";
import { VirtualClock } from "../../../hal/fake/clock.ts";
import { PACKAGE_ROOT } from "../../../scripts/build/manifest.ts";
import { loadImage } from "../../../scripts/image/file.ts";
import { startEspruinoBoard } from "../../../scripts/virtual/espruino-board.ts";
import { serveConsole } from "../../../scripts/virtual/server.ts";
import { lacksInterpreter } from "../../interpreter.ts";
import { project } from "../build/project.ts";
import { verb } from "../deploy/verb.ts";

const RELEASE = "00f5e3f";
const WHAT = "pull, query and status on a board with the released firmware";
const BLOCKS = 32;
/** Rows that the release's `sim` has left on the chip, ten seconds apart. They fill several pages. */
const EARLIER_ROWS = 3000;
const EARLIER_MS = Date.UTC(2025, 0, 1);
const BOARD = `import { defineBoard } from "varve";
  export default defineBoard({
    target: "PUCKJS",
    flash: { chip: "w25n01gv", spi: "SPI1", sck: "D28", mosi: "D29", miso: "D30", cs: "D31", blockCount: ${BLOCKS} },
    streams: {
      room: { every: "1s", deadline: "2s", channels: { n: {}, temp: { step: 0.25 } }, read: () => hostCall("sense") },
    },
  });`;

const reading = (row: number) => [row, ((row * 37) % 160) / 4 - 10];
const cells = (row: number) => `${reading(row)[0]},${reading(row)[1].toFixed(2)}`;
const earlierLine = (row: number) => `${new Date(EARLIER_MS + row * 10_000).toISOString()},${cells(row)}\n`;

function lacksRelease(): boolean {
  if (spawnSync("git", ["cat-file", "-e", `${RELEASE}^{commit}`], { cwd: PACKAGE_ROOT }).status === 0)
    return false;
  process.stderr.write(
    `\n*** SKIPPED, NOT PASSED: ${WHAT}.\n*** It needs commit ${RELEASE}: git fetch --unshallow\n\n`,
  );
  return true;
}

/** Returns the release's own command. It has a build cache of its own, among today's packages. */
function checkOutRelease(): (...args: string[]) => void {
  const root = project({ "node_modules/.cache/empty": "" });
  const archive = execFileSync("git", ["archive", RELEASE], { cwd: PACKAGE_ROOT, maxBuffer: 1 << 28 });
  execFileSync("tar", ["-x", "-C", root], { input: archive });
  for (const name of readdirSync(join(PACKAGE_ROOT, "node_modules")).filter((name) => !name.startsWith(".")))
    symlinkSync(join(PACKAGE_ROOT, "node_modules", name), join(root, "node_modules", name));
  return (...args) =>
    void execFileSync(process.execPath, [join(root, "scripts/varve.js"), ...args], { stdio: "pipe" });
}

describe.skipIf(lacksRelease() || lacksInterpreter(WHAT))(WHAT, () => {
  let stop = async () => {};
  afterAll(() => stop());

  test("give the rows that the sensors gave, from pages and from the journal, and then only the new ones", async () => {
    const trace =
      "time,n,temp\n" + Array.from({ length: EARLIER_ROWS }, (_, row) => earlierLine(row)).join("");
    const folder = project({ "board.ts": BOARD, "trace.csv": trace });
    const path = (name: string) => join(folder, name);
    const linesOf = (name: string) => readFileSync(path(name), "utf8").split("\n").slice(1, -1);
    const valuesOf = (name: string) => linesOf(name).map((line) => line.slice(line.indexOf(",") + 1));
    const released = checkOutRelease();
    released("build", "--board", path("board.ts"), "--out", path("built"));
    released(
      ...["sim", "--board", path("board.ts"), "--trace", path("trace.csv"), "--stream", "room"],
      ...["--channels", "n:1,temp:0.25", "--deadline", "none", "--image", path("chip.img")],
    );

    const image = loadImage(path("chip.img"), new VirtualClock(), { blockCount: BLOCKS });
    let rows = EARLIER_ROWS;
    const board = await startEspruinoBoard({
      chip: image.chip,
      timeMs: Date.now(),
      handlers: { sense: () => reading(rows++) },
      files: readdirSync(path("built/storage")).map((name) => ({
        name,
        bytes: readFileSync(path(`built/storage/${name}`)),
      })),
    });
    const server = await serveConsole(board, 0);
    stop = () => board.stop().finally(server.close).finally(image.close);
    const run = (name: string, ...args: string[]) =>
      verb(name, "--port", server.address, "--timeout", "60s", ...args);

    for (let round = 0; round < 2; round++) {
      const least = rows + 3;
      await vi.waitFor(() => expect(rows).toBeGreaterThanOrEqual(least), { timeout: 100_000 });
      await run("pull", "--out", path("log.csv"), "--image", path("log.img"));
      await verb("query", path("log.img"), "--out", path("image.csv"));
      for (const values of [valuesOf("log.csv"), valuesOf("image.csv")]) {
        expect(values.length).toBeGreaterThanOrEqual(least);
        expect(values).toEqual(values.map((_, row) => cells(row)));
      }
    }
    expect(Date.parse(linesOf("log.csv")[1].split(",")[0])).toBe(EARLIER_MS + 10_000);

    await run("query", "--where", `n<${EARLIER_ROWS + 2}`, "--last", "5", "--out", path("last.csv"));
    expect(valuesOf("last.csv")).toEqual([-3, -2, -1, 0, 1].map((back) => cells(EARLIER_ROWS + back)));
    await run("query", "--where", "n<20", "--summary", "--out", path("summary.csv"));
    expect(linesOf("summary.csv")[0].split(",").slice(2, 6).map(Number)).toEqual([20, 0, 19, 9.5]);
    expect(JSON.parse((await run("status", "--json")).out)).toMatchObject({
      boots: 2,
      clock: { isSet: true },
    });
  }, 600_000);
});
