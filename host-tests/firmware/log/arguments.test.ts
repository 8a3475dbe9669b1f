// Wrong calls get one clear error, and change nothing.
import { describe, expect, test } from "vitest";
import { open } from "../../../firmware/varve.ts";
import { VirtualClock } from "../../../hal/fake/clock.ts";
import { CountingFlash } from "../../../scripts/bench/piyas/counting-flash.ts";
import { Rig, START_MS, tinyNand } from "./rig.ts";

const channels = { v: { step: 0.1 }, w: {} };
const rules = (...ranges: unknown[]) => ({ channels, rules: { channel: "v", ranges } });
const fresh = () => new Rig(tinyNand(32), { s: { channels } });
const codeOf = (call: () => unknown) => {
  try {
    call();
  } catch (error) {
    return (error as { code?: string }).code ?? String(error);
  }
};

describe("open refuses, and writes nothing:", () => {
  test.each<[string, unknown, object?]>([
    ["no options", undefined],
    ["no channels", {}],
    ["channels and bytes", { channels, bytes: true }],
    ["too many channels", { channels: Object.fromEntries([..."abcdefghi"].map((name) => [name, {}])) }],
    ["a step of 0", { channels: { v: { step: 0 } } }],
    ["a step that is NaN", { channels: { v: { step: NaN } } }],
    ["a separator in a name", { channels: { "a\x1fb": {} } }],
    ["a name that is not bytes", { channels: { "\u6e29": {} } }],
    ["a number among the names, which JavaScript moves first", { channels: { v: {}, 2: {} } }],
    ["a deadline without a unit", { channels, deadline: "10" }],
    ["a negative deadline", { channels, deadline: -1 }],
    ["an unknown whenFull", { channels, whenFull: "wrap" }],
    ["roll-ups of bytes", { bytes: true, whenFull: "roll-up" }],
    ["a keep of 0", { channels, keep: 0 }],
    ["a keep in an unknown unit", { channels, keep: "3 months" }],
    ["rules on an unknown channel", { channels, rules: { channel: "x", ranges: [{}] } }],
    ["rules without ranges", { channels, rules: { channel: "v" } }],
    ["an empty range", rules({ from: 5, to: 5 })],
    ["an edge that is no number", rules({ from: "low" })],
    ["ranges that overlap", rules({ to: 6 }, { from: 5 })],
    ["a negative threshold", rules({ threshold: -1 })],
    ["a queue under a page", { channels }, { queueBytes: 100 }],
  ])("%s", (_, s, options) => {
    const clock = new VirtualClock();
    const flash = new CountingFlash(clock, 512, 8, 32);
    const opening = () =>
      clock.wait((done) => open(flash, { s } as never, { platform: clock, ...options }, done as never));
    expect(codeOf(opening)).toBe("BAD_ARGUMENT");
    expect(flash.counters).toMatchObject({ programs: 0, erases: 0 });
  });
});

function expectRefused(call: (rig: Rig, done: (error: unknown) => void) => boolean, code: string) {
  const rig = fresh();
  const told: unknown[] = [];
  rig.fill(1, () => [[1, 1]]);
  expect(call(rig, (error) => told.push(error))).toBe(false);
  rig.fill(1, () => [[2, 2]]);
  rig.reboot();
  expect(told).toMatchObject([{ code }]);
  expect(rig.rows().items.map((row) => [row.seq, row.values.v])).toEqual([
    [1, 1],
    [2, 2],
  ]);
}

