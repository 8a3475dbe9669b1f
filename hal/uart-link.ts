// @module varve-net-uart optional
// Frames on a serial port: finds them in the bytes, listens before it talks, acknowledges and retries.
import { boardPlatform } from "./board-platform.ts";
import { fault } from "./errors.ts";
import { type Bytes, E, ON_BOARD } from "./natives.ts";
import type { Platform } from "./platform.ts";
import { Address, type Guard, type GuardedLink, Mark, type Radio, type RadioCounts } from "./radio.ts";

declare const process: { memory(): unknown };

export interface SerialPort {
  write(data: Bytes): void;
  on(event: "data", listener: (data: Bytes) => void): void;
}

export interface UartRadioOptions {
  /** 1 to 8191, and no two alike in a network. The base station is 0. */
  id: number;
  /** 0 to 65535. Frames of other networks are dropped. Default 0. */
  network?: number;
  /** The slower of the serial port and the air. Default 9600. */
  baud?: number;
  /** The board's own timers, unless given. */
  platform?: Platform;
}

/** A frame's 16-bit words, low byte first. The payload follows, then the CRC-32 of all before it. */
const enum Word {
  Sync,
  /** The payload's length, and its complement in the high byte. */
  Length,
  Network,
  /** With SEALED added where the network has a key, so that stations without one drop the frame. */
  From,
  /** With any `Mark` added. */
  To,
  Serial,
}
const HEADER_BYTES = 12;
const CRC_BYTES = 4;
const SYNC = 0x56d4;
const SYNC_BYTE = "\xd4";
const SEALED = 0x8000;
/** A whole frame fits the 127 bytes that a Pico can queue without blocking. */
const PAYLOAD_BYTES = 111;
/** What a module adds to a frame's way, as 10-bit characters: 83 ms at 9600 baud. */
const LATENCY_BYTES = 80;
const ATTEMPTS = 8;
/** So many senders' last serial numbers are remembered. */
const SENDERS = 32;
/** Answers to broadcasts: how many may wait for their turn, and over how many frames' time they are spread. */
const MOST_WAITING = 8;
const SPREAD_FRAMES = 8;

/** @inline */
const checksum = (bytes: Bytes): Bytes => E.toString(new Uint32Array([E.CRC32(bytes)]).buffer);

