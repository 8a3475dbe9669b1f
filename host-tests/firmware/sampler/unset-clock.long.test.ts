import { afterEach, expect, test, vi } from "vitest";
import type { Summary } from "../../../firmware/api.ts";
import { boot } from "../../../firmware/boot.ts";
import { createChip } from "../../../hal/fake/chips.ts";
import { VirtualClock } from "../../../hal/fake/clock.ts";
import { drain } from "../../../scripts/export/source.ts";
import { mountImage } from "../../../scripts/image/store-reader.ts";

afterEach(() => vi.restoreAllMocks());

const START_MS = Date.UTC(2025, 0);
const DAY_MS = 86_400_000;

/** The clock is set after so many rows, or up to twice as many. A page holds about a hundred, and the chip under 32 boots. */
function live(rowsBeforeSet: (boot: number) => number, boots: number, options = {}, blockCount = 16) {
  const said = vi.spyOn(console, "log").mockImplementation(() => {});
  const clock = new VirtualClock();
  const chip = createChip("w25q80", clock, { blockCount });
  const trueMs = () => START_MS + Math.floor(clock.uptime());
  const given: number[] = [];
  const read = () => [given.push(trueMs()) - 1, 1e9 * clock.random(), 1e9 * clock.random()];
  const program = {
    streams: { s: { every: "1s", deadline: "1m", channels: { n: {}, a: {}, b: {} }, read, ...options } },
  };
  for (let count = 0; count < boots; count++) {
    // Each boot has a day of its own, so that a summary shows a row that is in the wrong one.
    clock.advance(count * DAY_MS - clock.uptime());
    clock.setClock(0);
    const logger = boot(chip.connect(), program, clock);
    clock.advance(rowsBeforeSet(count) * (1 + clock.random()) * 1000);
    clock.setClock(trueMs());
    clock.advance(10 * clock.random() * 1000);
    if (count % 2) clock.wait(logger.stop);
    // A row that is read while a flush waits for reclaim is not confirmed by it.
    else for (let flushed = 0; flushed < (flushed = given.length);) clock.wait(logger.store!.flush);
    clock.reset();
    chip.powerOn();
  }
  expect(new Set(said.mock.calls.flat())).toEqual(new Set());
  return { given, reader: mountImage(chip.clone(new VirtualClock()), "the chip") };
}

async function expectTrueRows({ given, reader }: ReturnType<typeof live>) {
  const wrong: number[] = [];
  let rawRows = 0;
  const { rolledUp } = await drain(reader.rows("s", {}), ({ time, doubtful, values }) => {
    rawRows++;
    if (doubtful || Math.abs(time - given[values.n]) > 1) wrong.push(values.n);
  });
  expect(wrong).toEqual([]);
  expect(rawRows).toBeGreaterThan(32 * 80);
  expect(given.length).toBeGreaterThan(2 * rawRows);
  return rolledUp;
}

async function expectTrueDays({ given, reader }: ReturnType<typeof live>) {
  const summaries: Summary[] = [];
  await drain(reader.summaries("s", { every: "1d" }), (summary) => summaries.push(summary));
  expect(summaries.reduce((sum, { rows }) => sum + rows, 0)).toBe(given.length);
  const dayOf = (timeMs: number) => timeMs - (timeMs % DAY_MS);
  expect(summaries.filter(({ from, channels }) => from !== dayOf(given[channels.n.min]))).toEqual([]);
}

test.each([
  ["within a page", 40, 32],
  ["after some pages", 500, 16],
])(
  "in each of 1,000 boots from 1970, setting the clock %s gives the rows their times, on a chip that laps",
  async (_, rows, blockCount) => {
    const life = live(() => rows, 1000, {}, blockCount);
    expect((await expectTrueRows(life))!.rows).toBeGreaterThan(life.given.length / 2);
    await expectTrueDays(life);
  },
);

test("so it does where old rows are overwritten", async () => {
  expect(await expectTrueRows(live(() => 500, 200, { whenFull: "overwrite" }))).toBeUndefined();
});

test("rows that were rolled up before the clock was set keep their correction, while later ones are freed", async () => {
  const life = live((boot) => (boot ? 500 : 20_000), 100);
  await expectTrueRows(life);
  await expectTrueDays(life);
});
