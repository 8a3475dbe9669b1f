import fc from "fast-check";
import { describe, expect, test } from "vitest";
import type { Batch } from "../../../firmware/api.ts";
import { open } from "../../../firmware/varve.ts";
import { createChip } from "../../../hal/fake/chips.ts";
import { VirtualClock } from "../../../hal/fake/clock.ts";
import { runGuest } from "../../../scripts/engine/run.ts";
import { lacksInterpreter } from "../../interpreter.ts";
import { Rig, START_MS, tinyNand } from "../log/rig.ts";

const STREAMS = { s: { channels: { a: {}, b: {} } } };

const gapMs = fc.oneof(
  { weight: 30, arbitrary: fc.constant(10) },
  { weight: 20, arbitrary: fc.double({ min: 0, max: 20, noNaN: true }) },
  { weight: 1, arbitrary: fc.constantFrom(-1, -5000, 2 ** 31 - 2, 2 ** 31 + 10, 2 ** 32 + 10) },
);
const spacing = fc.oneof(
  fc.array(gapMs, { minLength: 1, maxLength: 150, size: "max" }),
  fc.record({ rows: fc.integer({ min: 1, max: 150 }), every: fc.constantFrom(0, 10, 9.6, -3, 2 ** 32) }),
);

test("batches keep each row's time and values, however the times are spaced", () => {
  fc.assert(
    fc.property(fc.array(spacing, { maxLength: 8 }), (spacings) => {
      const rig = new Rig(tinyNand(32), STREAMS);
      const expected: number[][] = [];
      let timeMs = START_MS;
      for (const each of spacings) {
        const times = Array.isArray(each)
          ? each.map((gap) => (timeMs += gap))
          : Array.from({ length: each.rows }, (_, row) => timeMs + row * each.every);
        const a = Int16Array.from(times, () => rig.clock.random() * 60_000);
        const b = Int32Array.from(times, (_, row) => expected.length + row);
        const time = Array.isArray(each) ? { time: times } : { time: timeMs, every: each.every };
        expect(rig.store.stream("s").appendBatch({ steps: [a, b], ...time })).toBe(true);
        times.forEach((at, row) => expected.push([expected.length + 1, Math.floor(at), a[row], b[row]]));
        rig.clock.settle();
      }
      rig.cut();
      expect(rig.rows().items.map(({ seq, time, values }) => [seq, time, values.a, values.b])).toEqual(
        expected,
      );
    }),
    { seed: 1, numRuns: 100 },
  );
});

test.each([
  [{ time: [1, NaN, 3] }, "RANGE"],
  [{ time: [1, 2] }, "RANGE"],
  [{ time: [1, 2, 1e15] }, "RANGE"],
  [{ time: 1, every: 2e14 }, "RANGE"],
  [{ time: 1 }, "RANGE"],
  [{ time: null }, "BAD_ARGUMENT"],
  [{}, "BAD_ARGUMENT"],
])("a batch with %j is refused whole", (times, code) => {
  const rig = new Rig(tinyNand(32), STREAMS);
  const batch = { steps: [new Int8Array(3), new Int8Array(3)], ...times } as Batch;
  expect(() => rig.clock.wait((done) => rig.store.stream("s").appendBatch(batch, done))).toThrow(code);
  expect([rig.rows().items, rig.store.status().streams.s.dropped]).toEqual([[], 3]);
});

describe("long, evenly spaced batches", () => {
  /** Runs in Node and on Espruino. Rows of a few bytes and of none, with gaps, and with a single row between batches. */
  const PROGRAM = `function (open, flash, platform, wait) {
    var streams = { s: { channels: { a: {}, b: {}, c: {} } } }, time = ${START_MS}, seq = 0, wrong = 0;
    var store = wait((done) => open(flash, streams, { platform: platform }, done)), stream = store.stream("s");
    var value = (row, at) => row > 400 ? 7 : [row & 255, row * 31 - 9000, row % 50 ? row * 1e5 : undefined][at];
    [1, 63, 128, 1, 200, 140].forEach((count) => {
      var steps = [new Uint8Array(count), new Int16Array(count), new Int32Array(count)];
      for (var row = 0; row < count; row++)
        steps.forEach((column, at) => (column[row] = value(seq + row, at) === undefined ? -2147483648 : value(seq + row, at)));
      wait((done) => stream.appendBatch({ steps: steps, time: time + 10 * seq, every: 10 }, done, 0));
      seq += count;
    });
    seq = 0;
    wait((done) => stream.query({}, (row) => {
      var found = [row.seq, row.time, row.values.a, row.values.b, row.values.c];
      wrong += found.join() != [seq + 1, time + 10 * seq, value(seq, 0), value(seq, 1), value(seq++, 2)].join();
    }, done));
    return [seq, wrong];
  }`;

  test("come back whole", () => {
    const clock = new VirtualClock();
    const flash = createChip("w25q80", clock).connect();
    expect(new Function(`return ${PROGRAM}`)()(open, flash, clock, (start) => clock.wait(start))).toEqual([
      533, 0,
    ]);
  });

  test.skipIf(lacksInterpreter("batches on the real interpreter"))("and do so on Espruino", async () => {
    const main = `harness.result((${PROGRAM})(
      require("varve").open, require("varve-nor").connect(SPI1, D31), undefined, harness.wait))`;
    const { results } = await runGuest({
      modules: ["varve", "varve-nor", "varve-batch"],
      files: [{ name: "main", bytes: Buffer.from(main) }],
      chip: createChip("w25q80", new VirtualClock()),
    });
    expect(results).toEqual([[533, 0]]);
  });
});
