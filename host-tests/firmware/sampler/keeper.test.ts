import { afterEach, expect, test, vi } from "vitest";
import type { Program } from "../../../firmware/boot.ts";
import type { RunningLogger } from "../../../firmware/sampler/keeper.ts";
import { samplerOf } from "../../../firmware/sampler/state.ts";
import { guard } from "../../../firmware/sampler/watchdog.ts";
import { rig } from "./rig.ts";

afterEach(() => {
  vi.restoreAllMocks();
  vi.unstubAllGlobals();
});

const MINUTE_MS = 60_000;

function counting(more: Partial<Program> = {}) {
  const given: number[] = [];
  const read = () => [given.push(given.length) - 1];
  return {
    given,
    board: rig({ streams: { s: { every: "1s", deadline: "5s", channels: { n: {} }, read } }, ...more }),
  };
}

test("while setup throws, the board restarts after a growing pause, and loses no row", () => {
  let [boots, isWired] = [0, false];
  const { board, given } = counting({ setup: () => (boots++, isWired || JSON.parse("{")) });
  const pausesS: number[] = [];
  while (pausesS.length < 6) {
    const startMs = board.open();
    while (!board.clock.wantsRestart) board.clock.step();
    pausesS.push(Math.round((board.clock.now() - startMs) / 1000));
    isWired = pausesS.length === 6;
    board.reboot();
  }
  expect(pausesS).toEqual([10, 20, 40, 80, 160, 320]);
  board.clock.advance(30 * MINUTE_MS);
  expect([boots, board.clock.wantsRestart, board.said.length]).toEqual([7, false, 1]);
  expect(board.rows().map(({ values }) => values.n)).toEqual(given);
  expect(board.health()).toMatchObject({ failedSetups: 6, restarts: 6, healthy: false });

  isWired = false;
  board.reboot();
  board.clock.advance(12_000);
  expect(board.clock.wantsRestart).toBe(true);
});

test("a job that dies is given up, logging resumes, and every sample is stored or counted", () => {
  const ready = vi.fn();
  const { board, given } = counting({ ready });
  const firstMs = board.open();
  board.clock.advance(20_300);
  vi.spyOn(board.logger.flash, "program").mockImplementationOnce(() => {});
  board.clock.advance(5 * MINUTE_MS);
  const rows = board.rows();
  board.clock.wait(board.logger.stop);
  const { stalls, streams, problems } = board.health();
  expect([stalls, ready.mock.calls.length, rows.at(-1)!.values.n]).toEqual([1, 2, given.at(-1)]);
  expect(rows.length + streams.s.lost + streams.s.dropped).toBe(given.length);
  const resumed = rows.find(({ values }, at) => values.n !== at)!;
  expect(resumed.values.n + streams.s.skipped).toBe(Math.ceil((resumed.time - firstMs) / 1000));
  expect(problems[0]).toMatch(/stopped working once/);
});

test("a store that is idle, or whose chip is out, is not taken for dead", () => {
  const { board } = counting();
  board.clock.advance(5 * MINUTE_MS);
  board.chip.remove();
  board.clock.advance(10 * MINUTE_MS);
  board.chip.insert();
  board.clock.advance(5 * MINUTE_MS);
  expect(board.health()).toMatchObject({ stalls: 0, streams: { s: { lost: 0 } } });
});

test("the samples that were due while the chip was missing at power-on are counted", () => {
  const { board } = counting();
  board.open();
  board.chip.remove();
  board.reboot();
  const bootMs = board.clock.now();
  board.clock.advance(95_000);
  board.chip.insert();
  const openMs = board.open();
  board.clock.advance(10_000);
  expect(board.health().streams.s.skipped).toBe(Math.floor((openMs - bootMs) / 1000));
});

test("a sampler whose timer was removed is started again, and its gap is counted", () => {
  const { board, given } = counting();
  board.open();
  board.clock.advance(10_500);
  const sampler = samplerOf(board.logger.store!, "s")!;
  board.clock.cancel(sampler.timer);
  sampler.timer = board.clock.later(() => {}, 1e9);
  board.clock.advance(110_000);
  expect(given.length).toBe(11 + 61);
  expect(board.health().streams.s.skipped).toBe(49);
});

test("low memory is counted once in a boot, and a restart for lack of it once", () => {
  const { board } = counting();
  board.clock.advance(2 * MINUTE_MS);
  board.clock.freeVariables = 100;
  board.clock.advance(10 * MINUTE_MS);
  board.clock.freeVariables = 1500;
  board.clock.hasRunOut = true;
  board.reboot();
  board.clock.advance(MINUTE_MS);
  board.clock.wait((done) => board.logger.start(false, done));
  board.clock.wait(board.logger.stop);
  expect(board.health()).toMatchObject({
    lowMemory: 1,
    outOfMemory: 1,
    restarts: 1,
    streams: { s: { skipped: 3 } },
  });
});

test("a logger whose own timers have died is restarted by one that needs no JavaScript, and no other is", () => {
  const { board } = counting();
  board.clock.advance(10 * MINUTE_MS);
  board.clock.block(10 * MINUTE_MS);
  board.clock.advance(MINUTE_MS);
  board.clock.wait(board.logger.stop);
  board.clock.advance(20 * MINUTE_MS);
  expect(board.clock.wantsRestart).toBe(false);
  board.clock.wait((done) => board.logger.start(false, done));
  board.clock.cancel((board.logger as RunningLogger).timer);
  board.clock.advance(71_000);
  expect([board.clock.wantsRestart, board.clock.hasRunOut]).toEqual([true, true]);
});

test("the watchdog is kicked while the logger lives or is stopped, and not once its timers are dead", () => {
  const { board } = counting();
  const E = { enableWatchdog: vi.fn(), kickWatchdog: vi.fn(), on: vi.fn() };
  let kick!: () => void;
  vi.stubGlobal("E", E);
  vi.stubGlobal("setInterval", (task: () => void) => (kick = task));
  guard(() => board.logger);
  const isKickedAfter = (minutes: number) => {
    board.clock.advance(minutes * MINUTE_MS);
    E.kickWatchdog.mockClear();
    kick();
    return E.kickWatchdog.mock.calls.length > 0;
  };
  expect(isKickedAfter(20)).toBe(true);
  board.clock.wait(board.logger.stop);
  expect(isKickedAfter(20)).toBe(true);
  board.clock.wait((done) => board.logger.start(false, done));
  board.clock.reset();
  expect(isKickedAfter(2)).toBe(false);
  // Espruino kicks it during setup, and after the reset that an upload begins with.
  E.on.mock.calls[0][1]();
  expect(E.enableWatchdog.mock.calls).toEqual([[20], [20, false], [20]]);
});
