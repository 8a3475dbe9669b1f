// A board file that logs to the board's own Storage.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { json, output, scratch, varve } from "../cli/varve.ts";

const file = scratch();

const board = (target: string, flash: string, more = "") =>
  file(
    "board.ts",
    `export default { target: "${target}", flash: ${flash}, ${more}
      streams: { room: { every: "1m", channels: { temp: {} }, read: () => [1] } } };`,
  );
const internal = (bytes: unknown) => `{ chip: "internal", bytes: ${bytes} }`;

test.each([
  ["JOLTJS", internal(1000), "flash.bytes is 1000. Give a whole number, 131648 or more"],
  ["BANGLEJS2", internal(131648), "Give a whole number, 148032 or more"],
  ["JOLTJS", internal(undefined), "flash.bytes is missing"],
  ["JOLTJS", '{ chip: "internal", bytes: 2e5, cs: "D1" }', "flash.cs is not a field"],
  ["BANGLEJS2", '{ chip: "w25q80" }', 'a Bangle.js 2 has none free. Give { chip: "internal"'],
])("%s with %s is refused", async (target, flash, message) => {
  const { status, err } = await varve("build", "--board", board(target, flash));
  expect([status, err]).toEqual([2, expect.stringContaining(message)]);
});

test("a watch's watchdog is left to its firmware", async () => {
  const path = board("BANGLEJS2", internal(200_000), "watchdog: true,");
  const { status, err } = await varve("build", "--board", path);
  expect([status, err]).toEqual([2, expect.stringContaining("watchdog is not for a watch")]);
});

test("the build says how much room is missing, and its advice fits", async () => {
  const { status, err } = await varve("build", "--board", board("JOLTJS", internal(400_000)));
  const [missing, most] = /so (\d+) are missing.*at most (\d+)/.exec(err)!.slice(1).map(Number);
  expect([status, most + missing]).toEqual([1, expect.closeTo(400_000, -2)]);
  await output("build", "--board", board("JOLTJS", internal(most)));
  expect((await varve("build", "--board", board("PUCKJS", internal(131648)))).err).toMatch(
    /wire on a chip.*lacks \d+/,
  );
});

test("a board with a lock gets no script that would install it open", async () => {
  const out = file("out");
  await output("build", "--board", board("JOLTJS", internal(200_000)), "--out", out);
  expect(existsSync(join(out, "install.js"))).toBe(true);
  const { err } = await varve(
    "build",
    "--board",
    board("JOLTJS", internal(200_000), "lock: true,"),
    "--out",
    out,
  );
  expect([existsSync(join(out, "install.js")), err]).toEqual([false, expect.stringContaining("varve flash")]);
});

test("`sim` makes an image of it that opens alone, and can be added to", async () => {
  const [path, image] = [board("JOLTJS", internal(200_000)), file("log.img")];
  expect(await json("sim", "--board", path, "--for", "1d", "--image", image)).toMatchObject({
    chip: "internal",
  });
  await output("sim", "--board", path, "--for", "1d", "--image", image);
  expect((await output("query", image)).trimEnd().split("\n")).toHaveLength(1 + 2 * 1440);
});
