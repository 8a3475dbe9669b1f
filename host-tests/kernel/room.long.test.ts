// Packing must never cost much. Without the kernel a store writes plain chunks, as format 1 does.
import { describe, expect, test } from "vitest";
import { ALIGNED_BURSTS, KINDS, roomOf } from "./room.ts";

const MOST_RATIO = 1.05;

describe.each([
  ["NAND", "w25n01gv"],
  ["NOR", "w25q80"],
])("on %s, packed rows take at most a twentieth more room than plain ones", (_, chipId) => {
  test.each(Object.keys(KINDS))("%s", (name) => {
    for (const channels of [1, 4]) {
      const [packed, plain] = [true, false].map((kernel) => roomOf(KINDS[name], chipId, channels, kernel));
      expect(packed).toBeGreaterThan(0);
      expect(packed / plain, `${channels} channels: ${packed} bytes against ${plain}`).toBeLessThanOrEqual(
        MOST_RATIO,
      );
    }
  });

  // The one known exception: a packed column needs some rows to learn that a burst has begun, and that it has ended.
  test("but bursts that line up with plain chunks take up to 15% more", () => {
    const [packed, plain] = [true, false].map((kernel) => roomOf(ALIGNED_BURSTS, chipId, 1, kernel));
    expect(packed / plain).toBeLessThanOrEqual(1.15);
  });

  test("and the two codings do differ", () => {
    expect(roomOf(KINDS.ramps, chipId, 4, true)).toBeLessThan(roomOf(KINDS.ramps, chipId, 4, false) / 2);
  });
});
