import fc from "fast-check";
import { expect, test } from "vitest";
import { pack, readerOf, unpack } from "../../../firmware/runtime/numbers.ts";

const hex = (text: string) => Buffer.from(text, "latin1").toString("hex");
const BASE = [5, -1, 300];

test.each([
  ["00", undefined, []],
  ["03057fac02", undefined, BASE],
  ["7e029c7f", BASE, [5, 1, 200]],
  ["7c", BASE, BASE],
])("the format's example %s", (bytes, base, list) => {
  expect(hex(pack(list, base))).toBe(bytes);
  expect(unpack({ ...readerOf(Buffer.from(bytes, "hex").toString("latin1")), list: base })).toEqual(list);
});

test("lists of any length come back whole, each relative to the one before", () => {
  const number = fc.oneof(fc.integer({ min: -65, max: 64 }), fc.integer({ min: -(2 ** 51), max: 2 ** 51 }));
  const lists = fc
    .constantFrom(0, 1, 2, 63, 64, 137)
    .chain((length) =>
      fc.array(fc.array(number, { minLength: length, maxLength: length }), { maxLength: 3 }),
    );
  fc.assert(
    fc.property(lists, lists, (first, second) => {
      const all = [...first, ...first.slice(-1), ...second];
      const reader = readerOf(all.map((list, at) => pack(Float64Array.from(list), all[at - 1])).join(""));
      expect(all.map(() => unpack(reader))).toEqual(all);
      expect(reader.at).toBe(reader.bytes.length);
    }),
    { seed: 1, numRuns: 60 },
  );
});
