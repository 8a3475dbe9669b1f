import { afterEach, expect, test, vi } from "vitest";
import type { ControlledStream } from "../../../firmware/control/api.ts";
import { seededRandom } from "../../../hal/fake/random.ts";
import { rig } from "./rig.ts";

afterEach(() => vi.restoreAllMocks());

/** Row n is read at n times 20 ms. A burst is 25 rows before its trigger, and 10 after. */
function bursting(triggers: number[], more: Partial<ControlledStream> = {}) {
  let count = 0;
  const burst = { before: "500ms", after: "200ms", when: ([n]: number[]) => triggers.includes(n) };
  return rig(() => ({
    streams: { s: { every: "20ms", channels: { n: {} }, read: () => [count++], burst, ...more } },
  }));
}
const around = (triggers: number[], rows: number) =>
  Array.from({ length: rows }, (_, n) => n).filter((n) =>
    triggers.some((at) => n >= at - 25 && n <= at + 10),
  );

test.each([1, 2, 3])(
  "only the rows around each trigger are kept, once each and at their times (seed %i)",
  (seed) => {
    const random = seededRandom(seed);
    const triggers = [3, 500, 501, 520, ...Array.from({ length: 12 }, () => Math.floor(random() * 1900))];
    const board = bursting(triggers);
    board.clock.advance(40_000);
    const rows = board.rows("s");
    expect(rows.map(({ values }) => values.n)).toEqual(around(triggers, 2000));
    expect(new Set(rows.map(({ time, values }) => time - 20 * values.n)).size).toBe(1);
    expect([board.logger.store!.status().streams.s.dropped, board.said]).toEqual([0, []]);
  },
);

test("an alarm is a trigger, and confirms the rows that led up to it", () => {
  const board = bursting([], {
    alarms: { high: { channel: "n", above: 99 } },
    read: undefined,
    every: undefined,
    burst: { before: "500ms", after: "0", rows: 25 },
  });
  for (let n = 0; n <= 100; n++) {
    board.clock.advance(20);
    board.stream("s").append([n]);
  }
  board.clock.advance(500);
  board.powerOn();
  expect(board.column("s", "n")).toEqual(around([100], 101));
});

test("the board's own code can trigger, and stopping at once keeps what was due", () => {
  const board = bursting([]);
  board.clock.advance(2000);
  board.logger.trigger!("s");
  board.clock.wait(board.logger.stop);
  board.powerOn();
  expect(board.column("s", "n")).toEqual(around([100], 101));
  expect(() => board.logger.trigger!("t")).toThrow(/no burst/);
});

test("rows that are held but older than `before` are left out, and a row with a callback is kept", () => {
  const board = bursting([], {
    read: undefined,
    every: undefined,
    burst: { before: "1s", after: "0", rows: 8 },
  });
  for (const n of [1, 2, 3]) {
    board.stream("s").append([n]);
    board.clock.advance(400);
  }
  board.clock.wait((done) => board.stream("s").append([4], done, 0));
  board.powerOn();
  expect(board.column("s", "n")).toEqual([2, 3, 4]);
});
