// The forms of a pulled file, edits to it, a full disk, and the board's clock.
import { existsSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { expect, test, vi } from "vitest";
import { parseZone } from "../../../scripts/export/zone.ts";
import type { Link } from "../../../scripts/link/transfer.ts";
import { ClockWatch } from "../../../scripts/pull/clock.ts";
import { varve } from "../cli/varve.ts";
import { NOW_MS, useFakeTime } from "../link/wire.ts";
import { rig } from "./rig.ts";

useFakeTime();

test("a file keeps its form, through a new column and the first fraction of a second", async () => {
  const board = rig({ room: { channels: { t: { unit: "C", step: 0.5 } } } });
  board.log(1, "room", [-1.5]);
  await board.pull({ out: "log.csv", zone: parseZone("Europe/Berlin"), spreadsheet: true, decimal: "comma" });
  expect(board.read("log.csv")).toBe("\ufefftime;t (C)\n2024-01-01 01:01:00;-1,5\n");
  board
    .store()
    .stream("room")
    .append([2], Date.UTC(2024, 6, 1, 0, 0, 0, 250));
  await board.pull();
  board.reboot({ room: { channels: { t: { unit: "C", step: 0.5 }, n: {} } } });
  board.log(1, "room", [3, 4]);
  await board.pull();
  expect(board.read("log.csv")).toBe(
    "\ufefftime;t (C);n\n2024-01-01 01:01:00,000;-1,5;\n2024-07-01 02:00:00,250;2,0;\n2024-01-01 01:02:00,000;3,0;4\n",
  );
  await expect(board.pull({ out: "log.csv", zone: parseZone("UTC") })).rejects.toThrow(
    /begun as with --zone Europe\/Berlin/,
  );
});

test("sorting the file is noticed, and touching it is not", async () => {
  const board = rig();
  board.log(20);
  await board.pull();
  const held = board.read("log.csv");
  const sorted = ["time,a,b", ...board.lines("log.csv").reverse(), ""].join("\n");
  writeFileSync(board.path("log.csv"), sorted);
  board.log(1);
  await expect(board.pull()).rejects.toThrow(/has changed since the last pull/);
  expect(board.read("log.csv")).toBe(sorted);
  writeFileSync(board.path("log.csv"), held);
  await board.pull();
  expect(board.lines("log.csv")).toEqual(board.given.room);
});

test.skipIf(!existsSync("/dev/full"))("a full disk is named with its file, and costs no row", async () => {
  const board = rig();
  board.log(5);
  await board.pull({ out: "log.csv", image: "log.img" });
  board.log(5);
  const full = board.path("log.csv.cursor.part");
  symlinkSync("/dev/full", full);
  await expect(board.pull()).rejects.toThrow(`Cannot write ${full}: the disk is full`);
  expect(await varve("query", board.path("log.img"), "--out", full)).toMatchObject({
    status: 1,
    err: expect.stringContaining(`${full}: the disk is full`),
  });
  rmSync(full);
  await board.pull();
  expect(board.lines("log.csv")).toEqual(board.given.room);
});

test.each([
  [600_000, "10 minutes ahead of"],
  [-3 * 3_600_000, "3 hours behind"],
])("a clock that is out by %i ms is told, and --set-clock corrects it", async (aheadMs, words) => {
  const board = rig();
  await board.pull();
  board.clock.setClock(Date.now() + aheadMs);
  await board.pull();
  expect(board.drifts).toEqual([`The board's clock is ${words} this computer's. --set-clock corrects it`]);
  expect(board.clock.now() - Date.now()).toBeCloseTo(aheadMs, -3);
  await board.pull({ out: "log.csv", setClock: true });
  await board.pull();
  expect(board.drifts.slice(1)).toEqual([expect.stringMatching(/clock was .* It is set now/)]);
  expect(board.clock.now() - Date.now()).toBeCloseTo(0, -3);
});

test("a slow link is not taken for a wrong clock", async () => {
  const warn = vi.fn();
  const evaluate = async () => {
    const seconds = Date.now() / 1000;
    vi.advanceTimersByTime(9000);
    return seconds;
  };
  const link = { state: { timeMs: NOW_MS - 9000 }, session: { evaluate } };
  await new ClockWatch(false, warn).check(link as unknown as Link);
  expect([Date.now() - NOW_MS, warn.mock.calls]).toEqual([9000, []]);
});
