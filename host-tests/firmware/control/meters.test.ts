import { afterEach, expect, test, vi } from "vitest";
import type { Meter } from "../../../firmware/control/api.ts";
import { count } from "../../../firmware/control/pulses.ts";
import { seededRandom } from "../../../hal/fake/random.ts";
import { rig } from "./rig.ts";

afterEach(() => {
  vi.restoreAllMocks();
  vi.unstubAllGlobals();
});

const metered = (meter: Meter, read?: () => number[], step = 1) =>
  rig(() => ({
    streams: {
      s: {
        ...(read && { every: "1s", read }),
        deadline: "5s",
        channels: { used: { kind: "total", step, meter } },
      },
    },
  }));

test.each<[Meter, (number | null)[], (number | undefined)[]]>([
  ["rising", [100, 103, null, 110], [undefined, 3, undefined, 7]],
  ["rising", [100, 0, 0, 104], [undefined, undefined, undefined, 4]],
  ["rising", [100, 2, 5, 9], [undefined, undefined, 3, 4]],
  ["resets", [100, 104, 2, 5], [undefined, 4, 2, 3]],
  ["since-boot", [2, 2, 2 ** 31, 2 ** 31 + 5], [2, 0, 2 ** 31 - 2, 5]],
  [{ wrapsAt: 256 }, [250, 255, 0, 200, 3], [undefined, 5, 1, 200, 59]],
])("a meter that is %j and reads %j gives the totals %j", (meter, readings, totals) => {
  const board = metered(meter);
  for (const reading of readings) board.stream("s").append([reading]);
  expect(board.column("s", "used")).toEqual(totals);
});

test("a reading that cannot be right is refused, and the next row has its share", () => {
  const board = metered({ wrapsAt: 256 });
  const taken = [10, -1, 256, "x", 14].map((reading) => board.stream("s").append([reading]));
  expect(taken).toEqual([true, false, false, false, true]);
  expect(board.column("s", "used")).toEqual([undefined, 4]);
});

test.each<Meter>(["rising", { wrapsAt: 655.36 }])(
  "the totals of a meter that is %j add up to its rise, through cuts and failed reads",
  (meter) => {
    const random = seededRandom(5);
    const first = 60_000;
    let [hundredths, reads] = [first, 0];
    function read() {
      if (reads++) hundredths += Math.floor(random() * 300);
      if (reads > 1 && random() < 0.1) throw new Error("no answer");
      return [(meter === "rising" ? hundredths : hundredths % 65_536) / 100];
    }
    const board = metered(meter, read, 0.01);
    for (let cuts = 0; cuts < 20; cuts++) {
      board.clock.advance(8000 + random() * 20_000);
      board.powerOn();
    }
    board.clock.advance(500);
    board.stream("s").append([(meter === "rising" ? hundredths : hundredths % 65_536) / 100]);
    const risen = hundredths - first;
    const totals = board.column("s", "used");
    expect(totals.length).toBeLessThan(reads);
    expect(totals.reduce((sum, used = 0) => sum + Math.round(used * 100), 0)).toBe(risen);
  },
);

test("a pin's pulses are counted once each, however they bounce and however late their edges are heard", () => {
  let [seconds, onEdge] = [100, (event: { state: boolean; time: number }): unknown => event];
  vi.stubGlobal("getTime", () => seconds);
  vi.stubGlobal("setWatch", (listener: typeof onEdge) => (onEdge = listener));
  const pin = { read: () => true, mode: vi.fn() } as unknown as Pin;
  const pulses = count(pin, { debounce: "10ms" });
  const random = seededRandom(9);
  let time = seconds;
  function move(state: boolean, restSeconds: number) {
    for (let bounces = Math.floor(random() * 4); bounces--;)
      for (const level of [state, !state]) onEdge({ state: level, time: (time += random() * 0.003) });
    onEdge({ state, time: (time += 0.001) });
    time += restSeconds;
  }
  for (let tips = 1; tips <= 200; tips++) {
    // A spike, and then a true closing.
    move(false, 0.002);
    move(true, 0.05);
    move(false, 0.011 + random());
    if (tips % 50 === 0) {
      seconds = time;
      expect(pulses()).toBe(tips);
    }
    move(true, 0.011 + random());
  }
  expect(pin.mode).toHaveBeenCalledWith("input_pullup");
  expect(() => count(pin, { edge: "both" as never })).toThrow(/edge/);
});
