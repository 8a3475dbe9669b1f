import { describe, expect, test } from "vitest";
import type { StreamOptions } from "../../../firmware/api.ts";
import type { Chip } from "../../../hal/fake/chips.ts";
import { chip, Rig } from "../log/rig.ts";
import { noise, Requests, slowCard } from "./requests.ts";

const counts = (rig: Rig, name = "s") => {
  const { dropped, late } = rig.store.status().streams[name];
  return { dropped, late };
};

/** Numbered rows of 16 bytes, or requests of 64. Returns the numbers of those that `append` took. */
function offer(rig: Rig, count: number, everyMs: number, requests?: Requests, name = "s") {
  const stream = rig.store.stream(name);
  const taken: number[] = [];
  for (let number = 0; number < count; number++) {
    const request = rig.streams[name].bytes
      ? [number >> 8, number & 255, ...noise(rig.clock, 62)]
      : [number, ...[1, 2, 3].map(() => Math.floor(rig.clock.random() * 1e9))];
    if (stream.append(request, undefined, requests?.next())) taken.push(number);
    rig.clock.advance(everyMs);
  }
  rig.clock.settle();
  return taken;
}

const stored = (rig: Rig) =>
  rig.rows().items.map(({ values, bytes }) => (bytes ? bytes[0] * 256 + bytes[1] : values.number));

const ROWS: StreamOptions = { channels: { number: {}, a: {}, b: {}, c: {} } };
const KINDS = { rows: ROWS, bytes: { bytes: true } };

test("rows at 200 Hz queue through 500 ms stalls, and none is lost", () => {
  const rig = new Rig(chip("sd", { blockCount: 16, stallEvery: 23 }), { s: { ...ROWS, deadline: "2s" } });
  expect(offer(rig, 5000, 5)).toHaveLength(5000);
  expect(rig.chip.counters.programs).toBeGreaterThan(5 * 23);
  rig.restart();
  expect(stored(rig)).toEqual(Array.from({ length: 5000 }, (_, number) => number));
  expect(counts(rig)).toEqual({ dropped: 0, late: 0 });
});

describe.each(Object.entries(KINDS))("of %s", (_, kind) => {
  test("what overruns the queue is refused, reported, and counted on the chip; the rest is kept", () => {
    const rig = new Rig(slowCard(40), { s: { ...kind, deadline: "2s" }, other: kind });
    const taken = offer(rig, 3000, 1);
    const runs = taken.filter((number, at) => number !== (taken[at + 1] ?? 3000) - 1).length;
    expect(runs).toBeGreaterThan(1);
    expect(rig.errors.map(({ code }) => code)).toEqual(Array(runs).fill("QUEUE_FULL"));
    rig.restart();
    expect(stored(rig)).toEqual(taken);
    expect([counts(rig).dropped, counts(rig, "other").dropped]).toEqual([3000 - taken.length, 0]);
  });

  test("RAM stays bounded while the chip is stuck, and all that was taken is written afterwards", () => {
    const rig = new Rig(slowCard(), { s: { ...kind, deadline: 70 } }, 4096, { queueBytes: 2048 });
    const stream = rig.store.stream("s");
    const requests = new Requests(rig.clock);
    rig.clock.settle();
    (rig.chip as Chip).stuckBusy = true;
    let taken = 0;
    for (let number = 0; number < 3000; number++) {
      const row = [0, 0, 0, 0].map(() => Math.floor(rig.clock.random() * 256));
      if (stream.append(row, undefined, number % 2 ? requests.next() : undefined)) taken++;
      rig.clock.advance(1);
      expect(rig.log.queuedBytes).toBeLessThanOrEqual(2048 + 512);
    }
    expect(Math.max(...rig.log.streams.map(({ waiters }) => waiters.length))).toBeLessThanOrEqual(2048 / 64);
    (rig.chip as Chip).stuckBusy = false;
    rig.clock.settle();
    expect(requests.pending).toBe(0);
    rig.restart();
    expect([stored(rig).length, counts(rig).dropped]).toEqual([taken, 3000 - taken]);
  });

  test("by default a late request is written, and each miss is counted on the chip", () => {
    const rig = new Rig(slowCard(60), { s: { ...kind, deadline: 70 } });
    const requests = new Requests(rig.clock);
    const taken = offer(rig, 1000, 20, requests);
    expect(requests.lateFor(70)).toBeGreaterThan(20);
    rig.restart();
    expect([taken.length, stored(rig)]).toEqual([1000, taken]);
    expect(counts(rig)).toEqual({ dropped: 0, late: requests.lateFor(70) });
  });

  test("without callbacks, misses are counted to within a tenth", () => {
    const run = (hasCallbacks: boolean) => {
      const rig = new Rig(slowCard(60), { s: { ...kind, deadline: 70 } });
      const requests = new Requests(rig.clock);
      offer(rig, 1000, 20, hasCallbacks ? requests : undefined);
      return hasCallbacks ? requests.lateFor(70) : counts(rig).late;
    };
    expect(Math.abs(run(false) / run(true) - 1)).toBeLessThan(0.1);
  });

  test("dropLate refuses what cannot be on time, for its own stream alone, and never an alarm", () => {
    const rig = new Rig(slowCard(), { s: { ...kind, deadline: 70, dropLate: true }, other: { bytes: true } });
    const [stream, other] = ["s", "other"].map((name) => rig.store.stream(name));
    const requests = new Requests(rig.clock);
    expect(offer(rig, 20, 20)).toHaveLength(20);
    const { late } = counts(rig);
    expect(stream.append([0, 0, 0, 0], undefined, requests.next(), 5)).toBe(false);
    expect(other.append([1], undefined, requests.next(), 5)).toBe(true);
    expect(stream.append([0, 0, 0, 0], undefined, requests.next(), 0)).toBe(true);
    rig.clock.settle();
    expect(requests.refusals).toEqual(["LATE"]);
    rig.restart();
    expect([counts(rig), counts(rig, "other")]).toEqual([
      { dropped: 1, late },
      { dropped: 0, late: 1 },
    ]);
  });
});

test("with more than the card can take, dropLate keeps most of what it writes on time", () => {
  const onTime = (dropLate: boolean) => {
    const rig = new Rig(slowCard(), { s: { bytes: true, deadline: 70, dropLate } });
    const requests = new Requests(rig.clock);
    offer(rig, 2000, 1, requests);
    expect(new Set(requests.refusals)).toEqual(new Set([dropLate ? "LATE" : "QUEUE_FULL"]));
    return 1 - requests.lateFor(70) / requests.waitsMs.length;
  };
  expect(onTime(false)).toBeLessThan(0.2);
  expect(onTime(true)).toBeGreaterThan(0.9);
});

test("dropLate counts the pages of the request itself", () => {
  const rig = new Rig(slowCard(), { s: { bytes: true, deadline: 70, dropLate: true } });
  offer(rig, 20, 20);
  expect([4000, 1000].map((length) => rig.store.stream("s").append(noise(rig.clock, length)))).toEqual([
    false,
    true,
  ]);
});

test("a stream that drops takes requests again once the card has recovered", () => {
  const rig = new Rig(slowCard(), { s: { bytes: true, deadline: 70, dropLate: true } });
  const timings = (rig.chip as Chip).options.timings!;
  timings.programMs = 200;
  expect(offer(rig, 200, 100).slice(-1)[0]).toBeLessThan(100);
  timings.programMs = 10;
  expect(offer(rig, 1000, 100).filter((number) => number >= 900)).toHaveLength(100);
});
