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
const BOOTS = 1000;

test("in each of 1,000 boots from 1970, setting the clock gives the rows their times, on a chip that laps", async () => {
  const said = vi.spyOn(console, "log").mockImplementation(() => {});
  const clock = new VirtualClock();
  const chip = createChip("w25q80", clock, { blockCount: 32 });
  const trueMs = () => START_MS + Math.floor(clock.uptime());
  const given: number[] = [];
  const read = () => [given.push(trueMs()) - 1, 1e9 * clock.random(), 1e9 * clock.random()];
  const program = {
    streams: { s: { every: "1m", deadline: "10m", channels: { n: {}, a: {}, b: {} }, read } },
  };
  for (let boots = 0; boots < BOOTS; boots++) {
    // Each boot has a day of its own, so that a summary shows a row that is in the wrong one.
    clock.advance(boots * DAY_MS - clock.uptime());
    clock.setClock(0);
    const logger = boot(chip.connect(), program, clock);
    clock.advance((40 + 40 * clock.random()) * 60_000);
    clock.setClock(trueMs());
    clock.advance(10 * clock.random() * 60_000);
    clock.wait(boots % 2 ? logger.stop : logger.store!.flush);
    clock.reset();
    chip.powerOn();
  }

  const reader = mountImage(chip.clone(new VirtualClock()), "the chip");
  const wrong: number[] = [];
  let rawRows = 0;
  const { rolledUp } = await drain(reader.rows("s", {}), ({ time, doubtful, values }) => {
    rawRows++;
    if (doubtful || Math.abs(time - given[values.n]) > 1) wrong.push(values.n);
  });
  expect([wrong, said.mock.calls]).toEqual([[], []]);
  expect(rolledUp!.rows).toBeGreaterThan(rawRows);
  expect(rawRows).toBeGreaterThan(32 * 80);

  const summaries: Summary[] = [];
  await drain(reader.summaries("s", { every: "1d" }), (summary) => summaries.push(summary));
  expect(summaries.reduce((sum, { rows }) => sum + rows, 0)).toBe(given.length);
  const dayOf = (timeMs: number) => timeMs - (timeMs % DAY_MS);
  expect(summaries.filter(({ from, channels }) => from !== dayOf(given[channels.n.min]))).toEqual([]);
});
