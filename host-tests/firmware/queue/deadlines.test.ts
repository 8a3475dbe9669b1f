import { describe, expect, test } from "vitest";
import type { StreamOptions } from "../../../firmware/api.ts";
import { costOf } from "../../../scripts/bench/piyas/rig.ts";
import { chip, Rig } from "../log/rig.ts";
import { noise, Requests, slowCard } from "./requests.ts";
import { ChainField } from "../../../firmware/format/chain.ts";

const MEDIA = {
  nand: chip("w25n01gv", { blockCount: 16 }),
  nor: chip("w25q80"),
  sd: chip("sd", { blockCount: 16 }),
};
const rows = (deadline?: string | number): StreamOptions => ({ channels: { v: {} }, deadline });
const values = (rig: Rig, name: string) => rig.rows({}, name).items.map((row) => row.values.v);

describe.each(Object.entries(MEDIA))("on %s", (_, medium) => {
  test("each stream's rows are safe by its own deadline, and not written long before", () => {
    const rig = new Rig(medium, { soon: rows("5s"), later: rows("1m"), never: rows() });
    rig.clock.settle();
    const survivors = (name: string, afterMs: number) => {
      const before = values(rig, name).length;
      rig.store.stream(name).append([1]);
      rig.clock.advance(afterMs);
      rig.restart();
      return values(rig, name).length - before;
    };
    expect([survivors("soon", 4000), survivors("soon", 5000)]).toEqual([0, 1]);
    expect([survivors("later", 59_000), survivors("later", 60_000)]).toEqual([0, 1]);
    expect(survivors("never", 3_600_000)).toBe(0);
  });

  test("an alarm is safe at once, with the rows before it, and later rows keep the stream's deadline", () => {
    const rig = new Rig(medium, { s: rows("1h") });
    const stream = rig.store.stream("s");
    rig.clock.settle();
    const startMs = rig.clock.uptime();
    stream.append([1]);
    rig.clock.wait((done) => stream.append([2], undefined, done, 0));
    expect(rig.clock.uptime() - startMs).toBeLessThan(200);
    stream.append([3]);
    rig.clock.advance(60_000);
    rig.restart();
    expect(values(rig, "s")).toEqual([1, 2]);
    expect(rig.store.status().streams.s.late).toBe(0);
  });

  test("a flush costs the same however much has been logged, and copies nothing", () => {
    const rig = new Rig(medium, { s: rows() });
    const costs = Array.from({ length: 300 }, () => {
      rig.fill(10, () => [[Math.floor(rig.clock.random() * 1e9)]]);
      const cost = costOf(rig.chip, () => rig.clock.wait((done) => rig.store.flush(done)));
      rig.clock.settle();
      return cost;
    });
    // A card counts sectors, and NOR its 256-byte pages.
    const pages = costs.map(({ bytesProgrammed }) => Math.ceil(bytesProgrammed / rig.chip.pageBytes));
    expect(pages.filter((count) => count <= 2).length).toBeGreaterThan(0.9 * costs.length);
    // The others start the journal afresh, and write the map twice.
    expect(Math.max(...pages)).toBeLessThanOrEqual(6);
    // NOR's driver checks what it wrote. All else that is read is the erase counts of spare blocks.
    expect(costs.filter(({ bytesRead }) => bytesRead < 512).length).toBeGreaterThan(0.9 * costs.length);
    expect(Math.max(...costs.map(({ bytesRead }) => bytesRead))).toBeLessThanOrEqual(3 * rig.chip.pageBytes);
  });

  test("no timer runs once the last deadline has been met", () => {
    const rig = new Rig(medium, { s: rows("2s"), raw: { bytes: true, deadline: "2s" } });
    rig.store.stream("s").append([1]);
    rig.store.stream("raw").append([1]);
    rig.clock.advance(3000);
    expect(rig.clock.pendingTimers).toBe(0);
  });
});

test.each([
  ["rows", rows(200)],
  ["bytes", { bytes: true, deadline: 200 }],
])("one write serves the waiting %s of several streams", (_, options) => {
  const rig = new Rig(slowCard(), { a: options, b: options, c: options });
  const requests = new Requests(rig.clock);
  const round = () => {
    for (const name of "abcabc") {
      rig.store.stream(name).append([7], requests.next());
      rig.clock.advance(20);
    }
    rig.clock.settle();
  };
  round();
  expect(costOf(rig.chip, round).programs).toBe(1);
  expect(requests.waitsMs).toHaveLength(12);
  expect(requests.worstMs).toBeLessThanOrEqual(200);
});

