// A board's own Storage, call by call. The store's blocks lie in the cells, so an image of it is like a NOR chip's.
import type { DriverOptions } from "../driver-options.ts";
import type { Flash } from "../flash.ts";
import {
  BLOCK_FILE,
  blockBytesFor,
  blockCountFor,
  LEAD,
  LEAST_BYTES,
  PAGE_BYTES,
  pagesPerBlockFor,
} from "../internal-layout.ts";
import { connect } from "../internal.ts";
import { type Bytes, E } from "../natives.ts";
import type { Platform } from "../platform.ts";
import { FILE_HEADER_BYTES, type Storage } from "../storage.ts";
import { type Cell, Cells, ERASED } from "./cells.ts";
import type { ChipOptions, CutOutcome } from "./chip-types.ts";
import { Chip } from "./chip.ts";

export const INTERNAL_ID = "internal";
const DEFAULT_BYTES = 1_000_000;
const OWN_FILE = /^varve\.[a-z0-9]{1,22}$/;
const WORD_BYTES = 4;

const takenBy = (size: number): number => FILE_HEADER_BYTES + Math.ceil(size / WORD_BYTES) * WORD_BYTES;

/** What a board's Storage has been through. */
export interface StorageUse {
  /** Of every file that was ever made, with its header. All of it becomes rubbish in the end. */
  allocatedBytes: number;
  rubbishBytes: number;
  compactions: number;
}

export class StorageChip extends Chip {
  /** Varve's way in. It may touch only its own files, and hold no more than its `bytes`. */
  readonly storage: Storage = {
    read: (name, offset, length) => this.policed(name, () => this.read(name, offset, length)),
    write: (name, data, offset, size) => this.policed(name, () => this.write(name, data, offset, size)),
    erase: (name) => this.policed(name, () => this.erase(name)),
    list: () => [...this.blockFiles(), ...this.files.keys()],
  };
  readonly use: StorageUse = { allocatedBytes: 0, rubbishBytes: 0, compactions: 0 };
  /** The most that Varve may hold. */
  readonly bytes: number;
  /** Every file that is not a block of this store. A file's bytes are never changed in place: clones share them. */
  readonly files = new Map<string, Uint8Array>();
  private readonly blockCells = new Map<string, number[]>();
  private readonly capacityBytes: number;
  /** What the driver is given. */
  readonly storeBytes: number;
  /** A driver may catch what Storage throws, so a breach is thrown again by every later call. */
  private breached?: string;

  constructor(id: string, clock: Platform, options: ChipOptions) {
    const storeBytes = options.bytes ?? DEFAULT_BYTES;
    if (!(storeBytes >= LEAST_BYTES)) throw new RangeError(`A store needs ${LEAST_BYTES} bytes of Storage`);
    const pagesPerBlock = pagesPerBlockFor(storeBytes);
    const blockCount = Math.min(options.blockCount ?? Infinity, blockCountFor(storeBytes));
    super(id, clock, options, {
      medium: "nor",
      cells: new Cells(PAGE_BYTES, blockCount * pagesPerBlock),
      pageBytes: PAGE_BYTES,
      pagesPerBlock,
      blockCount,
      // It is part of the board, whose current is counted apart.
      currents: { activeMa: 0, standbyMa: 0, asleepMa: 0 },
    });
    this.storeBytes = storeBytes;
    this.bytes = storeBytes + (options.spoolBytes ?? 0);
    this.capacityBytes = options.capacityBytes ?? 2 * this.bytes;
    for (let block = 0; block < blockCount; block++) {
      const cells = [];
      for (let page = 0; page < pagesPerBlock; page++) cells.push(block * pagesPerBlock + page);
      this.blockCells.set(BLOCK_FILE + block, cells);
    }
    for (const block of options.badBlocks ?? []) this.failBlock(block);
  }

  override clone(clock?: Platform, seed?: number): this {
    const copy = super.clone(clock, seed);
    for (const [name, bytes] of this.files) copy.files.set(name, bytes);
    return copy;
  }

  /** What the files take, with their headers: Varve's own, or with `isAll` everyone's. */
  heldBytes(isAll = false): number {
    let bytes = this.blockFiles().length * blockBytesFor(this.pagesPerBlock);
    for (const [name, { length }] of this.files) if (isAll || OWN_FILE.test(name)) bytes += takenBy(length);
    return bytes;
  }

  /** Another program writes a file, or without a size erases one. It may be one of Varve's. */
  meddle(name: string, size?: number): void {
    this.discard(name);
    if (size === undefined) return;
    this.allocate(size);
    this.files.set(name, new Uint8Array(size));
  }

  protected driver({ platform, blockCount }: DriverOptions): Flash {
    return connect({ platform, blockCount, storage: this.storage, bytes: this.storeBytes });
  }

  protected onPowerOn(): void {}
  protected onSelect(): void {}
  protected onDeselect(): void {}
  protected onBytes(): void {}

  protected override breach(what: string): never {
    return super.breach((this.breached ??= what));
  }

  private policed<Result>(name: string, call: () => Result): Result {
    if (this.breached || !OWN_FILE.test(name)) this.breach(`"${name}" is another program's file`);
    this.requirePower();
    const result = call();
    this.requirePower();
    return result;
  }

  /** The cells of the block that a file of this name is or would be. */
  private cellsOf(name: string): number[] | undefined {
    return this.files.has(name) ? undefined : this.blockCells.get(name);
  }

  private blockFiles(): string[] {
    return [...this.blockCells.keys()].filter((name) => !this.files.has(name) && this.sizeOf(name));
  }

