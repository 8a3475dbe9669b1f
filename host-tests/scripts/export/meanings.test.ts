// Totals, angles, labels, notes and changed units: from an image, through a port, and in a pulled file.
import { readFileSync } from "node:fs";
import { describe, expect, onTestFinished, test } from "vitest";
import type { Program } from "../../../firmware/boot.ts";
import { columnNames } from "../../../scripts/export/meanings.ts";
import { storedName } from "../../../scripts/export/names.ts";
import { readImage } from "../../../scripts/library/image.ts";
import { serveConsole } from "../../../scripts/virtual/server.ts";
import { cells, output, varve } from "../cli/varve.ts";
import { rig } from "../pull/rig.ts";

const T = "2024-01-01T00:0";
const TEXT = { bytes: true, text: true };

function logger(streams: Program["streams"]) {
  const board = rig(streams, "w25q80");
  onTestFinished(() => board.board().halt());

  async function atPort(...call: string[]) {
    const console = await serveConsole(board.board(), 0);
    return varve(...call, "--port", console.address).finally(console.close);
  }
  const pull = async () =>
    expect(
      await atPort("pull", "--out", board.path("log.csv"), "--image", board.path("log.img")),
    ).toMatchObject({ status: 0 });
  return {
    ...board,
    pull,
    add: (...rows: number[][]) => rows.forEach((row) => board.log(1, "room", row)),
    change(next: Program["streams"]) {
      board.flush();
      board.reboot(next);
    },
    /** The board is asked first, while rows may still be in its RAM. Its image must then say the same. */
    async ask(...flags: string[]) {
      const answer = await atPort("query", ...flags);
      await pull();
      expect(await varve("query", board.path("log.img"), ...flags)).toEqual(answer);
      return answer;
    },
    ofImage: (...flags: string[]) => output("query", board.path("log.img"), ...flags),
  };
}

test("a total has its sum, and an angle its mean direction, unless there is none", async () => {
  const channels = {
    dir: { unit: "deg", kind: "angle" },
    rain: { step: 0.2, kind: "total" },
    rad: { unit: "rad", step: 0.01, kind: "angle" },
  } as const;
  const board = logger({ room: { channels } });
  board.add([350, 0.2, 3], [10, 0.2, -3.1], [340, 0.2, NaN], [20, 0.2, NaN], [90, 0, NaN], [270, 0, NaN]);
  const first = await board.ask("--summary", "--to", `${T}5`);
  expect(first.out.split("\n")[0]).toMatch(/rad_mean,rain_sum$/);
  // Halfway from 3 to 2 pi - 3.1.
  expect(cells(first.out)[1].slice(2).join()).toBe("4,10,350,0,4,0.2,0.2,0.2,2,-3.10,3.00,3.091593,0.8");
  const means = async (...flags: string[]) =>
    cells(await board.ofImage("--summary", "--channels", "dir", ...flags))
      .slice(1)
      .map((line) => line.at(-1));
  expect(await means("--last", "2")).toEqual([""]);
  expect(await means("--every", "2m")).toEqual(["350", "355", "55", "270"]);
  expect(await means("--every", "1d", "--zone", "-05:00", "--where", "dir>300")).toEqual(["345"]);
});

test("labels are words in every format, and in --where", async () => {
  const labels = ["off", storedName("läuft, gut"), "=fault"];
  const board = logger({ room: { channels: { pump: { labels }, door: { labels: ["shut", "open"] } } } });
  board.add([0, 0], [1, 1], [2, 0], [NaN, 0]);
  // Only a batch can hold a place that has no label.
  const steps = [Int32Array.of(7), Int32Array.of(-(2 ** 31))];
  board
    .store()
    .stream("room")
    .appendBatch({ steps, time: [Date.parse(`${T}5:00Z`)] });
  const rows = `time,pump,door\n${T}1:00Z,off,shut\n${T}2:00Z,"läuft, gut",open\n${T}3:00Z,'=fault,shut\n${T}4:00Z,,shut\n${T}5:00Z,7,\n`;
  expect((await board.ask("--where", "pump=läuft, gut", "--format", "jsonl")).out).toBe(
    `{"time":"${T}2:00Z","pump":"läuft, gut","door":"open"}\n`,
  );
  expect([await board.ofImage(), board.read("log.csv")]).toEqual([rows, rows]);
  expect(await board.ofImage("--where", "door=open", "--format", "influx")).toBe(
    'room pump="läuft, gut",door="open" 1704067320000000000\n',
  );
  expect(
    cells(await board.ofImage("--summary", "--sum", "--to", `${T}5`))[1]
      .slice(2)
      .join(),
  ).toBe("3,off,'=fault,,4,shut,open,0.25");
  expect(await varve("query", board.path("log.img"), "--where", "door=ajar")).toMatchObject({
    status: 2,
    err: expect.stringContaining('Choose one of "shut", "open"'),
  });
});

