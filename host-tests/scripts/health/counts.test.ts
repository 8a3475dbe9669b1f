// What the board counts, as the verbs show it.
import { afterEach, describe, expect, test, vi } from "vitest";
import { statusText } from "../../../scripts/deploy/status-text.ts";
import { acknowledgeTrouble } from "../../../scripts/deploy/status.ts";
import { boardFile } from "../cli/samples.ts";
import { cells, json, output, scratch, varve } from "../cli/varve.ts";
import { useFakeTime } from "../link/wire.ts";
import { desk } from "./desk.ts";

const file = scratch();
afterEach(() => vi.restoreAllMocks());

test("sim keeps the good values of a row with a bad one, and check counts the bad by channel", async () => {
  const stream = (name: string, value: string) =>
    `${name}: { every: "1m", channels: { temp: { step: 0.1 }, x: {} }, read: () => [0, 0], ` +
    `synthetic: (ms) => [20, ((minute) => ${value})((ms / 60000) % 60)] },`;
  const streams =
    stream("rate", "[Infinity, 3, null, '4'][minute % 4]") +
    stream("meter", "[2 ** 31, '', 'wet', 1][minute % 4]");
  const image = file("bad.img");
  const run = await varve(
    "sim",
    "--board",
    file("board.ts", boardFile("w25q80", streams)),
    "--for",
    "1h",
    "--image",
    image,
  );
  expect(run).toMatchObject({
    status: 0,
    out: expect.stringContaining("Stored 120 rows"),
    err: expect.stringContaining("60 bad values"),
  });
  const rows = cells(await output("query", image, "--stream", "rate")).slice(1);
  expect(rows.map((row) => row.slice(1))).toEqual(
    Array.from({ length: 60 }, (_, at) => ["20.0", ["", "3", "", "4"][at % 4]]),
  );
  const checked = await json("check", image);
  expect(checked).toMatchObject({
    ok: true,
    healthy: false,
    streams: [{ skipped: 0, failedReads: 0, dropped: 0 }, {}],
  });
  expect(checked.streams.map(({ badValues }: { badValues: object }) => badValues)).toEqual([
    { x: 15 },
    { x: 45 },
  ]);
  expect(await varve("check", image)).toMatchObject({
    status: 0,
    out: expect.stringMatching(/Bad values +15 in x/),
    err: expect.stringContaining("Stream meter had 45 bad values"),
  });
});

test("sim reads an aligned stream at round times", async () => {
  const stream =
    's: { every: "15m", align: true, channels: { a: {} }, read: () => [0], synthetic: () => [1] }';
  const image = file("aligned.img");
  const flags = ["--start", "2025-04-20T06:07:23Z", "--for", "1h", "--image", image];
  expect(await json("sim", "--board", file("board.ts", boardFile("w25q80", stream)), ...flags)).toMatchObject(
    { rows: 4, dropped: 0 },
  );
  const times = cells(await output("query", image))
    .slice(1)
    .map(([time]) => time.slice(11));
  expect(times).toEqual(["06:15:00Z", "06:30:00Z", "06:45:00Z", "07:00:00Z"]);
});

describe("status", () => {
  useFakeTime();

  test("trouble outlasts a power cut, and is a problem until it is acknowledged; then only new trouble is", async () => {
    const mishaps = [() => JSON.parse("{"), () => [1, "wet"]];
    const read = () => (mishaps.shift() ?? (() => [1, 2]))();
    const board = desk({
      streams: { room: { every: "1s", deadline: "5s", channels: { a: {}, b: {} }, read } },
    });
    board.pass(10_000);
    board.reboot();
    const before = await board.status();
    expect(before).toMatchObject({
      healthy: false,
      streams: { room: { failedReads: 1, badValues: { b: 1 } } },
    });
    expect(statusText(before)).toMatch(
      /0 skipped, 1 failed reads, bad values: 1 in b\n[^]*NOT GOOD\nProblem Stream room had 1 failed read/,
    );

    expect(await board.on(acknowledgeTrouble)).toEqual(before.problems);
    board.reboot();
    expect(await board.status()).toMatchObject({ healthy: true, streams: { room: { failedReads: 1 } } });

    mishaps.push(() => [1, Infinity]);
    board.pass(3000);
    const after = await board.status();
    expect(after.problems).toEqual([
      expect.stringMatching(/2 bad values.*2 in b \(1 since last acknowledged\)/),
    ]);
    expect(after.streams.room.error).toBe("bad value of b");
  });

  test("a board whose firmware keeps no counts is judged by its newest row", async () => {
    const board = desk({ streams: { room: { every: "1s", channels: { a: {} }, read: () => [1] } } });
    board.pass(3000);
    await board.on((session) => session.evaluate("[delete varve.inspect,varve.faults=undefined]"));
    expect(await board.status()).toMatchObject({
      healthy: true,
      streams: { room: { skipped: 0, latest: { a: 1 } } },
    });
    await expect(board.on(acknowledgeTrouble)).rejects.toThrow(/Update it with: varve flash/);
    board.clock.reset();
    board.clock.cancel = () => {};
    board.pass(30_000);
    expect((await board.status()).problems).toEqual([expect.stringMatching(/room has stopped/)]);
  });
});
