import { spawn } from "node:child_process";
import { once } from "node:events";
import { appendFileSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { locate } from "../../../firmware/blocks/table.ts";
import type { LogStore } from "../../../firmware/store/log.ts";
import { open as openRecords } from "../../../firmware/records/records.ts";
import { storedName } from "../../../scripts/export/names.ts";
import { withImage } from "../../../scripts/image/store-reader.ts";
import { NOW_MS, useFakeTime } from "../link/wire.ts";
import { iso, rig, ROOM } from "./rig.ts";

useFakeTime();
const BOTH = { out: "log.csv", image: "log.img" };
const RULED = { ...ROOM, deadline: "2s", rules: { channel: "a", ranges: [{ to: 3 }, { from: 50 }] } };

describe.each(["w25n01gv", "w25q80", "sd"])("on %s", (chip) => {
  test.each([
    ["one chain", ROOM],
    ["rules and a deadline", RULED],
  ])("with %s, each pull adds just what is new, through reboots", async (_, room) => {
    const board = rig({ room }, chip);
    for (const [round, rows] of [0, 5, 3000, 1, 0, 700, 40].entries()) {
      board.log(rows);
      if (round % 3 === 2) {
        board.flush();
        board.reboot();
      }
      const { deliveries } = await board.pull(BOTH);
      expect(deliveries).toMatchObject([{ rows, damaged: 0 }]);
      expect(board.lines("log.csv")).toEqual(board.given.room ?? []);
      expect(await board.query("log.img")).toBe(board.read("log.csv"));
    }
    expect(board.warnings).toEqual([]);
  });

  test("rows that arrive during a pull come in order, in that pull or the next", async () => {
    const board = rig({ room: { ...RULED, deadline: "100ms" } }, chip);
    let steps = 0;
    for (let round = 0; round < 6; round++) {
      const before = board.given.room?.length ?? 0;
      await board.pull(undefined, { bytesPerSecond: 5000 }, () => steps++ % 4 || board.append());
      expect(board.lines("log.csv").length).toBeGreaterThanOrEqual(before);
    }
    await board.pull();
    expect(board.lines("log.csv")).toEqual(board.given.room);
  });
});

test.each([[{ out: "log.csv" }], [{ image: "log.img" }]])(
  "a pull to %j fetches no page twice",
  async (flags) => {
    const board = rig();
    board.log(20_000);
    expect((await board.pull(flags)).pages).toBeGreaterThan(29);
    expect((await board.pull(flags)).pages).toBe(0);
    board.log(3);
    expect((await board.pull(flags)).pages).toBe(1);
    expect(readdirSync(board.path("")).filter((name) => /spool|lock|part/.test(name))).toEqual([]);
  },
);

test("a link cut at any byte leaves no gap and no duplicate", async () => {
  const board = rig({ room: RULED });
  let cuts = 0;
  for (let cutAfter = 1; cuts < 50; cutAfter = (cutAfter + 293) % 9000) {
    board.log(40);
    const held = board.read("log.csv");
    await board.pull(BOTH, { cutAfter }).catch((error) => {
      expect(error.message).toMatch(/^Lost the wire/);
      expect(board.read("log.csv")).toBe(held);
      cuts++;
    });
  }
  await board.pull(BOTH);
  expect(board.lines("log.csv")).toEqual(board.given.room);
  expect(await board.query("log.img")).toBe(board.read("log.csv"));
});

test("a link that never lasts still gets there, because fetched pages are kept", async () => {
  const board = rig();
  board.log(10_000);
  let tries = 1;
  while (!(await board.pull(undefined, { cutAfter: 9000 }).catch(() => false)))
    expect(++tries).toBeLessThan(12);
  expect(tries).toBeGreaterThan(3);
  expect(board.lines("log.csv")).toEqual(board.given.room);
});

test("silence is an error, and leaves no short file", async () => {
  const board = rig();
  board.log(5000);
  await expect(board.pull(BOTH, { cutAfter: 8000, isSilentCut: true })).rejects.toThrow(/no answer for 15 s/);
  expect(board.read("log.csv") + board.read("log.img")).toBe("");
});

test("a change of channels widens the file, and old rows keep their columns", async () => {
  const board = rig();
  board.log(1, "room", [1, 2]);
  await board.pull();
  board.reboot({ room: { channels: { c: { step: 0.5 }, a: {} } } });
  board.log(1, "room", [3.5, 4]);
  await board.pull(BOTH);
  expect(board.read("log.csv")).toBe("time,a,b,c\n2024-01-01T00:01:00Z,1,2,\n2024-01-01T00:02:00Z,4,,3.5\n");
  expect(await board.query("log.img")).toBe(board.read("log.csv"));
});

test("an unset clock is set first, so only rows of an earlier boot stay doubtful", async () => {
  const board = rig();
  board.log(1, "room", [1, 1]);
  await board.pull();
  for (const value of [2, 3]) {
    board.reboot();
    board.clock.setClock(0);
    board.store().stream("room").append([value, value]);
    board.flush();
  }
  await board.pull(BOTH);
  const [first, second, third] = board.lines("log.csv").map((line) => line.split(","));
  expect([first, second]).toEqual([
    ["2024-01-01T00:01:00.000Z", "1", "1", "0"],
    ["1970-01-01T00:00:00.000Z", "2", "2", "1"],
  ]);
  expect(third.slice(1)).toEqual(["3", "3", "0"]);
  expect(Math.abs(Date.parse(third[0]) - NOW_MS)).toBeLessThan(2000);
  expect(board.warnings).toEqual([expect.stringMatching(/clock was not set/)]);
  expect(await board.query("log.img")).toBe(board.read("log.csv"));
});

test("each stream gets a file, and names stay text", async () => {
  const odd = storedName("../é'\\");
  const board = rig({ room: ROOM, [odd]: { channels: { [storedName("=°C")]: {} } }, raw: { bytes: true } });
  board.log(2);
  board.log(1, odd, [7]);
  board
    .store()
    .stream("raw")
    .append(new Uint8Array(3000).fill(171), 1e12 + 1e11);
  await board.pull();
  await board.pull();
  expect(board.lines("log.room.csv")).toEqual(board.given.room);
  expect(board.read("log.___é__.csv")).toBe("time,'=°C\n2024-01-01T00:03:00Z,7\n");
  expect(board.lines("log.raw.csv")).toEqual([`${iso(11e11)},${"ab".repeat(3000)}`]);
  await board.pull({ out: "one.csv", stream: "room" });
  expect(board.lines("one.csv")).toEqual(board.given.room);
});

test("rows that were rolled up before being pulled come as roll-ups, once", async () => {
  const board = rig(undefined, "w25q80", { blockCount: 16 });
  const column = (lines: string[], at: number) => lines.map((line) => Number(line.split(",")[at]));
  for (const rows of [80_000, 0, 5000]) {
    board.log(rows);
    board.clock.advance(10_000);
    const { deliveries } = await board.pull(BOTH);
    expect(deliveries[0].rolledUpRows > 0).toBe(rows > 5000);
  }
  const [raw, rollUps] = [board.lines("log.csv"), board.lines("log.rollups.csv")];
  const rolled = board.given.room.slice(0, -raw.length);
  expect(raw).toEqual(board.given.room.slice(rolled.length));
  expect(column(rollUps, 2).reduce((sum, count) => sum + count)).toBe(rolled.length);
  const [from, to, count, min, max, mean] = rollUps[3].split(",");
  const values = column(
    rolled.filter((line) => line >= from && line.slice(0, to.length) <= to),
    1,
  );
  expect([count, min, max].map(Number)).toEqual([values.length, Math.min(...values), Math.max(...values)]);
  expect(Number(mean)).toBeCloseTo(values.reduce((sum, value) => sum + value) / values.length, 3);
  vi.spyOn(console, "error").mockImplementationOnce(() => {});
  expect(board.read("log.csv")).toContain((await board.query("log.img")).slice("time,a,b\n".length));
});

test("rows that were overwritten before being pulled are reported", async () => {
  const board = rig({ room: { ...ROOM, whenFull: "overwrite" } }, "w25q80", { blockCount: 16 });
  board.log(10);
  expect((await board.pull()).deliveries[0].isOverwritten).toBe(false);
  board.log(80_000);
  expect((await board.pull()).deliveries[0].isOverwritten).toBe(true);
});

test("a damaged page costs only its own rows, and is counted", async () => {
  const board = rig();
  board.log(5000);
  const volume = (board.store() as LogStore).log;
  board.chip.destroyPage(locate(volume, volume.chains[2], 2));
  expect((await board.pull()).deliveries[0].damaged).toBe(1);
  const lines = board.lines("log.csv");
  const gap = lines.findIndex((line, at) => line !== board.given.room[at]);
  const lost = 5000 - lines.length;
  expect(lost).toBeLessThan(2048 / 3);
  expect(lines).toEqual(board.given.room.toSpliced(gap, lost));
});

test("a store that has stopped because it is full can be pulled", async () => {
  const board = rig({ room: { ...ROOM, whenFull: "stop" } }, "w25q80", { blockCount: 16 });
  board.store().on("error", () => {});
  expect(() => board.log(1e6)).toThrow(/refused/);
  await board.pull();
  expect(board.lines("log.csv")).toEqual(board.given.room);
});

test("a chip that takes no more writes can still be pulled", async () => {
  vi.spyOn(console, "log").mockImplementationOnce(() => {});
  const board = rig();
  board.log(2000);
  board.flush();
  board.chip.writeProtected = true;
  board.append();
  await board.pull();
  expect(board.lines("log.csv")).toEqual(board.given.room.slice(0, -1));
  expect(board.warnings).toEqual([expect.stringMatching(/cannot write its newest rows \(PROTECTED/)]);
});

test.each([[{ out: "log.csv" }], [{ image: "log.img" }]])(
  "%j notices a cleared chip, and stays as it was",
  async (flags) => {
    const board = rig();
    board.log(10);
    await board.pull(flags);
    const path = board.path(Object.values(flags)[0]);
    const held = readFileSync(path);
    board.clock.wait((done) => board.board().logger!.start(true, done));
    board.log(20);
    await expect(board.pull(flags)).rejects.toThrow(/a different chip, or one that has been cleared/);
    expect(readFileSync(path).equals(held)).toBe(true);
  },
);

test("a file that the user has changed, or never pulled, is left alone; a removed one is pulled again", async () => {
  const board = rig();
  board.log(10);
  writeFileSync(board.path("mine.csv"), "mine\n");
  await expect(board.pull({ out: "mine.csv" })).rejects.toThrow(/exists, and .* has no record/);
  await board.pull();
  appendFileSync(board.path("log.csv"), "a note\n");
  await expect(board.pull()).rejects.toThrow(/has changed since the last pull/);
  expect([board.read("mine.csv"), board.lines("log.csv").at(-1)]).toEqual(["mine\n", "a note"]);
  rmSync(board.path("log.csv"));
  await board.pull();
  expect(board.lines("log.csv")).toEqual(board.given.room);
});

test.each([
  ["", /it has been stopped. Reset/],
  ['E.getErrorFlags = () => ["LOW_MEMORY", "MEMORY"]', /ran out of RAM/],
])("a board that is not logging says why: %s", async (line, message) => {
  const board = rig();
  board.clock.wait(board.board().logger!.stop);
  board.board().write(line + "\n");
  await expect(board.pull()).rejects.toThrow(message);
});

test("a pulled image holds the records too", async () => {
  const board = rig();
  const records = openRecords(board.store());
  board.clock.wait((done) => records.create("gain", new Int16Array([1, 2]), done));
  for (const gain of [3, 4]) {
    board.clock.wait((done) => records.write("gain", new Int16Array([gain, 2]), done));
    board.log(5);
    await board.pull(BOTH);
    const held = await withImage(board.path("log.img"), async ({ store, clock }) =>
      clock.wait((done) => openRecords(store).read("gain", done)),
    );
    expect(held).toEqual(new Int16Array([gain, 2]));
  }
  expect(board.lines("log.csv")).toEqual(board.given.room);
});

test("two pulls never share a file, and a lock ends with its process", async () => {
  const board = rig();
  board.log(3);
  const holder = spawn(process.execPath, [
    "-e",
    `require("fs-native-extensions").tryLock(fs.openSync(process.argv[1], "a")); console.log(); setInterval(() => {}, 1000)`,
    board.path("log.csv.lock"),
  ]);
  onTestFinished(() => void holder.kill());
  await once(holder.stdout, "data");
  await expect(board.pull()).rejects.toThrow(/is pulling to/);
  holder.kill("SIGKILL");
  await once(holder, "exit");
  await board.pull();
  expect(board.lines("log.csv")).toEqual(board.given.room);
});
