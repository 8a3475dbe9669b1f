// The UART driver with a key, on a wire that the test holds.
import { createDecipheriv } from "node:crypto";
import { crc32 } from "node:zlib";
import { describe, expect, it } from "vitest";
import { join } from "../../firmware/net/net.ts";
import { VirtualClock } from "../../hal/fake/clock.ts";
import { Channel } from "../../hal/fake/radio-ports.ts";
import { seededRandom } from "../../hal/fake/random.ts";
import { Address } from "../../hal/radio.ts";
import { createGuard } from "../../hal/radio-guard.ts";
import { storedIdentity } from "../../hal/radio-key.ts";
import { driveUart } from "../../hal/uart-link.ts";
import { BaseStation } from "../../scripts/net/base.ts";
import { baseIdentity } from "../../scripts/net/key.ts";
import { listDisk } from "../../scripts/net/sim/disks.ts";
import { SIZE_ONLY } from "../../scripts/net/sim/identities.ts";
import { START_MS } from "../../scripts/net/sim/network.ts";
import { Timeline } from "../../scripts/net/sim/timeline.ts";
import { AES } from "./ccm-cases.ts";
import { KeyStorage } from "./key-storage.ts";

const KEY = Buffer.alloc(16, 5);
const guarded = (storage: KeyStorage) => (link) => createGuard(storedIdentity(storage, AES), link);

/** By the layout in docs/radio-key.md. It throws if the tag is wrong. */
function decode(text: string) {
  const frame = Buffer.from(text, "latin1");
  const [network, marked, to, serial] = [4, 6, 8, 10].map((at) => frame.readUInt16LE(at));
  const header = Buffer.from(Uint16Array.of(network, to, serial, marked - 0x8000).buffer);
  const nonce = Buffer.concat([header.subarray(6), frame.subarray(12, 23)]);
  const decipher = createDecipheriv("aes-128-ccm", KEY, nonce, { authTagLength: 8 });
  decipher.setAuthTag(frame.subarray(-12, -4)).setAAD(header, { plaintextLength: frame.length - 35 });
  const payload = decipher.update(frame.subarray(23, -12)).toString("latin1");
  decipher.final();
  return { to, payload, nonce: nonce.toString("hex"), stamp: frame.toString("latin1", 12, 23) };
}

/** With one byte changed, and the checksum right for that. */
function altered(text: string, at: number) {
  const frame = Buffer.from(text, "latin1");
  frame[at] ^= 1;
  frame.writeUInt32LE(crc32(frame.subarray(0, -4)), frame.length - 4);
  return frame.toString("latin1");
}

function wire() {
  const clock = new VirtualClock({ seed: 1 });
  const stations = new Map();
  const recorded: { from: number; frame: string }[] = [];
  const state = { isUp: true };
  /** Again for an id, it is a reboot. With another `storage`, it is another board. */
  function boot(id: number, storage = stations.get(id)?.storage ?? new KeyStorage(KEY)) {
    const station = { storage, heard: [], feed: undefined, radio: undefined };
    const write = (frame: string) => {
      recorded.push({ from: id, frame });
      for (const other of stations.values())
        if (state.isUp && other !== station) clock.later(() => other.feed(frame), 5);
    };
    const port = { write, on: (_, listener) => (station.feed = listener) };
    station.radio = driveUart(
      port,
      { id, network: 7, platform: clock },
      storage ? guarded(storage) : undefined,
    );
    station.radio.onFrame = (_, payload) => station.heard.push(payload);
    stations.set(id, station);
    return station;
  }
  function send(from, to: number, payload: string) {
    let outcome;
    from.radio.send(to, payload, (acknowledged) => (outcome = acknowledged));
    clock.settle();
    return outcome;
  }
  const play = (station, frames: string[]) =>
    frames.forEach((frame) => (station.feed(frame), clock.settle()));
  const framesOf = (id: number) => recorded.filter(({ from }) => from === id).map(({ frame }) => frame);
  return { clock, state, recorded, boot, send, play, framesOf };
}

/** Station 1 has sent to 2 and to everyone, and 2 has sent to 1. */
function conversation() {
  const given = wire();
  const [one, two] = [given.boot(1), given.boot(2)];
  const outcomes = [
    given.send(one, 2, "first"),
    given.send(one, Address.Everyone, "all"),
    given.send(two, 1, "back"),
  ];
  expect([outcomes, two.heard, one.heard]).toEqual([[true, true, true], ["first", "all"], ["back"]]);
  return { ...given, one, two, old: given.framesOf(1) };
}

