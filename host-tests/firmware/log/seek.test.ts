// Finding a place in a full store costs reads that grow with the logarithm of its size.
import { expect, test } from "vitest";
import { Rig, tinyNand } from "./rig.ts";

const ROWS_IN_A_BLOCK = 150;

/** The most pages that finding one row took, in a store that has been filled past its size over many boots. */
function seekReads(blocks: number) {
  const rig = new Rig(tinyNand(blocks), { s: { channels: { a: {}, b: {}, c: {}, d: {} } } });
  const noise = () => [0, 0, 0, 0].map(() => Math.floor(rig.clock.random() * 2 ** 30));
  for (let boot = 0; boot < 12; boot++) {
    rig.fill((blocks * ROWS_IN_A_BLOCK) / 8, () => [noise()]);
    rig[boot % 2 ? "cut" : "reboot"]();
  }
  rig.clock.settle();
  const { items, rolledUp } = rig.rows();
  expect(rolledUp).toBeDefined();
  const sought = items.filter((_, at) => at % Math.floor(items.length / 20) === 0);
  const reads = sought.map((row) => {
    const found = rig.rows({ from: row.time, to: row.time + 1 });
    expect(found.items).toEqual([row]);
    return found.reads;
  });
  return Math.max(...reads, rig.rows({ last: 1 }).reads);
}

// A store's count also swings with the pages that no index covers yet, so each size has its own bound.
test("finding a time or the newest row takes at most 14 reads, and 21 among eight times the pages", () => {
  expect(seekReads(32)).toBeLessThanOrEqual(14);
  expect(seekReads(256)).toBeLessThanOrEqual(21);
});
