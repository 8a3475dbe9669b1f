import { describe, expect, it } from "vitest";
import { Data, Kind } from "../../../firmware/net/messages.ts";
import { Topology } from "../../../scripts/net/topology.ts";
import { grid, recordsOf, rig } from "./rig.ts";

/** A rig that can cut the power of the station which has just acknowledged a reading. */
function cuttable(values: number[], places: number[], options = {}) {
  let watch: ((to: number, record: number[]) => void) | undefined;
  const sending = new Map<number, string>();
  function onTransmit(from: number, to: number, payload?: string) {
    if (payload) return void sending.set(from, payload);
    const taken = sending.get(to);
    if (taken.charCodeAt(0) !== Kind.Data) return;
    for (const record of recordsOf(taken)) watch?.(from, record);
  }
  const made = rig(values, places, { ...options, air: { onTransmit } });

  /** Runs until the sensor's next reading has made so many hops. Returns the station that holds it. */
  function follow(sensor: number, hops: number): number {
    let holder = NaN;
    watch = (to, record) => void (record[Data.Sensor] === sensor && !--hops && (holder = to));
    made.network.timeline.advance(60_000, () => holder >= 0);
    watch = undefined;
    return holder;
  }
  return { ...made, follow };
}

describe("a reading whose holder loses power", () => {
  // From 6 it goes through 5 and 4 to its repository 3, and on through 2 to tell 1 that it has left.
  it.each([1, 2, 3, 4, 5])("is in the answer, after hop %i in a row", (hops) => {
    const values = [1, 2, 3, 4, 5, 6];
    const { network, follow, read, now, advance } = cuttable(values, [1, 3]);
    values[5] = 16;
    const holder = follow(6, hops);
    expect(holder).toBe(6 - hops);
    network.switchOff(holder);
    advance(1000);
    const then = now();
    network.timeline.later(() => network.switchOn(holder), 15_000);
    for (const atMs of [undefined, then]) {
      expect([read(11, 20, atMs), read(6, 10, atMs)]).toEqual([{ 6: 16 }, {}]);
    }
  });

  it("goes round a relay that never comes back", () => {
    const values = [1, 2, 3, 4];
    const { network, follow, read } = cuttable(values, [0], { sites: grid(2, 2) });
    values[3] = 14;
    network.switchOff(follow(4, 1));
    expect(read(11, 20)).toEqual({ 4: 14 });
  });

  it("outlasts two relays that go together", () => {
    const values = Array(9).fill(5);
    const { network, follow, read } = cuttable(values, [0], { sites: grid(3, 3) });
    values[8] = 19;
    const relays = [follow(9, 1), follow(9, 1)];
    for (const id of relays) network.switchOff(id);
    network.timeline.later(() => relays.forEach((id) => network.switchOn(id)), 10_000);
    expect(read(11, 20)).toEqual({ 9: 19 });
  });

  it("is in the answer when it was being sent again for a new assignment", () => {
    const { network, follow, reassign, read } = cuttable([1, 2, 3, 14], [1], { sites: grid(2, 2) });
    reassign([0]);
    network.switchOff(follow(4, 1));
    expect(read(11, 20)).toEqual({ 4: 14 });
  });

  it("is named as missing when the only way to its sensor stays dead", () => {
    const values = [1, 2, 3];
    const { network, follow, ask, now, advance } = cuttable(values, [0]);
    values[2] = 13;
    network.switchOff(follow(3, 1));
    const then = now();
    advance(1000);
    for (const atMs of [undefined, then])
      expect(ask(11, 20, atMs)).toMatchObject({ complete: false, missing: [3] });
  });

  it("is named as missing from the past, if the assignment changed before it could be sent again", () => {
    const values = [1, 2, 3, 4];
    const { network, follow, reassign, ask, read, now, advance } = cuttable(values, [1], {
      sites: grid(2, 2),
    });
    const before = now() - 1000;
    values[3] = 14;
    network.switchOff(follow(4, 1));
    const then = now();
    reassign([0]);
    advance(60_000);
    expect(ask(11, 20, then)).toMatchObject({ complete: false, missing: [4] });
    expect([read(4, 20, before), read(4, 20)]).toEqual([{ 4: 4 }, { 4: 14 }]);
  });

  it("leaves nothing in its old range when its sensor loses power too", () => {
    const values = [1, 2, 3, 4];
    const { network, follow, read, advance } = cuttable(values, [1, 2]);
    values[3] = 14;
    for (const id of [follow(4, 1), 4]) network.switchOff(id);
    for (const id of [3, 4]) network.switchOn(id);
    advance(20_000);
    expect([read(4, 10), read(11, 20)]).toEqual([{}, { 4: 14 }]);
  });
});

it("a query waits for what was held up behind the base station's only neighbour", () => {
  const { network, set, ask, now } = rig([1, 2, 3], [0]);
  network.timeline.advance(120_000);
  network.switchOff(1);
  set(3, 13);
  network.timeline.later(() => network.switchOn(1), 10_000);
  expect(ask(11, 20, now())).toMatchObject({ complete: true, readings: [{ sensor: 3, value: 13 }] });
});

it("only a node that is the one way to another is called before an answer", () => {
  // 1 leads to the ring of 2, 3, 4 and 5, and 6 hangs from 4. 7 and 8 form a ring with the base station.
  const lists = [[1, 7, 8], [0, 2], [1, 3, 5], [2, 4], [3, 5, 6], [2, 4], [4], [0, 8], [0, 7]];
  expect(new Topology(new Map(lists.entries())).gates()).toEqual([1, 2, 4]);
});

it("a sensor with more readings unconfirmed than it can keep is named until the next assignment", () => {
  const { network, reassign, ask, read, now, advance } = rig([1, 2], [0]);
  network.switchOff(1);
  for (let value = 20; value < 40; value++) {
    network.nodes.get(2).node.report(value);
    advance(100);
  }
  const then = now();
  network.switchOn(1);
  advance(30_000);
  expect(ask(0, 99, then)).toMatchObject({ complete: false, missing: [2] });
  reassign([0]);
  expect(read()).toEqual({ 1: 1, 2: 2 });
});
