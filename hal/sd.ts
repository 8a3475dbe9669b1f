// The driver for SD cards in SPI mode. It moves one sector in each slice.
import { boardPlatform } from "./board-platform.ts";
import type { SdOptions } from "./driver-options.ts";
import { type Done, type ErrorCode, fault } from "./errors.ts";
import type { Flash } from "./flash.ts";
import { E } from "./natives.ts";
import type { Pin, Spi } from "./spi.ts";

/** @internal */
export const HAS_SD = true;

const enum Command {
  Reset = 0,
  CheckVoltage = 8,
  ReadCsd = 9,
  ReadStatus = 13,
  SetLength = 16,
  Read = 17,
  Write = 24,
  Start = 41,
  Application = 55,
  ReadOcr = 58,
  SetCrc = 59,
}

const enum Reply {
  Idle = 0x01,
  Illegal = 0x04,
  /** These two answer a sector that was sent. */
  Accepted = 0x05,
  WrongCrc = 0x0b,
  /** In the second byte of the status. */
  WriteProtected = 0x20,
  DataFollows = 0xfe,
}

const SECTOR_BYTES = 512;
const CHUNK_BYTES = 64;
const LEAST_BLOCK_SECTORS = 256;
const MOST_BLOCKS = 256;
/** The specification asks for 1 ms once the supply is steady. This leaves it time to rise, as Linux does. */
const POWER_UP_MS = 10;
const START_BAUD = 250000;
/** 3.3 V, and a pattern for the card to echo. */
const VOLTAGE_CHECK = 0x1aa;
const HIGH_CAPACITY = 0x40000000;
const REPLY_POLLS = 17;
const RESET_TRIES = 10;
const START_POLL_MS = 10;
const START_TRIES = 200;
const READ_LIMIT_MS = 300;
const BUSY_LIMIT_MS = 1000;

