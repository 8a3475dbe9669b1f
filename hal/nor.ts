// The SPI NOR driver.
import { boardPlatform } from "./board-platform.ts";
import type { DriverOptions } from "./driver-options.ts";
import { type Done, type ErrorCode, fault } from "./errors.ts";
import type { Flash } from "./flash.ts";
import { type Bytes, E } from "./natives.ts";
import type { Pin, Spi, SpiData } from "./spi.ts";

/** @internal */
export const HAS_NOR = true;

const enum Op {
  WriteStatus = 0x01,
  Program = 0x02,
  Read = 0x03,
  WriteDisable = 0x04,
  ReadStatus = 0x05,
  WriteEnable = 0x06,
  WriteBank = 0x17,
  ReadStatus2 = 0x35,
  ReadSfdp = 0x5a,
  UnlockAll = 0x98,
  ReadId = 0x9f,
  Wake = 0xab,
  EnterFourByte = 0xb7,
  Sleep = 0xb9,
  LeaveFourByte = 0xe9,
}

const enum Bit {
  Busy = 0x01,
  WriteEnabled = 0x02,
  Locks = 0x3c,
  /** In the first status register it is no lock by itself, and on Macronix it sets what two pins do. */
  Kept = 0x40,
}

/** The first two bytes of an ID. */
const enum Family {
  W25Q = 0xef40,
  GD25Q = 0xc840,
  MX25R = 0xc228,
  SST26 = 0xbf26,
}

/** Offsets in SFDP's header, and in its basic table. */
const enum Sfdp {
  TableWords = 11,
  TableAddress = 12,
  AddressBytes = 2,
  Size = 4,
  EraseKinds = 28,
  PageSize = 40,
  FourByteWays = 63,
}

/** How a part comes to take four address bytes, as bits of `Sfdp.FourByteWays`. */
const enum Way {
  None = 0,
  /** With or without writing enabled. */
  Command = 0x03,
  BankRegister = 0x08,
  Always = 0x40,
}

/** In the second status register. */
const INVERTS_LOCKS = 0x40;
/** In the bank register. */
const FOUR_BYTE_BANK = 0x80;
/** In the last byte of an SST26's ID: it locks by block at every power-on, and has no locks in its status. */
const LOCKS_BY_BLOCK = 0x40;
const SFDP_SIGNATURE = 0x50444653;
const PAGE_BYTES = 1024;
const PAGE_LOG = 10;
const LEAST_BLOCK_PAGES = 16;
const MOST_BLOCKS = 256;
const THREE_BYTE_PAGES = 16384;
const CHUNK_BYTES = 64;
const POWER_UP_MS = 5;
/** Covers falling asleep, and waking. */
const WAKE_MS = 0.05;
const PROGRAM_MS = 0.75;
const ERASE_MS = 48;
/** The longest that a status write takes. Meanwhile the status can be FF, like that of a missing chip. */
const STATUS_MS = 30;
const BUSY_LIMIT_MS = 5000;