test("notes are text in every format, also once a pulled file has been rewritten", async () => {
  const notes = ['20°C, "wet"\nand cold', "=1+1"];
  const board = logger({ notes: TEXT });
  board.store().stream("notes").append(Buffer.from(notes[0]), Date.UTC(2024, 0));
  await board.pull();
  board
    .store()
    .stream("notes")
    .append(Buffer.from(notes[1]), Date.UTC(2024, 0) + 5);
  const { out } = await board.ask();
  expect(cells(out)).toEqual([
    ["time", "text"],
    [`${T}0:00.000Z`, notes[0]],
    [`${T}0:00.005Z`, "'=1+1"],
  ]);
  expect(readFileSync(board.path("log.csv"), "utf8")).toBe(out);
  expect(JSON.parse(await board.ofImage("--json")).map(({ text }) => text)).toEqual(notes);
  expect(await board.ofImage("--format", "influx", "--to", `${T}0:00.001`)).toBe(
    'notes text="20°C, \\"wet\\" and cold" 1704067200000000000\n',
  );
});

test("notes beside one other stream do not call for --stream, but a second stream of readings does", async () => {
  const room = { channels: { temp: {} } };
  const board = logger({ notes: TEXT, room });
  board.store().stream("notes").append(Buffer.from("Sowed basil"), Date.UTC(2024, 0));
  board.add([21]);
  expect((await board.ask()).out).toBe(`time,temp\n${T}1:00Z,21\n`);
  expect(await board.ofImage("--stream", "notes")).toContain("Sowed basil");
  board.change({ notes: TEXT, room, shed: room });
  board.add([22]);
  expect(await board.ask()).toMatchObject({ status: 2, err: expect.stringContaining("Give --stream") });
});

describe("a channel that changes its meaning", () => {
  test("has a column for each unit in a pull, a summary and a spreadsheet", async () => {
    const volts = (unit: string) => ({ room: { channels: { v: { unit }, n: {} } } });
    const board = logger(volts("V"));
    board.add([3, 1], [4, 1]);
    await board.pull();
    board.change(volts("mV"));
    board.add([3000, 1]);
    board.change(volts("V"));
    board.add([5, 1]);
    const { out, err } = await board.ask("--summary");
    expect(cells(out).map((line) => line.slice(2).join())).toEqual([
      "v_count,v_min,v_max,v_mean,n_count,n_min,n_max,n_mean,v_mV_count,v_mV_min,v_mV_max,v_mV_mean",
      "3,3,5,4,4,1,1,1,1,3000,3000,3000",
    ]);
    expect(err).toContain('later rows are in "v_mV"');
    expect(board.read("log.csv")).toBe(
      `time,v,n,v_mV\n${T}1:00Z,3,1,\n${T}2:00Z,4,1,\n${T}3:00Z,,1,3000\n${T}4:00Z,5,1,\n`,
    );
    expect(await board.ofImage("--spreadsheet", "--channels", "v", "--where", "v_mV>9")).toBe(
      "\ufefftime,v (V),v_mV (mV)\n2024-01-01 00:03:00,,3000\n",
    );
  });

  test("is kept apart for a program that reads the image, which also gets true directions", async () => {
    const streams = (unit: string) => ({
      room: { channels: { v: { unit }, dir: { kind: "angle" as const } } },
    });
    const board = logger(streams("V"));
    board.add([3, 350]);
    board.change(streams("mV"));
    board.add([3000, 10]);
    await board.pull();
    const found: unknown[] = [];
    await readImage(board.path("log.img"), async (image) => {
      for await (const { channels } of image.summaries("room", { every: "1d" })) found.push(channels);
    });
    expect(found).toMatchObject([{ v: { mean: 3 }, v_mV: { mean: 3000 }, dir: { mean: 0 } }]);
  });

  test("never gives an old row a new word", async () => {
    const pump = (...labels: string[]) => ({ room: { channels: { pump: { labels } } } });
    const board = logger(pump("off", "on", "fault"));
    board.add([2]);
    board.change(pump("off", "on"));
    board.add([1]);
    board.change(pump("on", "off"));
    board.add([1]);
    const rows = `time,pump,pump_2\n${T}1:00Z,fault,\n${T}2:00Z,on,\n${T}3:00Z,,off\n`;
    expect([(await board.ask()).out, board.read("log.csv")]).toEqual([rows, rows]);
  });

  test("takes no other channel's name, and a first unit is no change", () => {
    const schemas = [
      [{ name: "v" }],
      [{ name: "v", unit: "V" }],
      [{ name: "v", unit: "mV" }],
      [{ name: "v_mV" }, { name: "v" }],
    ];
    expect(columnNames(schemas)).toEqual([["v"], ["v"], ["v_mV"], ["v_mV_2", "v_2"]]);
  });
});
