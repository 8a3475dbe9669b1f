import { afterEach, expect, test, vi } from "vitest";
import type { Alarm } from "../../../firmware/control/api.ts";
import { seededRandom } from "../../../hal/fake/random.ts";
import { rig } from "./rig.ts";

afterEach(() => vi.restoreAllMocks());

function alarmed(alarm: Omit<Alarm, "channel">, read?: () => number[]) {
  const changes: [boolean, number][] = [];
  const onChange = (isRaised: boolean, value: number) =>
    void changes.push([isRaised, Math.round(value * 10) + 0]);
  const board = rig(() => ({
    settings: { limit: 0.3, band: 0.4 },
    streams: {
      s: {
        ...(read && { every: "1s", read }),
        channels: { temp: { step: 0.1 } },
        alarms: { watch: { channel: "temp", onChange, ...alarm } },
      },
      notes: { text: true },
    },
  }));
  return { board, changes };
}

test.each(["below", "above"] as const)("a limit %s changes where whole tenths say it should", (side) => {
  const { board, changes } = alarmed({ [side]: "limit", hysteresis: "band" });
  const random = seededRandom(3);
  const expected: [boolean, number][] = [];
  let [isRaised, limit] = [false, 3];
  for (let row = 0; row < 300; row++) {
    if (row === 150) board.set("limit", (limit = -7) / 10);
    const tenths = limit + Math.floor(random() * 13) - 6;
    const isMissing = random() < 0.1;
    board.stream("s").append([isMissing ? null : tenths / 10 + (random() - 0.5) / 20]);
    board.clock.advance(1000);
    const beyond = side === "above" ? tenths - limit : limit - tenths;
    if (!isMissing && (isRaised ? beyond <= -4 : beyond > 0)) expected.push([(isRaised = !isRaised), tenths]);
    expect(board.logger.alarms!()).toHaveLength(+isRaised);
  }
  expect(changes).toEqual(expected);
  expect(expected.length).toBeGreaterThan(30);
});

test("a crossing confirms its row and the hook's note, though the streams have no deadline", () => {
  const temps = [5, 4, 1, 0.5, 0.4];
  const { board } = alarmed(
    { below: 2, onChange: (_, value, store) => store.stream("notes").append(`${value}°C`) },
    () => [temps.shift() ?? NaN],
  );
  board.clock.advance(4500);
  const since = board.rows("s")[2].time;
  expect(board.logger.alarms!()).toEqual([
    { name: "watch", stream: "s", channel: "temp", side: "below", limit: 2, value: 0.4, since },
  ]);
  board.powerOn();
  expect(board.column("s", "temp")).toEqual([5, 4, 1]);
  expect(board.rows("notes").map(({ bytes }) => Buffer.from(bytes!).toString())).toEqual(["1°C"]);
});

test("a hook that throws is reported, and costs neither the row nor the alarm", () => {
  const { board } = alarmed({ above: 1, onChange: () => JSON.parse("{") });
  board.stream("s").append([2]);
  board.clock.advance(1000);
  expect([board.said, board.logger.alarms!().length]).toEqual([
    [expect.stringMatching(/^varve: SyntaxError/)],
    1,
  ]);
  board.powerOn();
  expect(board.column("s", "temp")).toEqual([2]);
});

test("a value that cannot be logged raises nothing", () => {
  const { board, changes } = alarmed({ above: 1 });
  for (const values of [[1e12], [Infinity], ["hot"], [5, 5]]) board.stream("s").append(values);
  expect(changes).toEqual([]);
});
