// get, set, note and status on a virtual board in Node, which runs the greenhouse's file.
import { join } from "node:path";
import { readFileSync, writeFileSync } from "node:fs";
import { afterAll, beforeAll, expect, test, vi } from "vitest";
import { boardPath, loadBoard } from "../../../scripts/board/load.ts";
import { UsageError } from "../../../scripts/cli/errors.ts";
import { startVirtual } from "../../../scripts/virtual/virtual.ts";
import { project } from "../build/project.ts";
import { verb } from "../deploy/verb.ts";

const folder = project({});
let virtual: Awaited<ReturnType<typeof startVirtual>>;
const run = (name: string, ...args: string[]) =>
  verb(name, "--port", virtual.address, "--timeout", "60s", ...args);
const json = async (name: string, ...args: string[]) => JSON.parse((await run(name, ...args, "--json")).out);

async function start() {
  const path = join(folder, "board.ts");
  const text = readFileSync(boardPath("greenhouse"), "utf8")
    .replace("{ frost: 2.5 }", '{ frost: -40, vent: true, site: "Süd" }')
    .replace(/^.*digitalWrite.*$/m, "");
  writeFileSync(path, text.replace('"w25q128"', '"w25q80"'));
  const { board } = await loadBoard(path);
  virtual = await startVirtual({ image: join(folder, "log.img"), listen: 0, engine: "node", board });
}
beforeAll(start);
afterAll(() => virtual.stop());

test("get lists the defaults, or prints one", async () => {
  expect(await json("get")).toEqual({ frost: -40, vent: true, site: "Süd", "garden.every": "15m" });
  expect(await json("get", "vent")).toEqual({ vent: true });
  expect((await run("get", "site")).out).toBe("Süd\n");
});

test.each([
  [["frots", "1"], /no setting "frots". Choose from: frost, vent/],
  [["frost", "2,5"], /frost is a number/],
  [["frost", ""], /frost is a number/],
  [["frost", "1e999"], /frost is a number/],
  [["vent", "maybe"], /true or false/],
  [["site", "ü".repeat(33)], /64 bytes/],
  [["garden.every", "10"], /is a period/],
  [["garden.every", "0.5ms"], /is a period/],
  [["frost"], /either a value or --default/],
  [["frost", "1", "--default"], /either a value or --default/],
])("set %j is a wrong call", async (args, message) => {
  const error = await run("set", ...args).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(UsageError);
  expect(error.message).toMatch(message);
});

test("what is set outlives a restart, until it is set back", async () => {
  const site = `温室 '"\\`;
  for (const args of [
    ["frost", "-41.123456789012"],
    ["vent", "off"],
    ["site", site],
  ])
    await run("set", ...args);
  await virtual.stop();
  await start();
  expect(await json("get")).toMatchObject({ frost: -41.123456789012, vent: false, site });
  expect(await json("set", "vent", "--default")).toEqual({ vent: true });
});

test("status shows an alarm while it is raised", async () => {
  expect((await json("status")).alarms).toEqual([]);
  await run("set", "frost", "50");
  await run("set", "garden.every", "200ms");
  await vi.waitFor(async () => expect((await json("status")).alarms).toHaveLength(1), { timeout: 30_000 });
  expect(await json("status")).toMatchObject({
    healthy: false,
    alarms: [{ name: "frost", side: "below", limit: 50 }],
  });
  expect((await run("status")).out).toMatch(/Alarm frost: temp of stream garden went below 50 at 2/);
  await run("set", "frost", "--default");
  await vi.waitFor(async () => expect((await json("status")).alarms).toEqual([]), { timeout: 30_000 });
});

test("a note reaches the log as it was typed", async () => {
  await run("note", "Sowed 🌿, at 20°C");
  await expect(run("note", "")).rejects.toThrow(/0 bytes/);
  await expect(run("note", "x".repeat(385))).rejects.toThrow(/385 bytes/);
  await expect(run("note", "x", "--stream", "garden")).rejects.toThrow(/Choose a stream of text: notes/);
  await run("pull", "--stream", "notes", "--out", join(folder, "notes.csv"));
  expect(readFileSync(join(folder, "notes.csv"), "utf8")).toMatch(/^time,text\n[^]*Z,"Sowed 🌿, at 20°C"\n$/);
});
