import { crc32 } from "node:zlib";
import { describe, expect, it } from "vitest";
import { VirtualClock } from "../../hal/fake/clock.ts";
import { Channel } from "../../hal/fake/radio-ports.ts";
import { seededRandom } from "../../hal/fake/random.ts";
import { Address } from "../../hal/radio.ts";
import { connect } from "../../hal/uart-radio.ts";

/** The frame as docs/radio-key.md lays it out. */
function frame({ network = 7, from = 2, to = 1, serial = 5, payload = "hello" } = {}) {
  const header = Buffer.from([0xd4, 0x56, payload.length, 255 - payload.length, 0, 0, 0, 0, 0, 0, 0, 0]);
  [network, from, to, serial].forEach((word, at) => header.writeUInt16LE(word, 4 + 2 * at));
  const body = Buffer.concat([header, Buffer.from(payload, "latin1")]);
  const crc = Buffer.alloc(4);
  crc.writeUInt32LE(crc32(body));
  return Buffer.concat([body, crc]).toString("latin1");
}

function onWire(seed = 1) {
  const clock = new VirtualClock({ seed });
  const written: string[] = [];
  const heard: [number, string][] = [];
  let feed;
  const port = { write: (data) => written.push(data), on: (_, listener) => (feed = listener) };
  const radio = connect(port, { id: 1, network: 7, platform: clock });
  radio.onFrame = (from, payload) => heard.push([from, payload]);
  return { clock, radio, written, heard, feed };
}
const serialOf = (bytes: string) => Buffer.from(bytes, "latin1").readUInt16LE(10);

describe("the UART radio", () => {
  it("takes a frame in any pieces, and acknowledges it", () => {
    for (let cut = 1; cut < frame().length; cut++) {
      const { feed, heard, written, clock } = onWire();
      feed(frame().slice(0, cut));
      feed(frame().slice(cut));
      expect(heard).toEqual([[2, "hello"]]);
      expect(written).toEqual([frame({ from: 1, to: 0x8002, payload: "" })]);
      expect(clock.pendingTimers).toBe(0);
    }
  });

  it("drops and counts a frame with any byte changed or cut short, and finds the next", () => {
    const good = frame({ serial: 6, payload: "next" });
    for (let at = 0; at < frame().length; at++) {
      const changed =
        frame().slice(0, at) + String.fromCharCode(frame().charCodeAt(at) ^ 16) + frame().slice(at + 1);
      for (const bad of [changed, frame().slice(0, at || 1)]) {
        const { feed, heard, radio, clock } = onWire();
        feed(bad + good);
        clock.settle();
        expect(heard).toEqual([[2, "next"]]);
        expect(radio.counts.malformed).toBe(1);
      }
    }
  });

  it("finds a short frame behind the start of a long one that never ends", () => {
    const { feed, heard, clock } = onWire();
    feed(frame({ payload: "x".repeat(111) }).slice(0, 14) + frame());
    clock.settle();
    expect(heard).toEqual([[2, "hello"]]);
  });

  it("acknowledges a repeat without handing it on, and ignores what is not for it", () => {
    const { feed, heard, written, radio } = onWire();
    feed(frame() + frame({ from: 3, to: Address.Everyone }) + frame());
    feed(frame({ network: 8, serial: 6 }) + frame({ to: 9, serial: 7 }) + frame({ from: 1, serial: 8 }));
    expect(heard.map(([from]) => from)).toEqual([2, 3]);
    expect(written).toHaveLength(2);
    expect(radio.counts).toEqual({ failed: 0, malformed: 1, repeated: 1, foreign: 1 });
  });

  it("retries until the right acknowledgement comes, and gives up after eight attempts", () => {
    const { feed, written, radio, clock } = onWire();
    const outcomes: boolean[] = [];
    radio.send(2, "\x00\xff\xd4\x56", (ok) => outcomes.push(ok));
    const serial = serialOf(written[0]);
    expect(written).toEqual([frame({ from: 1, to: 2, serial, payload: "\x00\xff\xd4\x56" })]);
    feed(
      frame({ to: 0x8001, serial: serial ^ 1, payload: "" }) +
        frame({ from: 3, to: 0x8001, serial, payload: "" }),
    );
    while (written.length < 3) clock.step();
    feed(frame({ to: 0x8001, serial, payload: "" }).repeat(2));
    expect(outcomes).toEqual([true]);

    radio.send(2, "again", (ok) => outcomes.push(ok));
    clock.settle();
    expect(outcomes).toEqual([true, false]);
    expect(written).toHaveLength(3 + 8);
    expect(radio.counts.failed).toBe(1);
  });

  it("sends, and hands nothing on, while the line is full of noise", () => {
    const { feed, heard, written, radio, clock } = onWire();
    const random = seededRandom(3);
    let ended = false;
    feed("\xd4");
    radio.send(Address.Everyone, "beacon", () => (ended = true));
    for (let i = 0; i < 1000; i++) {
      feed(String.fromCharCode(...Array.from({ length: 20 }, () => random() * 256)) + "\xd4");
      clock.advance(20);
    }
    expect([ended, written.length, heard.length]).toEqual([true, 1, 0]);
  });

  it("refuses wrong options and a payload that is too long", () => {
    const port = { write() {}, on() {} };
    const platform = new VirtualClock();
    for (const wrong of [
      {},
      { id: 8192 },
      { id: 1.5 },
      { id: "1" },
      { id: 1, network: -1 },
      { id: 1, baud: -5 },
    ]) {
      expect(() => connect(port, { platform, ...wrong })).toThrow("BAD_ARGUMENT");
    }
    expect(() => onWire().radio.send(2, "x".repeat(112), () => {})).toThrow("BAD_ARGUMENT");
  });

  it("brings each frame once and in order from five senders, through collisions and damage", () => {
    const clock = new VirtualClock();
    const channel = new Channel(clock, { damage: 0.1 });
    const [sink, ...senders] = [0, 1, 2, 3, 4, 5].map((id) =>
      connect(channel.port(id), { id, platform: clock }),
    );
    const heard = senders.map(() => [] as number[]);
    sink.onFrame = (from, payload) => heard[from - 1].push(parseInt(payload));
    for (const sender of senders) {
      const send = (n: number) => n < 30 && sender.send(0, `${n}`.padEnd(40), (ok) => send(ok ? n + 1 : NaN));
      send(0);
    }
    clock.settle();
    expect(heard).toEqual(senders.map(() => [...Array(30).keys()]));
    expect(Math.min(channel.collisions, sink.counts.malformed, sink.counts.repeated)).toBeGreaterThan(0);
  });
});
