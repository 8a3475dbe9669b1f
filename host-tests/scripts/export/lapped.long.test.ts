// Local figures from a chip whose oldest rows have become roll-ups, as an image and through a port.
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { seededRandom } from "../../../hal/fake/random.ts";
import { open } from "../../../firmware/varve.ts";
import type { Store } from "../../../firmware/api.ts";
import { saveImage } from "../../../scripts/image/file.ts";
import { serveConsole } from "../../../scripts/virtual/server.ts";
import { cells, json, scratch, varve } from "../cli/varve.ts";
import { rig } from "../pull/rig.ts";
import { direction, plainly, sumOf } from "./calendar.ts";

const file = scratch();
const CHANNELS = {
  v: { step: 0.1, kind: "total" as const },
  x: { kind: "angle" as const },
  w: {},
  y: {},
  z: {},
};

/** Noise that no coding can shrink fills the chip quickly. */
function lapped(stepMs: number, zoneMs?: number) {
  const random = seededRandom(7);
  const noise = () => Math.floor(random() * 1e9);
  const rows = Array.from({ length: 12_000 }, (_, i) => ({
    time: Date.UTC(2024, 2, 1) + i * stepMs,
    v: (noise() % 9000) / 10,
    x: noise() % 360,
  }));
  const self = { rows, image: file("lapped.img"), port: "" };
  let close: () => void;
  beforeAll(async () => {
    const board = rig({ room: { channels: CHANNELS } }, "w25q80", { blockCount: 16 });
    board.clock.wait(board.board().logger!.stop);
    const options = { platform: board.clock, zoneMs };
    const store = board.clock.wait<Store>((done) =>
      open(board.chip.connect(), { room: { channels: CHANNELS } }, options, done),
    );
    for (const { time, v, x } of rows) {
      store.stream("room").append([v, x, noise(), noise(), noise()], time);
      board.clock.advance(200);
    }
    board.clock.advance(60_000);
    board.clock.wait(store.close);
    saveImage(board.chip, self.image);
    board.reboot();
    const console = await serveConsole(board.board(), 0);
    self.port = console.address;
    close = () => (console.close(), board.board().halt());
  });
  afterAll(() => close());
  return self;
}

const by = (zone: string, every: string) => ["--summary", "--sum", "--zone", zone, "--every", every];

describe("with daily roll-ups", () => {
  const log = lapped(20 * 60_000);

  test.each([
    ["Europe/Berlin", "1d"],
    ["Asia/Kolkata", "1w"],
    ["-07:00", "1mo"],
  ] as const)("%s by %s is right where it is not marked, and counts each row once", async (zone, every) => {
    const lines = await json("query", log.image, ...by(zone, every));
    const expected = plainly(log.rows, zone, every);
    const exact = lines.filter((line) => line.exact);
    expect([exact.length > 0, exact.length < lines.length]).toEqual([true, true]);
    expect(exact).toMatchObject(
      exact.map(({ from }) => expected.find((line) => line.from.asymmetricMatch(from))),
    );
    expect(sumOf(lines.map(({ v_count }) => v_count))).toBe(log.rows.length);
    expect(sumOf(lines.map(({ v_sum }) => v_sum))).toBeCloseTo(sumOf(log.rows.map(({ v }) => v)), 2);

    const { out, err } = await varve("query", log.image, ...by(zone, every));
    expect(cells(out).map((line) => line.at(-1))).toEqual([
      "exact",
      ...lines.map((line) => (line.exact ? "1" : "0")),
    ]);
    expect(err).toContain(`${lines.length - exact.length} lines not exact`);
  });

  test("weeks and months in UTC, where its roll-ups begin, are all exact", async () => {
    for (const every of ["1w", "1mo"] as const)
      expect(await json("query", log.image, ...by("UTC", every))).toMatchObject(
        plainly(log.rows, "UTC", every),
      );
  });

  test("a board gives what its image does", async () => {
    const flags = by("Europe/Berlin", "1mo");
    expect(await varve("query", "--port", log.port, ...flags)).toEqual(
      await varve("query", log.image, ...flags),
    );
  });

  test("a day's mean of angles is given just where none of it is a roll-up", async () => {
    for (const zone of ["UTC", "Europe/Berlin"]) {
      const lines = await json("query", log.image, ...by(zone, "1d"));
      const expected = lines.map(({ from, to, resolutionMs }) => {
        const own = log.rows.filter(({ time }) => time >= Date.parse(from) && time < Date.parse(to));
        return resolutionMs ? null : expect.closeTo(direction(own.map(({ x }) => x)), 3);
      });
      expect(lines.map(({ x_mean }) => x_mean)).toEqual(expected);
      expect([expected[0], expected.at(-1) === null]).toEqual([null, false]);
    }
  });

  test("the newest so many may reach into the roll-ups", async () => {
    const lines = await json("query", log.image, ...by("Europe/Berlin", "1mo"), "--last", 11_000);
    const rows = sumOf(lines.map((line) => line.rows));
    // A day has 72.
    expect([rows >= 11_000, rows < 11_072, lines[0].exact]).toEqual([true, true, false]);
  });
});

describe.each([
  ["daily", 20 * 60_000, "-07:00", -7 * 3_600_000],
  ["hourly", 60_000, "+05:30", 5.5 * 3_600_000],
])("with %s roll-ups in the board's own zone", (_, stepMs, zone, zoneMs) => {
  const log = lapped(stepMs, zoneMs);

  test.each(["1d", "1w", "1mo"] as const)("every %s equals a plain calculation", async (every) => {
    const lines = await json("query", log.image, ...by(zone, every));
    expect(lines).toMatchObject(plainly(log.rows, zone, every));
    expect(lines[0].resolutionMs).toBeGreaterThan(0);
  });
});
