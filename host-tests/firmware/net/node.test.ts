import { describe, expect, it } from "vitest";
import { Data, Kind, Mapping, Summary } from "../../../firmware/net/messages.ts";
import { join } from "../../../firmware/net/net.ts";
import { pack } from "../../../firmware/runtime/numbers.ts";
import { Channel } from "../../../hal/fake/radio-ports.ts";
import { seededRandom } from "../../../hal/fake/random.ts";
import { connect } from "../../../hal/uart-radio.ts";
import { BaseStation } from "../../../scripts/net/base.ts";
import { listDisk } from "../../../scripts/net/sim/disks.ts";
import { START_MS } from "../../../scripts/net/sim/network.ts";
import { Timeline } from "../../../scripts/net/sim/timeline.ts";
import { grid, recordsOf, rig } from "../../scripts/net/rig.ts";

/** Collects the frames of one kind. */
function tap(kind: Kind) {
  const frames: { from: number; to: number; records: number[][] }[] = [];
  const onTransmit = (from, to, payload) =>
    payload?.charCodeAt(0) === kind && frames.push({ from, to, records: recordsOf(payload) });
  return { frames, air: { onTransmit } };
}

describe("a node", () => {
  it("finds its neighbours, its hops and the time from messages alone", () => {
    const { network, now } = rig(Array(9).fill(5), [9], { sites: grid(3, 3) });
    const statuses = [...network.nodes.values()].map(({ node }) => node.status());
    expect(statuses.map(({ hops }) => hops)).toEqual([1, 2, 3, 2, 3, 4, 3, 4, 5]);
    expect(statuses[4].neighbours.sort()).toEqual([2, 4, 6, 8]);
    expect(statuses.map(({ repository }) => +repository).join("")).toBe("000000001");
    expect(Math.abs(network.nodes.get(9).life.now() - now())).toBeLessThan(200);
  });

  it.each([
    { floor: 0, readings: [105, 95, 105.001, 100, 99.7], sent: [105.001, 99.7] },
    { floor: 0, readings: [-100, -104, -106, 0, 0.001], sent: [-100, -106, 0, 0.001] },
    { floor: 0.5, readings: [0, 0.3, -0.5, 0.6, 100, 104], sent: [0, 0.6, 100] },
  ])("sends $sent of $readings at 5% with a floor of $floor", ({ floor, readings, sent }) => {
    const { frames, air } = tap(Kind.Data);
    const { set } = rig([100], [0], { air, base: { dataThreshold: 5, floor } });
    frames.length = 0;
    for (const value of readings) set(1, value);
    expect(frames.map(({ records }) => records[0][Data.Value] / 1000)).toEqual(sent);
  });

  it("takes a reading that is no number, or too large, as missing", () => {
    const { network, set, read } = rig([5, 15], [2, 1]);
    set(1, NaN);
    set(2, 3e6);
    expect(read()).toEqual({});
    set(1, -2147483.647);
    expect(read()).toEqual({ 1: -2147483.647 });
    const { node } = network.nodes.get(2);
    expect([3e6, Infinity, "7", undefined, NaN, 0].map((value) => +node.report(value))).toEqual([
      0, 0, 0, 1, 1, 1,
    ]);
  });

  it("sums up its last 30 readings once their mean has moved by the threshold", () => {
    const { frames, air } = tap(Kind.Summary);
    const { network, advance } = rig([10], [0], { air, base: { histogramThreshold: 10, holdMs: 0 } });
    advance(600_000);
    frames.length = 0;
    const { node } = network.nodes.get(1);
    for (const value of [11, 11.5, 15, 20, 20, 12.5]) node.report(value);
    advance(500);
    expect(frames).toEqual([]);
    node.report(10.001);
    advance(500);
    expect(frames[0].records[0].slice(Summary.Count)).toEqual([
      ...[30, 10_000, 20_000, 330_001],
      ...[25, 1, 1, 0, 1, 0, 0, 0, 0, 2],
    ]);
  });

  it("holds a summary for 15 s * exp(-0.7 * (hops - 1)) at each hop, and merges those that meet", () => {
    const { frames, air } = tap(Kind.Summary);
    const { network, advance } = rig([10, 10, 10], [0], { air: { ...air, delayMs: [1, 1] }, disk: listDisk });
    advance(600_000);
    frames.length = 0;
    const startMs = network.timeline.nowMs;
    network.nodes.get(3).node.report(100);
    const secondsUntil = (count: number) => {
      network.timeline.advance(60_000, () => frames.length === count);
      return (network.timeline.nowMs - startMs) / 1000;
    };
    expect(secondsUntil(1)).toBeCloseTo(15 * Math.exp(-1.4), 1);
    network.nodes.get(2).node.report(100);
    expect(secondsUntil(2)).toBeCloseTo(15 * (Math.exp(-1.4) + Math.exp(-0.7)), 1);
    expect(secondsUntil(3)).toBeCloseTo(15 * (Math.exp(-1.4) + Math.exp(-0.7) + 1), 1);
    expect(frames.map(({ records }) => records.map(([sensor]) => sensor))).toEqual([[3], [2, 3], [2, 3]]);
  });

  it("re-routes a reading that set out under an older assignment", () => {
    const { network, reassign, advance, read, now } = rig([5, 5, 5], [0, 0]);
    const old = network.base.history.current.mapping[Mapping.Version];
    reassign([0, 3]);
    advance(15_000);
    const stranger = (network.air.place(50, { x: 25, y: 20 }), network.air.switchOn(50));
    stranger.send(1, String.fromCharCode(Kind.Data) + pack([50, 0, now(), old, 15_000, 15_000]), () => {});
    advance(1000);
    expect(read(11, 20)).toEqual({ 50: 15 });
    expect(network.base.history.current.readings(now()).has(50)).toBe(false);
  });

  it("sends a reply that is longer than its outbox", () => {
    let log;
    const disk = (timeline, seed) => ({
      mount: (platform, ready) => listDisk(timeline, seed).mount(platform, (given) => ready((log = given))),
    });
    const { network, read, now } = rig([1], [1], { disk, air: { frameBytes: 92 } });
    const ids = Array.from({ length: 500 }, (_, at) => at + 1);
    for (const id of ids) log.append([id, id], now(), () => {});
    expect(read()).toEqual(Object.fromEntries(ids.map((id) => [id, id])));
    expect(network.nodes.get(1).node.status().dropped).toBe(0);
  });

  it("answers for more sensors than one pass over its log covers", () => {
    const ids = [1, 127, 128, 129, 300, 4000, 8191, ...Array.from({ length: 30 }, (_, at) => 200 + at)];
    const sites = ids.map((id, at) => ({ id, x: 10 + at, y: 0 }));
    const { read } = rig(ids, [300], { sites, air: { frameBytes: 80 } });
    expect(read()).toEqual(Object.fromEntries(ids.map((id) => [id, id])));
  });

  it("drops and counts frames that make no sense, and so does the base station", () => {
    const { network, advance, read } = rig([5, 15], [2, 1]);
    const stranger = (network.air.place(50, { x: 12, y: 0 }), network.air.switchOn(50));
    const random = seededRandom(2);
    const payloads = ["", "\x63abc"];
    for (const kind of "\x00\x01\x02\x03\x04\x05\x06\x07\x08") {
      const whole = kind + pack(Array.from({ length: 22 }, () => Math.floor(random() * 1e6)));
      for (let length = 1; length < whole.length; length++) payloads.push(whole.slice(0, length));
      payloads.push(whole + "\x01", kind + pack([1]), kind + "\x7f\x01", kind + "\xff".repeat(9) + "\x3f");
    }
    for (const payload of payloads) {
      for (const to of [0, 1]) {
        stranger.send(to, payload, () => {});
        advance(50);
      }
    }
    expect(network.nodes.get(1).node.status().malformed).toBe(payloads.length);
    expect(network.base.mesh.malformed).toBe(payloads.length);
    expect(read()).toEqual({ 1: 5, 2: 15 });
  });

  it("is silent once stopped, and refuses a radio that will not do", () => {
    const { network, advance } = rig([5], [0]);
    network.nodes.get(1).node.stop();
    network.base.stop();
    advance(100);
    const before = { ...network.frames };
    advance(3_600_000);
    expect(network.frames).toEqual(before);
    expect(() => join(null, { id: 0, frameBytes: 111 })).toThrow("BAD_ARGUMENT: id 0");
    expect(() => join(null, { id: 1, frameBytes: 79 })).toThrow("BAD_ARGUMENT: frameBytes");
  });

  it.each([
    { name: "12 in a row", count: 12, hears: (a, b) => Math.abs(a - b) === 1 },
    { name: "12 that all hear each other", count: 12, hears: () => true },
  ])("works over the UART driver at 9600 baud, with collisions and damage: $name", ({ count, hears }) => {
    const timeline = new Timeline();
    const channel = new Channel(timeline, { damage: 0.05, hears });
    const values = Array.from({ length: count }, (_, at) => 10 + at);
    values.forEach((_, at) => {
      const platform = timeline.boot(at + 1);
      listDisk(timeline, 0).mount(platform, (log) => {
        const node = join(log, connect(channel.port(at + 1), { id: at + 1, platform }), { platform });
        const sample = () => (node.report(values[at]), platform.later(sample, 15_000));
        platform.later(sample, 15_000 * platform.random());
      });
    });
    const platform = timeline.boot(99, START_MS);
    const base = new BaseStation(connect(channel.port(0), { id: 0, platform }), platform, {
      plan: ({ producers }) => ({ low: 0, width: 15_000, places: producers.length ? [3, 7] : [0] }),
    });
    timeline.advance(2_000_000);
    expect(base.history.current.assignment.places).toEqual([3, 7]);
    for (let round = 0; round < 4; round++) {
      values.forEach((value, at) => (values[at] = 10 + ((value + 5) % 12)));
      timeline.advance(200_000);
      let answer;
      base.query(0, 99, undefined, (given) => (answer = given));
      timeline.advance(600_000, () => !!answer);
      expect([answer.missing, answer.readings.map(({ value }) => value)]).toEqual([[], values]);
    }
    expect(channel.collisions).toBeGreaterThan(0);
  });
});
