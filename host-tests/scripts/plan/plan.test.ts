import { expect, test } from "vitest";
import { boardFile } from "../cli/samples.ts";
import { json, output, scratch, varve } from "../cli/varve.ts";

const file = scratch();
const DAY_MS = 86_400_000;

/** Noise of four bytes a channel fills a chip in few rows. */
const noisy = (deadline: string) => `
  s: { every: "1s", channels: { a: {}, b: {}, c: {}, d: {} }, read: () => [0, 0, 0, 0], deadline: "${deadline}",
       synthetic: (_, random) => [1, 2, 3, 4].map(() => 1e6 * random()) }`;

test.each([
  { chip: "w25q80", blockCount: 32, eraseBytes: 4096, deadline: "10s" },
  { chip: "w25n01gv", blockCount: 24, eraseBytes: 131_072, deadline: "1m" },
])(
  "a full $chip with the deadline $deadline is within a tenth of its forecast",
  async ({ chip, blockCount, eraseBytes, deadline }) => {
    const board = file("board.ts", boardFile(chip, noisy(deadline), { blockCount }));
    const image = file("full.img");
    const forecast = await json("plan", "--board", board, "--battery", 200, "--cycles", 500);
    const lapDays = forecast.rawDays.s;
    const sim = (days: number) =>
      json("sim", "--board", board, "--image", image, "--for", `${days.toFixed(6)}d`);
    await sim(1.2 * lapDays);
    const { flash, chargeMah, durationMs } = await sim(lapDays);
    const { streams } = await json("check", image);
    const days = durationMs / DAY_MS;
    expect(streams[0].rolledUp).toBeGreaterThan(0);
    const ratios = {
      rawDays: lapDays / (streams[0].rows / 86_400),
      erases: (forecast.erasesPerDay * forecast.blockBytes) / ((flash.erases * eraseBytes) / days),
      current: forecast.averageMicroamps / ((1000 * chargeMah) / (24 * days)),
      // The shares of the battery and of the chip's erases that the simulated days used up.
      battery: ((forecast.batteryPercentPerYear / 100) * (days / 365)) / (chargeMah / 200),
      chipLife:
        days /
        365 /
        forecast.chipYears /
        ((flash.erases * eraseBytes) / (500 * blockCount * forecast.blockBytes)),
    };
    expect(Object.entries(ratios).filter(([, ratio]) => !(Math.abs(ratio - 1) <= 0.1))).toEqual([]);
  },
);

test("a stream with keep holds its rows as long as forecast, and at the cost", async () => {
  const [keepSeconds, passSeconds] = [600, 75];
  const stream = noisy("none").replace("deadline", `keep: "${keepSeconds}s", deadline`);
  const board = file("board.ts", boardFile("w25q80", stream, { blockCount: 64 }));
  const forecast = await json("plan", "--board", board);
  const sim = (image: string, seconds: number) =>
    json("sim", "--board", board, "--image", image, "--for", `${Math.round(seconds)}s`);

  // The rows held rise and fall with each pass of expiry, so they are counted at even steps, each in another pass.
  const phases = Array.from({ length: 8 }, (_, at) => at + (at + 0.5) / 8);
  const images = phases.map((phase) => file(`keep-${phase}.img`));
  let rows = 0;
  for (const [at, image] of images.entries()) {
    await sim(image, 2 * keepSeconds + phases[at] * passSeconds);
    rows += (await json("check", image)).streams[0].rows / phases.length;
  }
  expect(Math.abs((forecast.rawDays.s * 86_400) / rows - 1)).toBeLessThanOrEqual(0.02);

  await sim(images[0], 10_000);
  const { flash, chargeMah, durationMs } = await sim(images[0], 40_000);
  const days = durationMs / DAY_MS;
  for (const ratio of [
    (forecast.erasesPerDay * forecast.blockBytes) / ((flash.erases * 4096) / days),
    forecast.averageMicroamps / ((1000 * chargeMah) / (24 * days)),
  ]) {
    expect(Math.abs(ratio - 1)).toBeLessThanOrEqual(0.1);
  }
});

test("a fast stream gives way to a slow one, as forecast", async () => {
  const slow = noisy("none").replace("s:", "slow:").replace('"1s"', '"2s"');
  const board = file("board.ts", boardFile("w25q80", `${noisy("none")}, ${slow}`, { blockCount: 48 }));
  const image = file("shared.img");
  const { rawDays, firstRawDays } = await json("plan", "--board", board);
  const after = async (days: number) => {
    await output("sim", "--board", board, "--image", image, "--for", `${days.toFixed(6)}d`);
    return (await json("check", image)).streams;
  };
  expect((await after(0.9 * firstRawDays.s))[0].rolledUp).toBe(0);
  expect((await after(0.25 * firstRawDays.s))[0].rolledUp).toBeGreaterThan(0);
  const [{ rows: fastRows }, { rows: slowRows }] = await after(1.5 * firstRawDays.s);
  for (const ratio of [(rawDays.s * 86_400) / fastRows, (rawDays.slow * 43_200) / slowRows]) {
    expect(Math.abs(ratio - 1)).toBeLessThanOrEqual(0.1);
  }
});

test("it compares longer deadlines, and scales to the battery and the chip's endurance", async () => {
  const board = file("board.ts", boardFile("w25q80", noisy("10s"), { blockCount: 64 }));
  const plan = await json("plan", "--board", board, "--battery", 1000, "--cycles", 500);
  expect([plan, ...plan.longerDeadlines].map(({ deadlineMs }) => deadlineMs)).toEqual([
    10_000,
    60_000,
    600_000,
    null,
  ]);
  expect(plan.longerDeadlines[2].erasesPerDay).toBeLessThan(plan.erasesPerDay / 1.5);
  expect(plan.batteryPercentPerYear).toBeCloseTo((plan.averageMicroamps * 8766) / 10_000);
  expect(plan.chipYears * 365.25 * plan.erasesPerDay).toBeCloseTo(500 * 64);
});

test("it says when the chip cannot keep up", async () => {
  const board = file(
    "board.ts",
    boardFile("w25q80", noisy("3ms").replace('"1s"', '"5ms"'), { blockCount: 64 }),
  );
  expect(await output("plan", "--board", board)).toMatch(/Keeps up +NO/);
});

test.each([
  [["--chip", "w99"], /"w99"/],
  [["--card", "8"], /--chip sd/],
])("%j is refused", async (flags, message) => {
  const result = await varve("plan", "--board", "puckjs", ...flags);
  expect(result).toEqual({ status: 2, out: "", err: expect.stringMatching(message) });
});

test("a board that samples nothing is told what its file lacks", async () => {
  const board = file("board.ts", boardFile("w25q80", "door: { channels: { open: {} } }"));
  const result = await varve("plan", "--board", board);
  expect(result).toEqual({ status: 2, out: "", err: expect.stringContaining('Give one "every" and "read"') });
});
