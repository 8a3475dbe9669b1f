// A SPI NOR chip, byte by byte.
import type { DriverOptions } from "../driver-options.ts";
import type { Flash } from "../flash.ts";
import { connect } from "../nor.ts";
import type { Platform } from "../platform.ts";
import { type Cell, Cells, ERASED } from "./cells.ts";
import type { ChipOptions } from "./chip-types.ts";
import { type Command, FramedChip, hex, IGNORED } from "./framed-chip.ts";
import {
  ERASE_BYTES,
  NOR_DATASHEETS,
  type NorDatasheet,
  sfdpFor,
  unevenEraseBytes,
} from "./nor-datasheets.ts";

const CELL_BYTES = 256;
const PAGE_BYTES = 1024;
const [LEAST_BLOCK_BYTES, MOST_BLOCKS] = [16384, 256];
const THREE_BYTE_REACH = 2 ** 24;
const [BUSY, WRITE_ENABLED] = [1, 2];
/** One bit each of status registers 2 and 3. */
const [INVERTS_LOCKS, LOCKS_BY_BLOCK, STARTS_FOUR_BYTE] = [0x40, 0x04, 0x02];
/** What a chip that cannot be unlocked shows: every lock, and the bit that freezes them. */
const FROZEN = 0xbc;
const [STATUS_MS, RESET_MS] = [10, 0.03];
const WHILE_BUSY = [0x05, 0x35, 0x15, 0x66, 0x99];

export class NorChip extends FramedChip {
  private readonly sheet: NorDatasheet;
  private readonly capacityBytes: number;
  private readonly status: number[];
  /** For three and for four address bytes. */
  private readonly commands: (Command | undefined)[][] = [[], []];
  private readonly latch = new Uint8Array(CELL_BYTES);
  private writeEnabled = false;
  private fourByte = false;
  private blocksLocked = true;
  private lastOpcode = 0;
  private mayReset = false;
  private waking = false;
  private readyAtMs = 0;

  constructor(id: string, clock: Platform, options: ChipOptions) {
    const sheet = NOR_DATASHEETS[id];
    const capacityBytes = (sheet.maker === "other" && options.capacityBytes) || sheet.capacityBytes;
    const blockBytes = Math.max(LEAST_BLOCK_BYTES, 2 ** Math.ceil(Math.log2(capacityBytes / MOST_BLOCKS)));
    const blockCount = Math.min(options.blockCount ?? Infinity, Math.floor(capacityBytes / blockBytes));
    super(id, clock, options, {
      medium: "nor",
      cells: new Cells(CELL_BYTES, (blockCount * blockBytes) / CELL_BYTES),
      pageBytes: PAGE_BYTES,
      pagesPerBlock: blockBytes / PAGE_BYTES,
      blockCount,
      currents: sheet.currents,
    });
    this.sheet = sheet;
    this.capacityBytes = capacityBytes;
    this.status = [0, 1, 2].map((register) => options.status?.[register] ?? 0);
    for (const block of options.badBlocks ?? []) this.failBlock(block);
    this.onPowerOn();
  }

  protected driver(options: DriverOptions): Flash {
    return connect(this.spi, this.cs, options);
  }

  protected override lastingOptions(): ChipOptions {
    return { ...this.options, status: [...this.status] };
  }

  protected onPowerOn(): void {
    this.forget();
    this.readyAtMs = this.poweredAtMs + this.sheet.firstCommandMs;
    this.onSelect();
  }

  protected override onDeselect(): void {
    const wakes = this.asleep && (this.waking || this.sheet.maker === "macronix");
    super.onDeselect();
    this.waking = false;
    if (!wakes) return;
    if (!this.reached(this.readyAtMs)) this.breach("it was woken before it had fallen asleep");
    this.setAsleep(false);
    this.readyAtMs = this.clock.uptime() + this.sheet.wakeMs;
  }

  protected decode(opcode: number): Command {
    if (!this.reached(this.readyAtMs)) this.breach(`command ${hex(opcode)} came before it was ready`);
    if (this.asleep && opcode !== 0xab) this.breach(`command ${hex(opcode)} came while it slept`);
    this.mayReset = this.lastOpcode === 0x66;
    this.lastOpcode = opcode;
    const command = (this.commands[+this.fourByte][opcode] ??= this.define(opcode, this.fourByte ? 4 : 3));
    if (!command) return this.unknown(opcode);
    if (!this.busy || WHILE_BUSY.includes(opcode)) return command;
    // After a reset the board cannot ask whether the chip is busy until it has woken it.
    return opcode === 0xab ? IGNORED : this.breach(`command ${hex(opcode)} came while it was busy`);
  }