describe("a radio with a key", () => {
  it("sends nothing in the clear, and seals every frame as the manual says", () => {
    const { recorded, send, one, two } = conversation();
    expect(send(one, 2, "x".repeat(92))).toBe(true);
    expect(recorded.map(({ frame }) => frame).join()).not.toMatch(/first|back|xxxx/);
    expect(recorded.at(-2)!.frame).toHaveLength(127);
    const [tried, challenge, proof, again, ack] = recorded.map(({ frame }) => decode(frame));
    expect([tried, challenge, proof, again, ack]).toMatchObject([
      { to: 2, payload: "first" },
      { to: 0x4001, payload: tried.stamp },
      { to: 0xc002, payload: challenge.stamp },
      { to: 2, payload: "first" },
      { to: 0x8001, payload: again.stamp },
    ]);
    expect(two.radio.counts).toMatchObject({ forged: 0, replayed: 0, unproven: 1 });
    expect(() => one.radio.send(2, "x".repeat(93), () => {})).toThrow("BAD_ARGUMENT");
  });

  it("drops and counts a frame with any byte altered, and still takes the true one", () => {
    const { state, clock, one, two, play, framesOf } = conversation();
    state.isUp = false;
    one.radio.send(Address.Everyone, "news", () => {});
    clock.settle();
    const [frame, answers] = [framesOf(1).at(-1)!, framesOf(2).length];
    // The sender, the serial number, and all of the body. Other changes make it a frame for somebody else.
    const places = [6, 7, ...Array.from({ length: frame.length - 14 }, (_, at) => 10 + at)];
    play(
      two,
      places.map((at) => altered(frame, at)),
    );
    play(
      two,
      [4, 5, 8, 9].map((at) => altered(frame, at)),
    );
    expect([two.heard.length, two.radio.counts.forged, framesOf(2).length]).toEqual([
      2,
      places.length,
      answers,
    ]);
    play(two, [frame]);
    expect(two.heard.at(-1)).toBe("news");
  });

  it("has nothing to do with a station that has another key, or none", () => {
    const { boot, send, framesOf } = wire();
    const [keyed, other, plain] = [boot(1), boot(2, new KeyStorage(Buffer.alloc(16, 6))), boot(0, null)];
    expect([send(other, 1, "a"), send(plain, 1, "b")]).toEqual([false, false]);
    expect([keyed.radio.counts.forged, framesOf(1)]).toEqual([16, []]);
    expect([send(keyed, 0, "c"), send(keyed, Address.Everyone, "d")]).toEqual([false, true]);
    expect([keyed.heard, other.heard, plain.heard]).toEqual([[], [], []]);
  });

  it("neither takes nor answers a frame that is played again", () => {
    const { two, old, play, framesOf } = conversation();
    const answers = framesOf(2).length;
    play(two, old);
    expect([two.heard.length, two.radio.counts.replayed, framesOf(2).length]).toEqual([
      2,
      old.length,
      answers,
    ]);
  });

  it.each([false, true])("takes no old frame just after a reboot, with the sender in range: %s", (isUp) => {
    const { state, boot, one, old, play, send } = conversation();
    const two = boot(2);
    state.isUp = isUp;
    play(two, [...old, ...old.toReversed(), ...old]);
    const { unproven, replayed } = two.radio.counts;
    expect([two.heard, unproven + replayed]).toEqual([[], 3 * old.length]);
    state.isUp = true;
    expect([send(one, 2, "new"), two.heard]).toEqual([true, ["new"]]);
  });

  it.each([
    ["reboots", undefined],
    ["is replaced by a board with its id", new KeyStorage(KEY)],
  ])("takes a sender's new frames and none of its old when it %s", (_, storage) => {
    const { state, boot, two, old, play, send, recorded } = conversation();
    const one = boot(1, storage);
    expect(send(one, 2, "new")).toBe(true);
    state.isUp = false;
    play(two, [...old, ...old]);
    expect(two.heard).toEqual(["first", "all", "new"]);
    expect(new Set(recorded.map(({ frame }) => decode(frame).nonce)).size).toBe(recorded.length);
  });

  it("takes no old acknowledgement for a new frame that has its serial number", () => {
    const { state, clock, boot, send, framesOf } = wire();
    clock.random = () => 0.5;
    boot(2);
    expect(send(boot(1), 2, "first")).toBe(true);
    const old = framesOf(2);
    const one = boot(1);
    let outcome;
    state.isUp = false;
    one.radio.send(2, "second", (acknowledged) => (outcome = acknowledged));
    clock.advance(10);
    expect(framesOf(1).at(-1)!.slice(10, 12)).toBe(old.at(-1)!.slice(10, 12));
    old.forEach(one.feed);
    clock.settle();
    expect([outcome, one.radio.counts.unproven]).toEqual([false, old.length]);
  });

  it("takes no old frame from a station that it has had to forget", () => {
    const { state, boot, send, one, two, old, play } = conversation();
    for (let id = 3; id < 3 + 64; id++) expect(send(boot(id), 2, "")).toBe(true);
    const { unproven } = two.radio.counts;
    two.heard.length = 0;
    state.isUp = false;
    play(two, [...old, ...old]);
    expect([two.heard, two.radio.counts.unproven - unproven]).toEqual([[], 2 * old.length]);
    state.isUp = true;
    expect([send(one, 2, "new"), two.heard]).toEqual([true, ["new"]]);
  });

  it("takes a new block when one is used up, and sends nothing while it cannot", () => {
    const blocks = [3, undefined, 4];
    const nextBlock = () => blocks.shift() ?? expect.unreachable();
    const guard = createGuard(
      { cipher: SIZE_ONLY, installation: "sixsix", nextBlock },
      { id: 1, network: 0, counts: {} },
    );
    const stamp = () => Buffer.from(guard.seal(2, 0, "") ?? "", "latin1").toString("hex", 6, 11);
    expect(stamp()).toBe("0000300001");
    for (let count = 2; count < 0xfffff; count++) guard.seal(2, 0, "");
    expect([stamp(), stamp(), stamp()]).toEqual(["00003fffff", "", "0000400001"]);
  });
});

