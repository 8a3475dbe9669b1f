import { expect, test } from "vitest";
import { PASS_ROWS, syntheticWeather } from "../../../scripts/bench/peers/weather.ts";
import { MicroHash } from "../../../scripts/bench/piyas/micro-hash.ts";
import { Piya } from "../../../scripts/bench/piyas/piya.ts";
import { runTrial, temperatures } from "../../../scripts/bench/piyas/trial.ts";
import { Varve } from "../../../scripts/bench/piyas/varve.ts";

test("the figures of a trial that is small enough to work out on paper", () => {
  // 340 readings in each of the seven rules, all in one day. One in four is kept, which fills one page of 85.
  const readings = Array.from({ length: 7 * 340 }, (_, i) => ({
    seconds: 1_600_041_600 + i,
    tenths: [-100, 0, 50, 120, 200, 260, 350][i % 7],
  }));
  const expected = {
    kept: 595,
    // Two for the map, and one for each rule.
    blocks: 9,
    // A page of data and one of the map for each rule. A program is 500 µs at 25 mA and 3.3 V: 41.25 µJ.
    "write.pages": 14,
    "write.energy": 0.5775,
    // Six reads find the map's last page, one takes it, and five find each rule's. A read is 15 µs and 0.99 µJ.
    "mount.pages": 42,
    "mount.time": 630,
    "mount.energy": 41.58,
    "rows.byTime.pages": 7,
    "rows.byTime.rate": 9523.81,
    "rows.byTime.energy": 6.93,
    "rows.byValue.pages": 1,
    "rows.byValue.rate": 66_666.7,
    "rows.byValue.energy": 0.99,
    "rollUps.byTime.pages": 7,
    "rollUps.byTime.excess": 0,
  };
  const figures = runTrial(new Piya(), readings, 5, 1).map(({ name, value }) => [
    name,
    Number(value.toPrecision(6)),
  ]);
  expect(Object.fromEntries(figures)).toMatchObject(expected);
});

test("all three schemes answer rightly, and each index saves reads", () => {
  const readings = temperatures(syntheticWeather(1), PASS_ROWS);
  const [varve, piya, microHash] = [new Varve(), new Piya(), new MicroHash()].map((scheme) =>
    Object.fromEntries(runTrial(scheme, readings, 8, 1).map(({ name, value }) => [name, value])),
  );
  expect(varve["rows.byTime.pages"]).toBeLessThan(piya["rows.byTime.pages"]);
  expect(varve["rows.byValue.pages"]).toBeLessThan(microHash["rows.byValue.pages"]);
  expect(microHash["rows.byTime.pages"]).toBeLessThan(4);
});
