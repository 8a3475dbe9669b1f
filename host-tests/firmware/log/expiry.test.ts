import { describe, expect, test } from "vitest";
import type { StreamOptions } from "../../../firmware/api.ts";
import { infoOf } from "../../../firmware/store/inspect.ts";
import { seededRandom } from "../../../hal/fake/random.ts";
import { chip, DAY, HOUR, Rig, START_MS, tinyNand } from "./rig.ts";

/** A row every ten minutes. A page holds about sixteen hours of them. */
const ROW_MS = 600_000;
const PER_DAY = DAY / ROW_MS;
const keeping = (options: StreamOptions) =>
  new Rig(tinyNand(128), { s: { channels: { v: {} }, ...options } });
const logDays = (rig: Rig, days: number) =>
  rig.fill(days * PER_DAY, (row) => [[row % 2 ? 1e6 : -1e6]], ROW_MS);
const daysSince = (rig: Rig, timeMs: number) => (rig.clock.now() - timeMs) / DAY;

test("nothing expires unless asked", () => {
  const rig = keeping({});
  logDays(rig, 100);
  expect(rig.rows().items).toHaveLength(100 * PER_DAY);
});

test("expired rows are rolled up, their blocks are freed, and no timer is kept", () => {
  const rig = keeping({ keep: "10d" });
  for (let day = 1; day <= 100; day++) {
    logDays(rig, 1);
    expect(rig.clock.pendingTimers).toBe(0);
    if (day % 7 === 0) rig.reboot();
    const oldest = daysSince(rig, rig.rows().items[0].time);
    expect(oldest).toBeGreaterThanOrEqual(Math.min(day, 10));
    expect(oldest).toBeLessThan(13);
  }
  const { items } = rig.summaries({ every: "1d" });
  expect(items.map((day) => [day.rows, day.exact, day.channels.v.mean])).toEqual(
    Array(100).fill([PER_DAY, true, 0]),
  );
  const { first, tail } = infoOf(rig.log.chains[2]);
  expect([first > 100, tail - first < 32]).toEqual([true, true]);
});

test("roll-ups have a limit of their own", () => {
  const rig = keeping({ keep: "10d", keepRollUps: "40d" });
  logDays(rig, 100);
  const [whole] = rig.summaries().items;
  expect(daysSince(rig, whole.from)).toBeGreaterThanOrEqual(40);
  expect(daysSince(rig, whole.from)).toBeLessThan(45);
  expect(whole.rows).toBe(daysSince(rig, whole.from) * PER_DAY);
});

test("keepRollUps alone expires no row", () => {
  const rig = keeping({ keepRollUps: "2d" });
  logDays(rig, 20);
  expect(rig.rows().items).toHaveLength(20 * PER_DAY);
});

test("a board that is off between rows ages all the same", () => {
  const rig = keeping({ keep: "10d" });
  for (let row = 0; row < 30 * 24; row++) {
    rig.fill(1, () => [[row], START_MS + row * HOUR]);
    rig.cut();
  }
  rig.reboot();
  for (let row = 30 * 24; row < 50 * 24; row++) {
    rig.fill(1, () => [[row], START_MS + row * HOUR]);
    rig.cut();
  }
  expect(rig.rows().rolledUp!.rows).toBeGreaterThanOrEqual(30 * 24);
  expect(rig.summaries().items[0].rows).toBe(50 * 24);
});

describe("a clock jump alone expires nothing", () => {
  const YEAR = 365 * DAY;
  test.each([
    ["forward", [10 * YEAR]],
    ["back", [-10 * YEAR]],
    ["to 1970 and back", [-50 * YEAR, 50 * YEAR]],
    ["forward twice running", [YEAR, YEAR]],
    ["forward before every row", Array(40).fill(YEAR)],
  ])("%s", (_, jumps) => {
    for (const reboots of [false, true]) {
      const rig = keeping({ keep: "10d", keepRollUps: "10d" });
      logDays(rig, 8);
      for (const jumpMs of jumps) {
        if (reboots) rig.reboot();
        rig.clock.setClock(rig.clock.now() + jumpMs);
        rig.fill(1, () => [[0]], ROW_MS);
      }
      logDays(rig, 1);
      expect(rig.rows().items).toHaveLength(9 * PER_DAY + jumps.length);
    }
  });

  test("and rows still expire in their own time after it", () => {
    const rig = keeping({ keep: "10d" });
    logDays(rig, 8);
    rig.clock.setClock(rig.clock.now() + YEAR);
    logDays(rig, 15);
    expect(rig.rows().items.length / PER_DAY).toBeLessThan(13);
  });

  test("and rows from a clock that ran ahead do not hold up the others for ever", () => {
    const rig = keeping({ keep: "10d" });
    rig.clock.setClock(START_MS + 20 * YEAR);
    logDays(rig, 2);
    rig.clock.setClock(START_MS);
    logDays(rig, 40);
    expect(rig.rows().items.length / PER_DAY).toBeLessThan(13);
  });
});

test("the store closes while a pass is due", () => {
  const rig = keeping({ keep: "1d" });
  logDays(rig, 3);
  rig.clock.advance(DAY);
  rig.store.stream("s").append([0]);
  let isClosed = false;
  rig.store.close(() => (isClosed = true));
  for (let left = 10_000; left-- && rig.clock.step(););
  expect(isClosed).toBe(true);
});

test("a pass gives way to a query, whenever that begins", () => {
  const outcomes = new Set<string>();
  for (let steps = 0; steps < 80; steps++) {
    const rig = keeping({ keep: "8d" });
    logDays(rig, 7);
    rig.clock.advance(20 * DAY);
    rig.store.stream("s").append([0]);
    for (let left = steps; left--;) rig.clock.step();
    let rows = 0;
    const query = rig.store.stream("s").query(
      {},
      () => rows++,
      (error, report) => outcomes.add(error?.code ?? `${rows + (report!.rolledUp?.rows ?? 0)} rows`),
    );
    query.pause();
    rig.clock.settle();
    query.resume();
    rig.clock.settle();
    expect(rig.rows().items.length).toBeLessThan(PER_DAY);
  }
  expect([...outcomes]).toEqual([`${7 * PER_DAY + 1} rows`]);
});

test("a chain of roll-ups that expiry has emptied holds up nothing", () => {
  const channels = { a: {}, b: {}, c: {}, d: {} };
  const rig = new Rig(chip("w25q80", { blockCount: 64 }), {
    s: { channels, keep: "1600s", keepRollUps: "800s" },
  });
  const random = seededRandom(1);
  let timesEmpty = 0;
  for (let minute = 0; minute < 100; minute++) {
    rig.fill(60, () => [[1, 2, 3, 4].map(() => 1e6 * random())], 1000);
    const { first = 0, tail = 0 } = rig.log.chains[3] ? infoOf(rig.log.chains[3]) : {};
    if (first && first === tail) timesEmpty++;
    expect(rig.log.working).toBeFalsy();
  }
  expect(timesEmpty).toBeGreaterThan(0);
});