  private get hasStatus2(): boolean {
    return this.sheet.maker === "winbond" || this.sheet.maker === "gigadevice";
  }

  private define(opcode: number, addressBytes: number): Command | undefined {
    const plain = (end: () => unknown): Command => ({ headerBytes: 1, end });
    const isLarge = this.capacityBytes > THREE_BYTE_REACH;
    const { maker } = this.sheet;
    const { fourByteWay } = this.options;
    switch (opcode) {
      case 0x06:
      case 0x04:
        return plain(() => (this.writeEnabled = opcode === 0x06));
      case 0x9f:
        return this.answering(1, (at) => (this.options.jedecId ?? this.sheet.id)[at]);
      case 0x05:
        return this.answering(1, () => this.firstStatus());
      case 0x35:
      case 0x15:
        return this.hasStatus2 ? this.answering(1, () => this.status[opcode === 0x35 ? 1 : 2]) : undefined;
      case 0x01:
        return this.latching(1, (count) => this.writeStatus(count));
      case 0x98:
        return this.hasStatus2 || maker === "microchip"
          ? plain(() => (this.blocksLocked = !this.takeWriteEnable()))
          : undefined;
      case 0x5a: {
        const sfdp = this.options.sfdp ?? sfdpFor(this.capacityBytes, { maker, fourByteWay });
        // Makers differ on whether the address mode applies here.
        const length = maker === "other" && !fourByteWay ? addressBytes : 3;
        return this.answering(2 + length, (at) => sfdp[this.address(length) + at] ?? 255);
      }
      case 0x03:
      case 0x0b:
        return this.reading(addressBytes, opcode === 0x0b ? 1 : 0);
      case 0x02:
        return this.latching(1 + addressBytes, (count) => this.program(this.target(addressBytes), count));
      case 0x20:
      case 0x52:
      case 0xd8:
        return { headerBytes: 1 + addressBytes, end: () => this.erase(this.target(addressBytes), opcode) };
      case 0x17:
        if (fourByteWay !== "bank-register") return undefined;
        return this.latching(1, () => (this.fourByte = this.latch[0] > 127));
      case 0xb7:
      case 0xe9:
        if (fourByteWay === "bank-register" || fourByteWay === "own-opcodes") return IGNORED;
        if (isLarge) {
          return plain(() => {
            if (this.writeEnabled || fourByteWay !== "enabled-command") this.fourByte = opcode === 0xb7;
          });
        }
        // A driver that has yet to learn the size cannot know whether there is a mode to leave.
        return opcode === 0xe9 ? IGNORED : undefined;
      case 0xb9:
        return plain(() => {
          this.setAsleep(true);
          this.readyAtMs = this.clock.uptime() + this.sheet.sleepMs;
        });
      case 0xab:
        return { ...IGNORED, start: () => (this.waking = true) };
      case 0x66:
        return plain(() => {});
      case 0x99:
        return plain(() => this.reset());
    }
  }

  /** Drops all that is volatile. */
  private forget(): void {
    this.writeEnabled = false;
    this.blocksLocked = true;
    this.fourByte = this.capacityBytes > THREE_BYTE_REACH && !!(this.status[2] & STARTS_FOUR_BYTE);
  }

  private reset(): void {
    if (!this.mayReset) this.breach("99 needs 66 first");
    if (this.busy) this.abort();
    this.forget();
    this.readyAtMs = this.clock.uptime() + RESET_MS;
  }

  private firstStatus(): number {
    const flags = this.busy ? BUSY | WRITE_ENABLED : this.writeEnabled ? WRITE_ENABLED : 0;
    return (this.writeProtected ? FROZEN : this.status[0]) | flags;
  }

  private writeStatus(count: number): void {
    if (count > (this.hasStatus2 ? 2 : 1)) this.breach("command 01 has too many bytes");
    this.takeWriteEnable();
    if (this.writeProtected) return;
    this.status[0] = this.latch[0] & ~(BUSY | WRITE_ENABLED);
    if (count > 1) this.status[1] = this.latch[1];
    this.occupy("program", STATUS_MS);
  }

  /** Any lock is taken to cover the whole chip. */
  private get locked(): boolean {
    if (this.writeProtected) return true;
    if (this.status[2] & LOCKS_BY_BLOCK || this.sheet.maker === "microchip") return this.blocksLocked;
    const all = this.hasStatus2 && this.capacityBytes <= THREE_BYTE_REACH ? 0x1c : 0x3c;
    return (this.status[0] & all) !== (this.status[1] & INVERTS_LOCKS ? all : 0);
  }

