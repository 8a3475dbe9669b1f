import fc from "fast-check";
import { expect, test } from "vitest";
import { dispatch, inBackground, type Job, wake } from "../../../firmware/queue/queue.ts";
import { VirtualClock } from "../../../hal/fake/clock.ts";

/** The queue alone, over a medium that takes whatever time the test says. */
class Bench {
  readonly clock = new VirtualClock();
  readonly started: [what: string, atMs: number][] = [];
  writeMs = 10;
  /** Writes that need no deadline to be worth making. */
  fullPages = 0;

  readonly queue = {
    platform: this.clock,
    streams: [],
    jobs: [],
    writeMs: 0,
    stallMs: 0,
    passed: 0,
    onWake: () =>
      dispatch(this.queue, (_, top, slackMs) => {
        if (slackMs < 1) return this.job(top.name, this.writeMs, 1, () => (top.dueMs = Infinity));
        if (this.fullPages) return this.job("page", this.writeMs, 1, () => this.fullPages--);
      }),
  };

  job(what: string, tookMs: number, pages = 0, effect?: () => void): Job {
    return (release) => {
      this.started.push([what, this.clock.uptime()]);
      this.clock.later(() => {
        effect?.();
        wake(this.queue);
        release(pages);
      }, tookMs);
    };
  }

  request(name: string, allowedMs: number) {
    this.queue.streams.push({ name, allowedMs, dueMs: this.clock.uptime() + allowedMs });
    wake(this.queue);
  }

  write(pages: number, writeMs: number) {
    Object.assign(this, { fullPages: pages, writeMs });
    wake(this.queue);
    this.clock.settle();
  }

  /** How long before its deadline a lone request's write starts. */
  leadMs(allowedMs: number) {
    const dueMs = this.clock.uptime() + allowedMs;
    this.request("probe", allowedMs);
    this.clock.settle();
    return dueMs - this.started.at(-1)![1];
  }

  get order() {
    return this.started.map(([what]) => what);
  }
}

test("groups are served by earliest deadline, in whatever order they came", () => {
  const deadlines = fc.uniqueArray(fc.integer({ min: 1, max: 200 }), { maxLength: 20 });
  fc.assert(
    fc.property(deadlines, (seconds) => {
      const bench = new Bench();
      for (const each of seconds) bench.request(`${each}`, each * 1000);
      bench.clock.settle();
      expect(bench.order.map(Number)).toEqual([...seconds].sort((first, second) => first - second));
      for (const [what, atMs] of bench.started) expect(atMs + 10).toBeLessThanOrEqual(Number(what) * 1000);
    }),
    { seed: 1, numRuns: 50 },
  );
});

test.each([0.5, 11, 80])(
  "it learns that a write takes %d ms, and waits as long as that allows",
  (writeMs) => {
    const bench = new Bench();
    bench.write(30, writeMs);
    expect(bench.queue.writeMs).toBeCloseTo(writeMs);
    const leadMs = bench.leadMs(1000);
    expect(leadMs).toBeGreaterThan(writeMs);
    expect(leadMs).toBeLessThan(2 * writeMs + 1.1);
  },
);

test("it follows a medium that slows down or speeds up", () => {
  const bench = new Bench();
  for (const writeMs of [2, 40, 5]) {
    bench.write(80, writeMs);
    expect(bench.queue.writeMs).toBeCloseTo(writeMs, 1);
  }
});

test("one stall moves long deadlines' writes ahead, but not those that could not survive another", () => {
  const bench = new Bench();
  bench.write(30, 10);
  bench.write(1, 500);
  bench.writeMs = 10;
  expect(bench.queue.writeMs).toBeLessThan(13);
  expect(bench.leadMs(2000)).toBeGreaterThan(500);
  expect(bench.leadMs(70)).toBeLessThan(30);

  bench.write(30_000, 10);
  expect(bench.leadMs(2000)).toBeLessThan(50);
});

test("a chore starts only if the earliest deadline has slack for the longest job seen", () => {
  const firstAfter = (waitedMs: number) => {
    const bench = new Bench();
    bench.write(5, 10);
    inBackground(bench.queue, bench.job("erase", 150));
    bench.clock.settle();
    const dueMs = bench.clock.uptime() + 1000;
    bench.request("row", 1000);
    bench.clock.advance(waitedMs);
    inBackground(bench.queue, bench.job("erase", 150));
    bench.clock.settle();
    expect(bench.started.find(([what]) => what === "row")![1] + 10).toBeLessThanOrEqual(dueMs);
    return bench.order[6];
  };
  const firsts = Array.from({ length: 100 }, (_, step) => firstAfter(10 * step));
  expect(firsts.slice(0, 75)).toEqual(Array(75).fill("erase"));
  expect(firsts.slice(85)).toEqual(Array(15).fill("row"));
});

test("a medium that is never idle still gives a chore its turn", () => {
  const bench = new Bench();
  inBackground(bench.queue, bench.job("reclaim", 10));
  bench.write(100, 10);
  expect(bench.order.indexOf("reclaim")).toBe(12);
  expect(bench.order).toHaveLength(101);
});
