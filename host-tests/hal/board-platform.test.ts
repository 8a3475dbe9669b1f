import { afterEach, expect, test, vi } from "vitest";
import { boardPlatform } from "../../hal/board-platform.ts";

afterEach(() => vi.unstubAllGlobals());

test("whoever sets the clock, uptime stays steady and the store is told", () => {
  let seconds = 5;
  const board = globalThis as unknown as { setTime(to: number): void };
  vi.stubGlobal("getTime", () => seconds);
  vi.stubGlobal("setTime", (to: number) => (seconds = to));
  const platform = boardPlatform();
  const shifts: number[] = [];
  platform.onClockSet = (shiftMs) => shifts.push(shiftMs);

  board.setTime(1_700_000_000);
  seconds += 2;
  expect([platform.now(), platform.uptime()]).toEqual([1_700_000_002_000, 7000]);
  boardPlatform().setClock(1000);
  expect([platform.now(), platform.uptime()]).toEqual([1000, 7000]);
  expect(shifts).toEqual([1_699_999_995_000, -1_700_000_001_000]);
});

test("boards that draw the same random numbers differ by their serial numbers, or else by their clocks", () => {
  vi.spyOn(Math, "random").mockReturnValue(0.75);
  vi.stubGlobal("setTime", () => {});
  const drawn = [
    ["a1", 5],
    ["a2", 5],
    ["a1", 5.001],
  ].map(([serial, seconds]) => {
    vi.stubGlobal("getSerial", () => serial);
    vi.stubGlobal("getTime", () => seconds);
    return boardPlatform().random();
  });
  vi.restoreAllMocks();
  expect(new Set(drawn.filter((number) => number >= 0 && number < 1)).size).toBe(3);
});