  private takeWriteEnable(): true {
    if (!this.reached(this.poweredAtMs + this.sheet.firstWriteMs))
      this.breach("a write came too soon after power-on");
    if (!this.writeEnabled) this.breach(`command ${hex(this.header[0])} needs 06 first`);
    this.writeEnabled = false;
    return true;
  }

  private target(addressBytes: number, length = 1): number {
    const address = this.address(addressBytes);
    if (address + length > this.cells.cellCount * CELL_BYTES)
      this.breach(`address ${hex(address)} runs past its end`);
    return address;
  }

  private blockOf(address: number): number {
    return Math.floor(address / (this.pagesPerBlock * PAGE_BYTES));
  }

  private reading(addressBytes: number, dummyBytes: number): Command {
    return {
      headerBytes: 1 + addressBytes + dummyBytes,
      data: (offset, _, reply, from) => {
        let address = this.target(addressBytes, offset + reply.length - from) + offset;
        for (let at = from; at < reply.length;) {
          const start = address % CELL_BYTES;
          const length = Math.min(CELL_BYTES - start, reply.length - at);
          const bytes = this.sense((address - start) / CELL_BYTES).bytes ?? this.cells.blank;
          if (length === CELL_BYTES) reply.set(bytes, at);
          else for (let byte = 0; byte < length; byte++) reply[at + byte] = bytes[start + byte];
          at += length;
          address += length;
        }
      },
      end: (count) => this.operate("read", count, 0),
    };
  }

  /** A command whose data is held until chip select rises. Of more than a page, the last bytes count. */
  private latching(headerBytes: number, end: (count: number) => void): Command {
    return {
      headerBytes,
      data: (offset, sent, _, from) => {
        for (let at = from; at < sent.length; at++) this.latch[(offset + at - from) % CELL_BYTES] = sent[at];
      },
      end: (count) => (count ? end(count) : this.breach(`command ${hex(this.header[0])} has no data`)),
    };
  }

  private program(address: number, count: number): void {
    this.takeWriteEnable();
    if (this.locked) return;
    const index = Math.floor(address / CELL_BYTES);
    const old = this.cells.get(index);
    const bytes = this.cells.copyOf(old);
    for (let at = 0; at < Math.min(count, CELL_BYTES); at++) {
      const column = (address + at) % CELL_BYTES;
      const wanted = this.latch[at];
      if (old.intact && wanted !== 255 && wanted & ~bytes[column])
        this.breach(`address ${hex(index * CELL_BYTES + column)} was programmed again without an erase`);
      bytes[column] &= wanted;
    }
    let cell: Cell = { bytes, intact: old === ERASED || old.intact };
    if (old.weak) cell = this.weakened(bytes);
    if (this.fails(this.blockOf(address), "program")) cell = this.withStuckBit(old, bytes);
    this.cells.set(index, cell);
    this.operate("program", count, this.options.timings?.programMs ?? this.sheet.programMs, (outcome) =>
      this.cells.set(index, this.tornBits(old, cell, outcome, old)),
    );
  }

  private erase(address: number, opcode: number): void {
    this.takeWriteEnable();
    if (this.locked) return;
    const isUneven = this.sheet.maker === "microchip" && opcode === 0xd8;
    const eraseBytes = isUneven ? unevenEraseBytes(address, this.capacityBytes) : ERASE_BYTES[opcode];
    const start = address - (address % eraseBytes);
    const first = start / CELL_BYTES;
    const count = Math.min(eraseBytes / CELL_BYTES, this.cells.cellCount - first);
    const old: Cell[] = [];
    for (let index = first; index < first + count; index++) {
      const cell = this.cells.get(index);
      old.push(cell);
      if (cell !== ERASED) this.cells.set(index, ERASED);
    }
    // A block's wear and its failures go by the erases of its first bytes, however many erases it takes.
    const blockBytes = this.pagesPerBlock * PAGE_BYTES;
    for (
      let block = Math.ceil(start / blockBytes);
      block * blockBytes < start + count * CELL_BYTES;
      block++
    ) {
      this.eraseCounts[block]++;
      if (this.fails(block, "erase"))
        this.cells.set((block * blockBytes) / CELL_BYTES, { bytes: this.garbage() });
    }
    this.operate("erase", 0, this.options.timings?.eraseMs ?? this.sheet.eraseMs[opcode], (outcome) =>
      old.forEach((cell, at) => {
        const left = this.tornBits(cell, ERASED, outcome, ERASED);
        this.cells.set(first + at, outcome === "untouched" ? left : { ...left, weak: true });
      }),
    );
  }
}