describe("append refuses", () => {
  test.each<[string, unknown, unknown, string]>([
    ["no values", undefined, START_MS, "BAD_ARGUMENT"],
    ["a bare number", 5, START_MS, "BAD_ARGUMENT"],
    ["values by name", { v: 1, w: 2 }, START_MS, "BAD_ARGUMENT"],
    ["too few values", [1], START_MS, "BAD_ARGUMENT"],
    ["too many values", [1, 2, 3], START_MS, "BAD_ARGUMENT"],
    ["a word", ["warm", 1], START_MS, "RANGE"],
    ["infinity", [Infinity, 1], START_MS, "RANGE"],
    ["one step too many", [0, 2 ** 31], START_MS, "RANGE"],
    ["one step too few", [0, -(2 ** 31)], START_MS, "RANGE"],
    ["a time that is NaN", [1, 1], NaN, "RANGE"],
    ["a time in microseconds", [1, 1], START_MS * 1000, "RANGE"],
  ])("%s", (_, values, time, code) => {
    expectRefused((rig, done) => rig.store.stream("s").append(values as never, time as never, done), code);
  });

  test("after close; and without a callback a run of refusals is reported once, and all are counted", () => {
    const rig = fresh();
    const stream = rig.store.stream("s");
    for (let left = 5; left--;) stream.append([1]);
    rig.close();
    stream.append([1, 1]);
    expect(rig.errors.map((error) => error.code)).toEqual(["BAD_ARGUMENT", "READ_ONLY"]);
    rig.open();
    expect(rig.store.status().streams.s).toMatchObject({ seq: 1, dropped: 5 });
  });
});

describe("appendBatch refuses all of", () => {
  const pair = new Int16Array(2);
  const batch = { steps: [pair, pair], time: START_MS, every: 1 };
  test.each<[string, unknown, string]>([
    ["nothing", undefined, "BAD_ARGUMENT"],
    ["too few columns", { ...batch, steps: [pair] }, "BAD_ARGUMENT"],
    ["columns of two lengths", { ...batch, steps: [pair, new Int16Array(3)] }, "BAD_ARGUMENT"],
    ["a plain array", { ...batch, steps: [pair, [1, 2]] }, "BAD_ARGUMENT"],
    ["floats", { ...batch, steps: [pair, new Float32Array(2)] }, "BAD_ARGUMENT"],
    ["unsigned words", { ...batch, steps: [pair, new Uint32Array(2)] }, "BAD_ARGUMENT"],
    ["no time", { steps: batch.steps }, "BAD_ARGUMENT"],
    ["more than the queue holds", { ...batch, steps: Array(2).fill(new Int32Array(600)) }, "BAD_ARGUMENT"],
    ["a first time with no spacing", { ...batch, every: undefined }, "RANGE"],
    ["too few times", { ...batch, time: [START_MS] }, "RANGE"],
    ["a last time past 9999", { ...batch, every: 1e15 }, "RANGE"],
  ])("%s", (_, given, code) => {
    expectRefused((rig, done) => rig.store.stream("s").appendBatch(given as never, done), code);
  });
});

describe("a query throws, and does not hold up reclaim, for", () => {
  const wrong: [string, object][] = [
    ["a time in words", { from: "yesterday" }],
    ["an end that is NaN", { to: NaN }],
    ["a negative last", { last: -1 }],
    ["a fractional last", { last: 1.5 }],
    ["an unknown channel", { where: [["x", ">", 1]] }],
    ["an unknown comparison", { where: [["v", "!=", 1]] }],
    ["a condition without a value", { where: [["v", ">"]] }],
    ["a comparison with null", { where: [["v", "=", null]] }],
    ["a condition that is not in a list", { where: ["v", ">", 1] }],
    ["conditions as text", { where: "v>1" }],
  ];
  const wrongIntervals: [string, object][] = [0, 0.5, -1, "5", "1 week"].map((every) => [
    `every ${every}`,
    { every },
  ]);

  test.each([...wrong, ...wrongIntervals])("%s", (_, options) => {
    const rig = fresh();
    if (!("every" in options)) expect(codeOf(() => rig.rows(options))).toBe("BAD_ARGUMENT");
    expect(codeOf(() => rig.summaries(options))).toBe("BAD_ARGUMENT");
    expect(rig.log.readers).toBe(0);
  });

  test("an unknown stream", () => {
    expect(codeOf(() => fresh().rows({}, "t"))).toBe("BAD_ARGUMENT");
  });
});

test("a deadline counts when it follows the callback, and no time is given", () => {
  const rig = fresh();
  const outcomes: unknown[] = [];
  rig.store.stream("s").append([1, 2], (error) => outcomes.push(error), 0);
  rig.clock.settle();
  expect(outcomes).toEqual([null]);
});