export function connect(spi: Spi, cs: Pin, options?: SdOptions): Flash {
  options = options || {};
  const platform = options.platform || boardPlatform();
  const pageBytes = options.pageBytes || 2048;
  const blank = new Uint8Array(CHUNK_BYTES).fill(255);
  let checksCrc = options.crc;
  /** What a sector adds to an address. 0 until `open`, and once the card is lost: the next may be another one. */
  let stride = 0;
  /** Why it is 0. */
  let loss: ErrorCode = "NO_CHIP";
  let locked = 0;
  let caller: Done<Uint8Array> | undefined;

  /** A card drives the bus until it is clocked while deselected. */
  const release = (): void => {
    cs.set();
    spi.write(255);
  };

  const finish = (code?: ErrorCode | false, result?: Uint8Array): void => {
    const done = caller!;
    // The callback may hold a page.
    caller = undefined;
    release();
    if (code === "NO_CHIP" || code === "TIMEOUT") {
      stride = 0;
      loss = code;
    }
    if (code) done(fault(code));
    else done(null, result);
  };

  /** Frees the bus, and sends a command once the card is not busy. `next` gets R1, with the card still selected. */
  const command = (
    index: Command,
    argument: number,
    next: (reply: number) => void,
    waitedMs?: number,
  ): void => {
    const delayMs = waitedMs === undefined ? 0 : 0.5 + waitedMs / 32;
    waitedMs = (waitedMs || 0) + delayMs;
    release();
    platform.later(() => {
      cs.reset();
      if (spi.send([255, 255])[1] < 255) {
        if (waitedMs < BUSY_LIMIT_MS) return command(index, argument, next, waitedMs);
        // Some cards hold the line low until their first reset.
        if (index) return finish("TIMEOUT");
      }
      const bytes = [64 | index, argument >> 24, argument >> 16, argument >> 8, argument];
      let crc = 0;
      for (let at = 0; at < 5; at++) {
        crc = ((crc << 1) ^ bytes[at]) & 255;
        crc ^= (crc >> 4) ^ (crc >> 7);
        crc ^= crc << 3;
      }
      spi.write([bytes, (crc << 1) | 1]);
      let reply = 255;
      for (let polls = REPLY_POLLS; polls-- && reply > 127;) reply = spi.send(255);
      if (reply > 127 && index) finish("NO_CHIP");
      else next(reply);
    }, delayMs);
  };

  /** `next` gets nothing if the card could not read. The protocol keeps it selected while it looks for the data. */
  const receive = (chunks: number, next: (bytes?: Uint8Array) => void, waitedMs: number): void => {
    let token = 0;
    for (let polls = waitedMs ? 1 : REPLY_POLLS; polls-- && !(token % 255);) token = spi.send(255);
    const delayMs = 0.5 + waitedMs / 32;
    if (token % 255) next(token === Reply.DataFollows ? spi.send({ data: blank, count: chunks }) : undefined);
    else if (waitedMs > READ_LIMIT_MS) finish("TIMEOUT");
    else platform.later(() => receive(chunks, next, waitedMs + delayMs), delayMs);
  };

  /** The CRC16 of a sector that `bytes` begins and FF fills. */
  const sectorCrc = (bytes: Uint8Array, at: number, crc: number, next: (crc: number) => void): void => {
    release();
    do {
      let top = (crc >> 8) ^ (at < bytes.length ? bytes[at] : 255);
      top ^= top >> 4;
      crc = ((crc << 8) ^ (top << 12) ^ (top << 5) ^ top) & 0xffff;
    } while (++at % 32);
    if (at < SECTOR_BYTES) platform.later(() => sectorCrc(bytes, at, crc, next), 0);
    else next(crc);
  };

  const begin = (done: Done<never>, task: () => void, page: number, misfit?: boolean): void => {
    const fits = !misfit && page >= 0 && page < flash.blockCount * flash.pagesPerBlock;
    caller = done as Done<Uint8Array>;
    if (stride && fits) task();
    else platform.later(() => finish(stride ? "BAD_ARGUMENT" : loss), 0);
  };

  const flash: Flash = {
    medium: "sd",
    pageBytes,
    pagesPerBlock: 0,
    blockCount: 0,
    corrected: 0,

    open: (done) => {
      const busSetup = spi._options;
      let tries = 0;
      let capacity = 0;
      let unit = SECTOR_BYTES;

      const reset = (): void =>
        command(Command.Reset, 0, (reply) => {
          if (reply === Reply.Idle) command(Command.CheckVoltage, VOLTAGE_CHECK, checkEcho);
          // A line that stays low has had its time at each try already.
          else if ((tries += reply ? 1 : RESET_TRIES / 2) < RESET_TRIES) reset();
          else finish(reply ? "NO_CHIP" : "TIMEOUT");
        });

      const checkEcho = (reply: number): void => {
        if (!(reply & Reply.Illegal)) {
          const echo = spi.send([255, 255, 255, 255]);
          if ((((echo[2] & 15) << 8) | echo[3]) !== VOLTAGE_CHECK) {
            return ++tries < RESET_TRIES ? reset() : finish("WRONG_CHIP");
          }
          capacity = HIGH_CAPACITY;
        }
        // A card may refuse this, and still work.
        if (checksCrc) command(Command.SetCrc, 1, start);
        else start();
      };

      const start = (): void =>
        command(Command.Application, 0, () => command(Command.Start, capacity, started));

      const started = (reply: number): void => {
        if (!reply) return command(Command.ReadOcr, 0, setAddressing);
        if (reply !== Reply.Idle) return finish("WRONG_CHIP");
        if (++tries > START_TRIES) return finish("TIMEOUT");
        release();
        platform.later(start, START_POLL_MS);
      };

      const setAddressing = (): void => {
        if (spi.send([255, 255, 255, 255])[0] & (capacity >> 24)) unit = 1;
        command(Command.SetLength, SECTOR_BYTES, () =>
          command(Command.ReadCsd, 0, () => receive(1, measure, 0)),
        );
      };

      const measure = (csd?: Uint8Array): void => {
        if (!csd || csd[0] > 127) return finish("WRONG_CHIP");
        const sectors =
          csd[0] & 64
            ? (((csd[7] & 63) << 16) + (csd[8] << 8) + csd[9] + 1) * 1024
            : (((csd[6] & 3) << 10) + (csd[7] << 2) + (csd[8] >> 6) + 1) <<
              ((csd[9] & 3) * 2 + (csd[10] >> 7) + (csd[5] & 15) - 7);
        let blockSectors = LEAST_BLOCK_SECTORS;
        while (blockSectors * MOST_BLOCKS < sectors) blockSectors *= 2;
        flash.pagesPerBlock = blockSectors / (pageBytes / SECTOR_BYTES);
        flash.blockCount = Math.min(options.blockCount || MOST_BLOCKS, Math.floor(sectors / blockSectors));
        locked = csd[14] & 0x30;
        stride = unit;
        finish();
      };

      stride = 0;
      caller = (error) => {
        if (busSetup) spi.setup(busSetup);
        done(error);
      };
      cs.set();
      platform.later(() => {
        if ([512, 1024, 2048].indexOf(pageBytes) < 0) return finish("BAD_ARGUMENT");
        if (busSetup) spi.setup(Object.assign({}, busSetup, { baud: START_BAUD }));
        spi.write({ data: 255, count: 10 });
        reset();
      }, POWER_UP_MS);
    },

    read: (page, done) => {
      const bytes = new Uint8Array(pageBytes);
      let at = 0;
      const request = (): void =>
        command(Command.Read, ((page * pageBytes + at) / SECTOR_BYTES) * stride, (reply) =>
          reply ? finish("NO_CHIP") : receive(SECTOR_BYTES / CHUNK_BYTES, keep, 0),
        );
      const keep = (sector?: Uint8Array): void => {
        if (!sector) return confirm();
        const sent = spi.send([255, 255]);
        bytes.set(sector, at);
        at += SECTOR_BYTES;
        const next = at < pageBytes ? request : confirm;
        // Noise on the wires says nothing about the page.
        if (checksCrc)
          sectorCrc(sector, 0, 0, (crc) => (crc === sent[0] * 256 + sent[1] ? next() : finish("NO_CHIP")));
        else next();
      };
      /** Shows that the card was there to the end, and clears its error bits. */
      const confirm = (): void =>
        command(Command.ReadStatus, 0, (reply) => {
          spi.write(255);
          finish(reply ? "NO_CHIP" : at < pageBytes && "UNREADABLE", bytes);
        });
      begin(done, request, page);
    },

    program: (page, offset, given, done) => {
      const data = E.toString(given);
      let at = 0;
      let answer = 0;
      const prepare = (): void => {
        if (locked || at >= data.length) platform.later(() => finish(!!locked && "PROTECTED"), 0);
        else if (checksCrc) sectorCrc(E.toUint8Array(data.substr(at, SECTOR_BYTES)), 0, 0, send);
        else send(0xffff);
      };
      const send = (crc: number): void =>
        command(Command.Write, ((page * pageBytes + at) / SECTOR_BYTES) * stride, (reply) => {
          if (reply) return finish("NO_CHIP");
          const piece = data.substr(at, SECTOR_BYTES);
          const rest = SECTOR_BYTES - piece.length;
          const fill = [
            { data: blank, count: rest >> 6 },
            { data: 255, count: rest & 63 },
          ];
          spi.write([255, Reply.DataFollows, piece, fill, crc >> 8, crc]);
          answer = spi.send(255) & 31;
          // Accepted is not stored: only the status after the busy time says so.
          command(Command.ReadStatus, 0, judge, 0);
        });
      const judge = (reply: number): void => {
        const status = spi.send(255);
        // Some cards check the CRC unasked.
        if (answer === Reply.WrongCrc && !checksCrc) checksCrc = true;
        else if (reply || status === 255 || answer === Reply.WrongCrc || answer & 16)
          return finish("NO_CHIP");
        else if (status & Reply.WriteProtected) return finish("PROTECTED");
        else if (status || answer !== Reply.Accepted) return finish("BAD_BLOCK");
        else if ((at += SECTOR_BYTES) >= data.length) return finish();
        prepare();
      };
      begin(done, prepare, page, !!offset || data.length > pageBytes);
    },

    erase: (block, done) =>
      begin(
        done,
        () => platform.later(() => finish(!!locked && "PROTECTED"), 0),
        block * flash.pagesPerBlock,
      ),

    // A card that is not selected rests by itself.
    sleep: () => {},
  };
  return flash;
}