  /** 0 if there is no such file. */
  private sizeOf(name: string): number {
    const isBlock = this.cellsOf(name)?.some((index) => this.cells.get(index) !== ERASED);
    return isBlock ? LEAD.length + this.pagesPerBlock * PAGE_BYTES : (this.files.get(name)?.length ?? 0);
  }

  private read(name: string, offset: number, length: number): Bytes | undefined {
    const size = this.sizeOf(name);
    if (!(length > 0)) this.breach("a read without a length takes the whole file");
    // A look at whether a file is there, or where it ends, is no operation.
    if (length > 2) this.operate("read", length, 0);
    if (!size) return undefined;
    const cells = this.cellsOf(name);
    const end = Math.min(size, offset + length);
    if (!cells) return E.toString(this.files.get(name)!.subarray(offset, end));
    let text = LEAD.slice(offset, end);
    for (
      let at = offset + text.length - LEAD.length;
      at < end - LEAD.length;
      at += PAGE_BYTES - (at % PAGE_BYTES)
    ) {
      const bytes = this.sense(cells[Math.floor(at / PAGE_BYTES)]).bytes ?? this.cells.blank;
      const column = at % PAGE_BYTES;
      text += Buffer.from(bytes.subarray(column, column + end - LEAD.length - at)).toString("latin1");
    }
    return text;
  }

  private write(name: string, data: Bytes, offset: number, size = data.length): void {
    if (typeof data !== "string") this.breach("Storage writes an object as JSON, in place of the whole file");
    if (this.writeProtected) throw new Error("Storage is locked");
    if (!offset) return this.create(name, data, size);
    if (!this.sizeOf(name)) throw new Error("Unable to find or create file");
    if (offset + data.length > this.sizeOf(name)) this.breach(`a write runs past the end of ${name}`);
    const cells = this.cellsOf(name);
    if (!cells) return this.programFile(name, data, offset);
    const at = offset - LEAD.length;
    if (at < 0 || (at % PAGE_BYTES) + data.length > PAGE_BYTES) this.breach("a write is not within one page");
    const index = cells[Math.floor(at / PAGE_BYTES)];
    const old = this.cells.get(index);
    const fails = this.fails(Math.floor(index / this.pagesPerBlock), "program");
    this.program(old, data, at % PAGE_BYTES, fails, (cell) => this.cells.set(index, cell));
  }

  private programFile(name: string, data: Bytes, offset: number): void {
    const bytes = this.files.get(name)!;
    this.program({ bytes }, data, offset, false, (cell) => this.files.set(name, cell.bytes!));
  }

  private program(old: Cell, data: Bytes, at: number, fails: boolean, set: (cell: Cell) => void): void {
    const bytes = this.cells.copyOf(old);
    if (bytes.subarray(at, at + data.length).some((byte) => byte !== 255)) {
      if (old.intact) this.breach("bytes were written again without an erase");
      throw new Error("File already written with different data");
    }
    bytes.set(E.toUint8Array(data), at);
    let cell: Cell = { bytes, intact: old.intact || (!old.bytes && !old.weak) };
    if (old.weak) cell = this.weakened(bytes);
    if (fails) cell = this.withStuckBit(old, bytes);
    set(cell);
    this.operate("program", data.length, 0, (outcome) => set(this.tornBits(old, cell, outcome, old)));
  }

  private create(name: string, data: Bytes, size: number): void {
    const cells = this.cellsOf(name);
    if (cells && this.sizeOf(name))
      this.breach(`a write at offset 0 made ${name} anew, and lost what it held`);
    if (cells && (data !== LEAD || takenBy(size) !== blockBytesFor(this.pagesPerBlock)))
      this.breach(`${name} was not made as a block`);
    this.discard(name);
    if (this.heldBytes() + takenBy(size) > this.bytes)
      this.breach(`${name} would go beyond ${this.bytes} bytes`);
    this.allocate(size);
    if (!cells) {
      this.files.set(name, new Uint8Array(size).fill(255));
      return this.programFile(name, data, 0);
    }
    this.cells.set(cells[0], {});
    const tear = (outcome: CutOutcome): void => void (outcome === "untouched" && this.discard(name));
    this.operate("program", data.length, 0, tear);
  }

  /** Compacts as Espruino does: only when a new file does not fit. */
  private allocate(size: number): void {
    const freeBytes = this.capacityBytes - this.heldBytes(true) - takenBy(size);
    if (freeBytes < 0) throw new Error("Unable to find or create file");
    if (freeBytes < this.use.rubbishBytes) {
      this.use.compactions++;
      this.use.rubbishBytes = 0;
    }
    this.use.allocatedBytes += takenBy(size);
  }

  private discard(name: string): void {
    const size = this.sizeOf(name);
    if (!size) return;
    this.use.rubbishBytes += takenBy(size);
    for (const index of this.cellsOf(name) ?? []) this.cells.set(index, ERASED);
    this.files.delete(name);
  }

  /** It clears one word of the file's name, so a cut leaves the file whole or gone. */
  private erase(name: string): void {
    if (this.writeProtected) return;
    const cells = this.cellsOf(name) ?? [];
    const old = cells.map((index) => this.cells.get(index));
    const file = this.files.get(name);
    if (cells.length) this.eraseCounts[cells[0] / this.pagesPerBlock]++;
    this.discard(name);
    this.operate("erase", 0, 0, (outcome) => {
      if (outcome !== "untouched") return;
      cells.forEach((index, at) => this.cells.set(index, old[at]));
      if (file) this.files.set(name, file);
    });
  }
}
