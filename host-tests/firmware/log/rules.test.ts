import { describe, expect, test } from "vitest";
import type { Rule } from "../../../firmware/api.ts";
import { seededRandom } from "../../../hal/fake/random.ts";
import { chip, Rig, tinyNand } from "./rig.ts";
import { ChainField } from "../../../firmware/format/chain.ts";
import { roomOf } from "../../../firmware/kernel/bridge/sheet.ts";

const withRules = (ranges: Rule[], medium = tinyNand(200)) =>
  new Rig(medium, { s: { channels: { v: {}, w: {} }, rules: { channel: "v", ranges } } });
const SEVEN = Array.from({ length: 7 }, (_, rule) => ({ from: 10 * rule, to: 10 * rule + 10 }));
const kept = (rig: Rig) => rig.rows().items.map((row) => row.values.v);
const heldBytes = (rig: Rig) => rig.log.buffers.map((buffer) => roomOf(buffer.page));

describe("thresholds", () => {
  test("the paper's example: of 8, 1, 2, 1, 2, 11, 12, 9 a threshold of 3 keeps 1 and 9", () => {
    const rig = withRules([{ from: 1, to: 21, threshold: 3 }]);
    rig.fill(8, (row) => [[[8, 1, 2, 1, 2, 11, 12, 9][row], row]]);
    expect(rig.rows().items.map((row) => row.values)).toEqual([
      { v: 1, w: 3 },
      { v: 9, w: 7 },
    ]);
    rig.reboot();
    expect(kept(rig)).toEqual([1, 9]);
    expect(rig.store.status().streams.s.dropped).toBe(0);
  });

  test("each rule counts for itself, and what no rule takes is all kept", () => {
    const rig = withRules([
      { from: 0, to: 10, threshold: 1 },
      { from: 10, to: 20, threshold: 2 },
    ]);
    const values = [1, 11, 20, 2, 12, undefined, 3, 13, -1, 4, 14];
    rig.fill(values.length, (row) => [[values[row], 0]]);
    expect(kept(rig)).toEqual([20, 2, undefined, 13, -1, 4]);
  });

  test("the caller of a reading that is passed over is told that all is well", () => {
    const rig = withRules([{ threshold: 3 }]);
    const told: unknown[] = [];
    expect(rig.store.stream("s").append([1, 1], (error) => told.push(error))).toBe(true);
    rig.close();
    expect(told).toEqual([null]);
  });
});

describe("chains", () => {
  test.each([1, 4096])("rows of all chains come back in write order, at pace %i", (pace) => {
    const random = seededRandom(pace);
    const values = Array.from({ length: 5000 }, () => Math.floor(random() * 80));
    const rig = withRules(SEVEN);
    rig.fill(values.length, (row) => [[values[row], row]]);
    Object.assign(rig.log, { pace, keepsPages: pace > 1 });
    expect(rig.log.buffers.filter((buffer) => buffer.chain[ChainField.Tail] > 1)).toHaveLength(8);
    expect(kept(rig)).toEqual(values);
    expect(rig.rows({ last: 50 }).items.map((row) => row.values.v)).toEqual(values.slice(-50));
  });

  test("a query by value reads nothing of a chain whose rule excludes it", () => {
    const rig = withRules([{ to: 38 }, { from: 38 }]);
    rig.fill(20_000, (row) => [[row % 1000 ? row % 38 : 40, row]]);
    rig.reboot();
    const { items, reads } = rig.rows({ where: [["v", ">=", 38]] });
    expect([items.length, reads]).toEqual([20, 1]);
  });

  test("rows from before the rules changed are still found", () => {
    const rig = withRules([{ to: 10 }, { from: 10 }]);
    rig.fill(1000, () => [[50, 0]]);
    rig.streams.s.rules!.ranges = [{ from: 10 }, { to: 10 }];
    rig.reboot();
    rig.fill(1000, (row) => [[row % 2 ? 50 : 5, 0]]);
    rig.reboot();
    expect(rig.rows({ where: [["v", "=", 50]] }).items).toHaveLength(1500);
    expect(rig.rows({ where: [["v", "=", 5]] }).items).toHaveLength(500);
  });
});

describe("buffers", () => {
  test("a rule has a small one at first, which grows in steps", () => {
    const rig = withRules(SEVEN);
    const [small] = heldBytes(rig);
    expect(small).toBeLessThan(128);
    const sizes = new Set<number>();
    for (let row = 0; row < 90; row++) {
      rig.fill(1, () => [[25, row % 2 ? 1e9 : -1e9]]);
      sizes.add(heldBytes(rig)[3]);
    }
    expect([...sizes]).toEqual([96, 288, 416]);
    expect(heldBytes(rig).filter((bytes) => bytes > small)).toHaveLength(1);
  });

  test("seven busy rules share a pool of about a page and a half", () => {
    const random = seededRandom(1);
    const rig = withRules(SEVEN, chip("w25n01gv"));
    let mostBytes = 0;
    rig.fill(20_000, (row) => {
      mostBytes = Math.max(
        mostBytes,
        heldBytes(rig).reduce((sum, bytes) => sum + bytes),
      );
      return [[Math.floor(random() * 70), row]];
    });
    expect(mostBytes).toBeGreaterThan(1.25 * 2048);
    expect(mostBytes).toBeLessThan(1.75 * 2048);
    expect(rig.rows().items.map((row) => row.values.w)).toEqual([...Array(20_000).keys()]);
  });
});