export function driveUart(
  port: SerialPort,
  options: UartRadioOptions,
  makeGuard?: (link: GuardedLink) => Guard,
): Radio {
  const platform = options.platform || boardPlatform();
  const id = options.id;
  const network = options.network || 0;
  const byteMs = 10000 / (options.baud || 9600);
  if (id !== (id & Address.Last)) throw fault("BAD_ARGUMENT", "id " + id);
  if (network !== (network & 65535)) throw fault("BAD_ARGUMENT", "network " + network);
  if (!(byteMs > 0)) throw fault("BAD_ARGUMENT", "baud " + options.baud);

  const counts: RadioCounts = { failed: 0, malformed: 0, repeated: 0, foreign: 0 };
  const senders: number[] = [];
  const serials: number[] = [];
  // After a reboot, neighbours must not take the first frame for one that they have had.
  let serial = (platform.random() * 65536) | 0;
  let input = "";
  let gapTimer: unknown;
  /** Noise is counted once, however many pieces it comes in. */
  let inNoise = false;
  /** Until then the air is taken: by this station, or by an acknowledgement that another is waiting for. */
  let busyUntilMs = 0;
  let onAck: ((from: number, serial: number) => void) | undefined;
  /** The addresses of the answers that wait for their turn. */
  const waiting: number[] = [];
  const sealed = makeGuard ? SEALED : 0;
  const isBusy = (): boolean => !!input || platform.uptime() < busyUntilMs;

  /** Sealing or opening a frame is most of a slice, so with a key each has one of its own. */
  const apart = (task: () => void): unknown => (makeGuard ? platform.later(task, 0) : task());

  /** The cipher needs runs of free RAM. Collecting garbage sorts that, so no search for one falls in the cipher's slice. */
  const tidy = (): unknown => ON_BOARD && makeGuard && process.memory();

  function write(to: number, number: number, body: Bytes): void {
    const length = body.length;
    const header = new Uint16Array([SYNC, length + (255 - length) * 256, network, id + sealed, to, number]);
    const frame = E.toString(header.buffer) + body;
    port.write(frame + checksum(frame));
  }

  /** Returns how long the frame takes to arrive. Frames leave in the order of their stamps. */
  function transmit(to: number, number: number, payload: Bytes): number {
    const body = guard ? guard.seal(to, number, payload) : payload;
    if (body === undefined) return radio.frameMs;
    const takesMs = emptyMs + body.length * byteMs;
    apart(() => write(to, number, body));
    busyUntilMs = platform.uptime() + takesMs;
    return takesMs;
  }

  function answer(to: number, payload: Bytes, othersToo: boolean): void {
    if (!othersToo) return void apart(() => transmit(to, 0, payload));
    if (waiting.length === MOST_WAITING || waiting.indexOf(to) >= 0) return;
    let deferrals = 0;
    function attempt(): void {
      if (!deferrals++ || (isBusy() && deferrals < ATTEMPTS)) {
        platform.later(attempt, SPREAD_FRAMES * radio.frameMs * platform.random());
      } else transmit(waiting.splice(waiting.indexOf(to), 1)[0], 0, payload);
    }
    waiting.push(to);
    attempt();
  }

  function accept(header: Uint16Array, body: Bytes): void {
    const from = header[Word.From] ^ sealed;
    const to = header[Word.To];
    const number = header[Word.Serial];
    if (to !== Address.Everyone && (to & ~Mark.Challenge) <= Address.Last)
      busyUntilMs = platform.uptime() + ackMs;
    if (header[Word.Network] !== network) return void counts.foreign++;
    if (from & sealed) return void counts.forged!++;
    // Its own address means a module that echoes, or two nodes with one id.
    if (from === id || from > Address.Last) return void counts.malformed++;
    if (to !== Address.Everyone && (to & Address.Everyone) !== id) return;
    const payload = guard ? guard.open(from, to, number, body) : body;
    const quoted = guard ? body.substr(0, guard.stampBytes) : "";
    if (payload !== undefined) apart(() => deliver(from, to, number, payload, quoted));
  }

  /** `quoted` goes into the acknowledgement. */
  function deliver(from: number, to: number, number: number, payload: Bytes, quoted: Bytes): void {
    if (to === id + Mark.Ack && onAck) onAck(from, number);
    if (to === id) transmit(from + Mark.Ack, number, quoted);
    else if (to !== Address.Everyone) return;

    const known = senders.indexOf(from);
    if (known >= 0 && serials[known] === number) return void counts.repeated++;
    if (known >= 0 || senders.length === SENDERS) {
      senders.splice(Math.max(known, 0), 1);
      serials.splice(Math.max(known, 0), 1);
    }
    senders.push(from);
    serials.push(number);
    if (radio.onFrame) radio.onFrame(from, payload);
  }

  /** Takes whole frames from the input. Without `data` the line has gone quiet, and no frame will be finished. */
  function receive(data?: Bytes): void {
    if (data && gapTimer) platform.cancel(gapTimer);
    gapTimer = undefined;
    input += data || "";
    while (input) {
      if (data && input.length < HEADER_BYTES) break;
      const header = new Uint16Array(HEADER_BYTES / 2);
      new Uint8Array(header.buffer).set(E.toUint8Array(input.substr(0, HEADER_BYTES)));
      const length = header[Word.Length] & 255;
      const end = HEADER_BYTES + length;
      const looksRight =
        header[Word.Sync] === SYNC && header[Word.Length] >> 8 === 255 - length && length <= PAYLOAD_BYTES;
      if (data && looksRight && input.length < end + CRC_BYTES) break;
      const frame = input.substr(0, end);
      if (looksRight && input.substr(end, CRC_BYTES) === checksum(frame)) {
        input = input.substr(end + CRC_BYTES);
        inNoise = false;
        tidy();
        apart(accept.bind(null, header, frame.substr(HEADER_BYTES)));
      } else {
        if (!inNoise || looksRight) counts.malformed++;
        inNoise = true;
        const next = input.indexOf(SYNC_BYTE, 1);
        input = next < 0 ? "" : input.substr(next);
      }
    }
    if (!data) inNoise = false;
    else if (input || inNoise) gapTimer = platform.later(() => receive(), radio.frameMs);
  }

  function send(to: number, payload: Bytes, done: (acknowledged: boolean) => void): void {
    if (payload.length > radio.frameBytes) throw fault("BAD_ARGUMENT", "payload " + payload.length);
    const number = (serial = (serial + 1) & 65535);
    let attempts = 0;
    let deferrals = 0;
    let timer: unknown;

    function finish(acknowledged: boolean): void {
      onAck = undefined;
      done(acknowledged);
    }

    function attempt(): void {
      // Listens before it talks, but a line that is never quiet must not hold the frame for good.
      if (isBusy() && deferrals++ < 4 * ATTEMPTS) {
        timer = platform.later(attempt, radio.frameMs * (0.1 + platform.random()));
      } else if (attempts++ === ATTEMPTS) {
        counts.failed++;
        finish(false);
      } else if (to === Address.Everyone) {
        platform.later(() => finish(true), transmit(to, number, payload));
      } else {
        const backOffMs = platform.random() * radio.frameMs * attempts * attempts;
        timer = platform.later(attempt, transmit(to, number, payload) + 2 * ackMs + backOffMs);
      }
    }

    onAck = (from, acknowledged) => {
      if (from !== to || acknowledged !== number) return;
      platform.cancel(timer);
      busyUntilMs = 0;
      finish(true);
    };
    tidy();
    if (guard) timer = platform.later(attempt, 0);
    else attempt();
  }

  const guard = makeGuard && makeGuard({ id: id, network: network, counts: counts, answer: answer });
  const addedBytes = guard ? guard.addedBytes : 0;
  const emptyMs = (HEADER_BYTES + CRC_BYTES + LATENCY_BYTES) * byteMs;
  const ackMs = emptyMs + (guard ? addedBytes + guard.stampBytes : 0) * byteMs;
  const radio: Radio = {
    id: id,
    frameBytes: PAYLOAD_BYTES - addedBytes,
    frameMs: emptyMs + PAYLOAD_BYTES * byteMs,
    counts: counts,
    send: send,
  };
  port.on("data", (data) => void (data && receive(data)));
  return radio;
}