export function connect(spi: Spi, cs: Pin, options?: DriverOptions): Flash {
  options = options || {};
  const platform = options.platform || boardPlatform();
  const blank = new Uint8Array(CHUNK_BYTES).fill(255);
  /** Set while the chip is identified and unlocked. After any error it may be neither. */
  let id = 0;
  let asleep = false;
  let fourByte = Way.None;
  let programBytes = 0;
  let eraseBytes = 0;
  let eraseOpcode = 0;
  let caller: Done<Uint8Array> | undefined;

  const readStatus = (): number => spi.send([Op.ReadStatus, 0], cs)[1];

  const readId = (): number => {
    const reply = spi.send([Op.ReadId, 0, 0, 0], cs);
    return (reply[1] << 16) | (reply[2] << 8) | reply[3];
  };

  /** A missing chip reads as all 00 or all FF, which pass for success or blank pages. So every operation ends here. */
  const finish = (code?: ErrorCode | false, result?: Uint8Array): void => {
    const done = caller!;
    if (id && code !== "TIMEOUT" && readId() !== id) code = "NO_CHIP";
    // The callback may hold a page.
    caller = undefined;
    if (!code) return done(null, result);
    id = 0;
    done(fault(code));
  };

  const whenIdle = (delayMs: number, next: () => void, waitedMs?: number): void => {
    waitedMs = (waitedMs || 0) + delayMs;
    platform.later(() => {
      const status = readStatus();
      // A chip that has dropped off the bus may come back idle, with its work half done.
      if (status === 255) finish("NO_CHIP");
      else if (!(status & Bit.Busy)) next();
      else if (waitedMs > BUSY_LIMIT_MS) finish("TIMEOUT");
      else whenIdle(waitedMs / 4, next, waitedMs);
    }, delayMs);
  };

  const whileEnabled = (command: SpiData): void =>
    [Op.WriteEnable, command, Op.WriteDisable].forEach((bytes) => spi.write(bytes, cs));

  /** Done before every access, since a dip in the chip's supply resets it. Some parts need writing enabled for it. */
  const setAddressMode = (): void => {
    if (fourByte & Way.Command) whileEnabled(Op.EnterFourByte);
    else if (fourByte & Way.BankRegister) spi.write([Op.WriteBank, FOUR_BYTE_BANK], cs);
  };

  /** Leaves the chip selected. */
  const start = (opcode: number, address: number): void => {
    cs.reset();
    spi.write([opcode, fourByte ? address >> 24 : "", address >> 16, address >> 8, address]);
  };

  /** The ESP32 can lose the end of a transfer whose length is odd, so each is a whole chunk or a single byte. */
  const receive = (address: number, length: number): Uint8Array => {
    const odd = length % CHUNK_BYTES;
    setAddressMode();
    start(Op.Read, address);
    return spi.send(
      [
        { data: blank, count: (length - odd) / CHUNK_BYTES },
        { data: 255, count: odd },
      ],
      cs,
    );
  };

  const setUp = (next: () => void): void => {
    const seen = readId();
    const family = seen >> 8;
    const hasStatus2 = seen >> 16 === Family.W25Q >> 8 || seen >> 16 === Family.GD25Q >> 8;
    const readSfdp = (address: SpiData): Uint8Array => {
      cs.reset();
      spi.write([Op.ReadSfdp, address, 0]);
      return spi.send(blank, cs);
    };
    const sizeLog = seen & 255;
    /** Pairs of a size's logarithm and its opcode. */
    let eraseKinds: ArrayLike<number> = [12, 0x20, 15, 0x52, 16, 0xd8];
    // Sizes count pages so that shifts can reach them: Espruino's Math.pow is not exact.
    let pages = 1 << (sizeLog - PAGE_LOG);
    programBytes = 256;
    let ways = Way.Command;
    fourByte = Way.None;
    if (!(seen % 0xffffff)) return finish("NO_CHIP");
    if (sizeLog > 25 || (family !== Family.W25Q && family !== Family.GD25Q && family !== Family.MX25R)) {
      // The address mode outlives a reset of the board, and some parts apply it to SFDP.
      spi.write(Op.LeaveFourByte, cs);
      const header = readSfdp([0, 0, 0]);
      if (new Uint32Array(header.buffer)[0] !== SFDP_SIGNATURE) return finish("WRONG_CHIP");
      const table = readSfdp([
        header[Sfdp.TableAddress + 2],
        header[Sfdp.TableAddress + 1],
        header[Sfdp.TableAddress],
      ]);
      const bits = new Int32Array(table.buffer)[Sfdp.Size / 4];
      pages = bits < 0 ? 1 << ((bits & 255) - 3 - PAGE_LOG) : ((bits >> 3) + 1) >> PAGE_LOG;
      eraseKinds = table.subarray(Sfdp.EraseKinds, Sfdp.EraseKinds + 8);
      // An SST26's larger erase covers 8, 32 or 64 KiB, depending on the address.
      if (family === Family.SST26) eraseKinds = [12, 0x20];
      if (header[Sfdp.TableWords] > Sfdp.FourByteWays / 4)
        ways = table[Sfdp.FourByteWays] & (Way.Command | Way.BankRegister | Way.Always);
      if (table[Sfdp.AddressBytes] & 4) fourByte = Way.Always;
      if (header[Sfdp.TableWords] > Sfdp.PageSize / 4) programBytes = 1 << (table[Sfdp.PageSize] >> 4);
    }
    if (pages > THREE_BYTE_PAGES) fourByte |= ways;

    let blockPages = LEAST_BLOCK_PAGES;
    while (blockPages * MOST_BLOCKS < pages) blockPages *= 2;
    eraseBytes = 1;
    for (let at = 0; at < eraseKinds.length; at += 2) {
      const size = 1 << eraseKinds[at];
      if (size > eraseBytes && size <= blockPages * PAGE_BYTES) {
        eraseBytes = size;
        eraseOpcode = eraseKinds[at + 1];
      }
    }
    // A part that took only three of four address bytes would store data in the wrong place, and read it back from there.
    if (eraseBytes < 2 || pages < blockPages || (pages > THREE_BYTE_PAGES && !fourByte))
      return finish("WRONG_CHIP");
    flash.pagesPerBlock = blockPages;
    flash.blockCount = Math.min(options.blockCount || MOST_BLOCKS, Math.floor(pages / blockPages));
    id = seen;

    // A chip that stays locked can still be read, so only a write reports it.
    const status = readStatus();
    const status2 = hasStatus2 ? spi.send([Op.ReadStatus2, 0], cs)[1] : 0;
    const locksByBlock = family === Family.SST26 && seen & LOCKS_BY_BLOCK;
    if (hasStatus2 || locksByBlock) whileEnabled(Op.UnlockAll);
    if (locksByBlock || !(status & Bit.Locks || status2 & INVERTS_LOCKS)) return next();
    spi.write(Op.WriteEnable, cs);
    spi.write([Op.WriteStatus, status & Bit.Kept, hasStatus2 ? status2 & ~INVERTS_LOCKS : ""], cs);
    whenIdle(STATUS_MS, next);
  };

  /** Runs `task` from a timer, on a chip that is ready. A reset of the board leaves it asleep, or still busy. */
  const begin = (done: Done<never>, task: () => void, page?: number, misfit?: boolean): void => {
    const wake = (): void => {
      spi.write(Op.Wake, cs);
      asleep = false;
      whenIdle(WAKE_MS, id ? task : () => setUp(task));
    };
    if (misfit || (page !== undefined && !(page >= 0 && page < flash.blockCount * flash.pagesPerBlock)))
      task = () => finish("BAD_ARGUMENT");
    caller = done as Done<Uint8Array>;
    if (!id) cs.set();
    if (id && !asleep) platform.later(task, 0);
    else platform.later(wake, id ? WAKE_MS : POWER_UP_MS);
  };

  /**
   * Programs `data` from `address` up to `end` or, without any, erases. The chip has no error bit, so each piece
   * is read back; of an erased one, only its start.
   */
  const change = (address: number, end: number, data?: Bytes): void => {
    if (address >= end) return finish();
    const length = data ? Math.min(end - address, programBytes - (address % programBytes)) : eraseBytes;
    const piece = data ? data.substr(data.length - (end - address), length) : E.toString(blank);
    setAddressMode();
    spi.write(Op.WriteEnable, cs);
    if (!(readStatus() & Bit.WriteEnabled)) return finish("PROTECTED");
    start(data ? Op.Program : eraseOpcode, address);
    spi.write(data ? piece : "", cs);
    // A locked area drops the command. Unlike wear, that takes no time and changes nothing.
    const isRunning = data || readStatus() & Bit.Busy;
    whenIdle(data ? PROGRAM_MS : ERASE_MS, () => {
      const stored = receive(address, piece.length);
      if (isRunning && E.toString(stored) === piece) change(address + length, end, data);
      else finish(isRunning && E.sum(stored) < 255 * stored.length ? "BAD_BLOCK" : "PROTECTED");
    });
  };

  const flash: Flash = {
    medium: "nor",
    pageBytes: PAGE_BYTES,
    pagesPerBlock: 0,
    blockCount: 0,
    corrected: 0,

    open: (done) => {
      id = 0;
      begin(done, finish);
    },

    read: (page, done) => {
      begin(done, () => finish(false, receive(page * PAGE_BYTES, PAGE_BYTES)), page);
    },

    program: (page, offset, data, done) => {
      const address = page * PAGE_BYTES + offset;
      const misfit = offset < 0 || offset + data.length > PAGE_BYTES;
      begin(done, () => change(address, address + data.length, E.toString(data)), page, misfit);
    },

    erase: (block, done) => {
      const page = block * flash.pagesPerBlock;
      begin(done, () => change(page * PAGE_BYTES, (page + flash.pagesPerBlock) * PAGE_BYTES), page);
    },

    sleep: () => {
      if (id && !asleep && !caller) {
        spi.write(Op.Sleep, cs);
        asleep = true;
      }
    },
  };
  return flash;
}
