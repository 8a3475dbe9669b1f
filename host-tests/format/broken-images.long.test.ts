// Whatever is done to an image, the commands end in a clear message, and print no row that was not logged.
import { readFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { noise } from "../hal/rig.ts";
import { scratch, varve } from "../scripts/cli/varve.ts";
import { fixtureNames, loadFixture } from "./fixtures.ts";
import { Body } from "./page-reader.ts";

const REFUSAL = /truncated|is blank|not a Varve image|damaged/i;
const file = scratch();

const keyOf = (time: number, values: Record<string, unknown>) =>
  [time, ...["temp", "light", "pulses", "wind"].map((name) => values[name])].join();

describe.each(fixtureNames())("%s", (name) => {
  const { image, expected } = loadFixture(name);
  const { stride } = expected;
  const written = Array.from({ length: Math.ceil(image.length / stride) }, (_, page) => page * stride).filter(
    (offset) => image[offset] % 255,
  );
  const place = fc.tuple(fc.constantFrom(...written), fc.nat(stride - 1)).map(([page, byte]) => page + byte);
  const isMap = (offset: number) =>
    new Body(image.subarray(offset + (image[offset] < 128 ? 1 : 2))).list()[4] === -1;
  const mapEnd = written.filter(isMap).at(-1)! + stride;
  const { room } = expected.rows;
  const datedKeys = (rows: typeof room) =>
    rows.flatMap(({ time, values }) => (time < Date.UTC(2004, 0) ? [] : keyOf(time, values)));
  const dated = datedKeys(room);
  const logged = new Set(dated);

  async function expectClearEnd(bytes: Buffer) {
    const path = file("broken.img", bytes);
    const checked = await varve("check", path);
    const queried = await varve(
      "query",
      path,
      "--stream",
      "room",
      "--format",
      "jsonl",
      "--from",
      "2004-01-01",
    );
    for (const { status, err } of [checked, queried]) {
      if (status) expect([status, err]).toEqual([1, expect.stringMatching(REFUSAL)]);
    }
    const rows = queried.out
      .split("\n")
      .slice(0, -1)
      .map((line) => JSON.parse(line));
    const keys = rows.map((row) => keyOf(Date.parse(row.time), row));
    expect(keys.filter((key) => !logged.has(key))).toEqual([]);
    expect(new Set(keys).size).toBe(keys.length);
    expect(readFileSync(path).equals(bytes)).toBe(true);
    const raw = datedKeys(room.slice(expected.rolledUp));
    return { complains: !!checked.status, missing: raw.length - keys.length, keys };
  }

  test("cut short anywhere, it is called so, or is an earlier state of the store", () =>
    fc.assert(
      fc.asyncProperty(place, async (end) => {
        const { complains, missing, keys } = await expectClearEnd(image.subarray(0, end));
        if (complains) return;
        // A file that ends among the maps can be just what an earlier dump was. Then it has no gap.
        const start = dated.indexOf(keys[0]);
        if (end < mapEnd) expect(keys).toEqual(dated.slice(start, start + keys.length));
        else expect(missing).toBeLessThanOrEqual(4);
      }),
      { seed: 1, numRuns: 8, endOnFailure: true },
    ));

  test("with noise in any places, it gives no wrong row", () =>
    fc.assert(
      fc.asyncProperty(fc.array(fc.tuple(place, fc.constantFrom(1, 100, 5000))), async (blots) => {
        const bytes = Buffer.from(image);
        for (const [at, length] of blots) if (at < bytes.length) bytes.write(noise(length, at), at, "latin1");
        await expectClearEnd(bytes);
      }),
      { seed: 1, numRuns: 8, endOnFailure: true },
    ));
});