it("a network with a key answers rightly through reboots, new boards and old frames, and repeats no nonce", () => {
  const timeline = new Timeline();
  const channel = new Channel(timeline, { damage: 0.03, hears: (a, b) => a === 99 || Math.abs(a - b) <= 2 });
  const random = seededRandom(2);
  const values = [10, 11, 12, 13, 14];
  const recorded: string[] = [];
  const tapped = (id: number) => {
    const port = channel.port(id);
    return { on: port.on, write: (frame: string) => (recorded.push(frame), port.write(frame)) };
  };
  const boards = values.map(() => ({
    storage: new KeyStorage(KEY),
    disk: listDisk(timeline, 0),
    life: undefined,
  }));
  const radios = [];
  function boot(at: number) {
    const board = boards[at];
    if (board.life) board.life.ended = true;
    const platform = (board.life = timeline.boot(radios.length + 1));
    board.disk.mount(platform, (log) => {
      radios.push(driveUart(tapped(at + 1), { id: at + 1, platform }, guarded(board.storage)));
      const node = join(log, radios.at(-1), { platform });
      const sample = () => (node.report(values[at]), platform.later(sample, 15_000));
      platform.later(sample, 15_000 * platform.random());
    });
  }
  values.forEach((_, at) => boot(at));
  const platform = timeline.boot(99, START_MS);
  const radio = driveUart(tapped(0), { id: 0, platform }, (link) => createGuard(baseIdentity(KEY), link));
  const base = new BaseStation(radio, platform, {
    plan: ({ producers }) => ({ low: 0, width: 12_000, places: producers.length === 5 ? [2, 4] : [0] }),
  });
  const player = channel.port(99);
  timeline.advance(600_000);

  for (let round = 0; round < 5; round++) {
    values.forEach((value, at) => (values[at] = 10 + ((value + 2) % 5)));
    if (round % 2) boards[round].disk = listDisk(timeline, 0);
    if (round > 2) boards[round].storage = new KeyStorage(KEY);
    boot(round);
    for (let played = 0; played < 60; played++) {
      player.write(recorded[Math.floor(random() * recorded.length)]);
      timeline.advance(1000);
    }
    timeline.advance(600_000);
    let answer;
    base.query(0, 99, undefined, (given) => (answer = given));
    timeline.advance(600_000, () => !!answer);
    expect([answer.missing, answer.readings.map(({ value }) => value)]).toEqual([[], values]);
  }
  const total = (count: string) => radios.reduce((sum, { counts }) => sum + counts[count], 0);
  expect(total("replayed")).toBeGreaterThan(100);
  expect(total("forged")).toBe(0);
  expect(new Set(recorded.map((frame) => decode(frame).nonce)).size).toBe(recorded.length);
});