describe("beside another stream's eight full pages", () => {
  /** How many of them reach the card before one row that has so much time. */
  function pagesAhead(allowedMs: number) {
    const rig = new Rig(slowCard(), { s: rows(), raw: { bytes: true } });
    const give = () => rig.store.stream("raw").append(noise(rig.clock, 3600));
    rig.store.stream("s").append([1]);
    give();
    rig.clock.wait((done) => rig.store.flush(done));
    rig.clock.settle();

    const startMs = rig.clock.uptime();
    give();
    const cost = costOf(rig.chip, () =>
      rig.clock.wait((done) => rig.store.stream("s").append([2], undefined, done, allowedMs)),
    );
    expect(rig.clock.uptime() - startMs).toBeLessThanOrEqual(allowedMs || 15);
    return cost.programs - 1;
  }

  test("an alarm goes first", () => expect(pagesAhead(0)).toBe(0));
  test("they all go first if the slack covers them", () => expect(pagesAhead(300)).toBeGreaterThanOrEqual(8));
  test("otherwise as many as it covers", () => expect([2, 3, 4]).toContain(pagesAhead(80)));
});

// NOR's deadline must outlast two erases, and a card's its stall.
test.each([
  ["nand", 50, MEDIA.nand],
  ["nor", 1000, MEDIA.nor],
  ["sd", 50, MEDIA.sd],
  ["stalling sd", 1000, chip("sd", { blockCount: 16, stallEvery: 101 })],
])("on full %s, every request meets %d ms while reclaim runs", (_, deadline, medium) => {
  const channels = { a: {}, b: {}, c: {}, d: {} };
  const rig = new Rig(medium, { fast: { channels, deadline }, slow: rows(deadline) });
  const { clock, log } = rig;
  const [fast, slow] = ["fast", "slow"].map((name) => rig.store.stream(name));
  const batch = (length: number) => ({
    steps: Object.keys(channels).map(() => Int32Array.from({ length }, () => clock.random() * 1e9)),
    time: clock.now(),
    every: 5,
  });
  const filler = batch(200);
  while (log.free > log.lowWater) {
    fast.appendBatch({ ...filler, time: clock.now() }, undefined, "none");
    clock.advance(1000);
  }
  clock.settle();

  log.pace = 1;
  const requests = new Requests(clock);
  const { chain } = log.buffers[0];
  const goal = chain[ChainField.First] + 3 * rig.chip.pagesPerBlock;
  for (let tick = 0; chain[ChainField.First] < goal && tick < 10_000; tick++) {
    fast.appendBatch(batch(20), requests.next());
    if (tick % 10 === 3) slow.append([tick], requests.next());
    clock.advance(100);
  }
  clock.settle();
  expect(chain[ChainField.First]).toBeGreaterThanOrEqual(goal);
  expect([requests.pending, requests.refusals, rig.errors]).toEqual([0, [], []]);
  expect(requests.worstMs).toBeLessThanOrEqual(deadline);
});

test.each([
  ["nand", MEDIA.nand],
  ["nor", MEDIA.nor],
])("on full %s, blocks are erased ahead of the requests that need them", (_, medium) => {
  const rig = new Rig(medium, { raw: { bytes: true } });
  const stream = rig.store.stream("raw");
  const data = noise(rig.clock, 2000);
  const log = (blocks: number) => {
    let waitedFor = 0;
    for (let left = blocks * rig.chip.pagesPerBlock; left--; rig.clock.settle()) {
      stream.append(data);
      waitedFor += costOf(rig.chip, () => rig.makeRoom(rig.log.queueBytes)).erases;
    }
    return waitedFor;
  };
  log(rig.chip.blockCount);
  let waitedFor = 0;
  const { erases } = costOf(rig.chip, () => (waitedFor = log(8)));
  expect(erases).toBeGreaterThanOrEqual(8);
  // The map's own blocks are erased when it needs them.
  expect(waitedFor).toBeLessThanOrEqual(erases / 4);
});
