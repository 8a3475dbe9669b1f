// What every chip model shares: power, time, counters and faults.
import type { NandOptions, SdOptions } from "../driver-options.ts";
import type { BlockNumber, Flash, PageNumber } from "../flash.ts";
import type { Platform } from "../platform.ts";
import type { Pin, Spi } from "../spi.ts";
import { pinFor, type SpiDevice, spiFor } from "./bus.ts";
import type { Cell, Cells, ReadQuality } from "./cells.ts";
import {
  Breach,
  type ChipOptions,
  type Counters,
  type Currents,
  CUT_OUTCOMES,
  type CutOutcome,
  type DurationMs,
  type OperationKind,
  PowerCut,
  type PowerUse,
} from "./chip-types.ts";
import { seededRandom } from "./random.ts";

const BAUD = 4_000_000;
/** The board cannot know when a chip comes back, so one that does has already had its time to start. */
const INSERTION_MS = 10;
const GOOD_READS = [1, 2, 3, 4];
const MS_PER_HOUR = 3_600_000;
/** Sums of fractions of a millisecond are not exact. */
const TOLERANCE_MS = 1e-4;

export interface Layout {
  medium: Flash["medium"];
  cells: Cells;
  pageBytes: number;
  pagesPerBlock: number;
  blockCount: number;
  currents: Currents;
}

type Tear = (outcome: CutOutcome) => void;

export abstract class Chip implements SpiDevice {
  readonly medium: Flash["medium"];
  /** The logical geometry, as the driver from `connect` reports it. */
  readonly pageBytes: number;
  readonly pagesPerBlock: number;
  readonly blockCount: number;
  readonly cells: Cells;
  readonly currents: Currents;
  readonly spi: Spi = spiFor(this);
  readonly cs: Pin = pinFor(this);
  readonly counters: Counters = { reads: 0, bytesRead: 0, programs: 0, bytesProgrammed: 0, erases: 0 };
  /** By logical block. On SD, how often the block's first sector was written. */
  readonly eraseCounts: Uint32Array;
  baud?: number;
  powered = true;
  asleep = false;
  /** What the last cut struck. */
  lastCut?: { kind: OperationKind | "idle"; outcome: CutOutcome };
  /** While set, the chip refuses every change, and software cannot unlock it. */
  writeProtected = false;
  /** While set, an operation that is running or starts does not end. */
  stuckBusy = false;
  /** What the bus reads while nothing drives it. */
  floatingByte = 255;

  protected readonly random: () => number;
  protected selected = false;
  protected poweredAtMs: number;
  private present = true;
  private busyUntilMs = 0;
  private running?: { kind: OperationKind; tear?: Tear };
  private planned?: { left: number; outcome?: CutOutcome };
  private failing = new Map<BlockNumber, { left: number; only?: OperationKind }>();
  private spent = { sinceMs: 0, awakeMs: 0, asleepMs: 0, activeMs: 0 };

  constructor(
    readonly id: string,
    readonly clock: Platform,
    readonly options: ChipOptions,
    layout: Layout,
  ) {
    this.medium = layout.medium;
    this.cells = layout.cells;
    this.pageBytes = layout.pageBytes;
    this.pagesPerBlock = layout.pagesPerBlock;
    this.blockCount = layout.blockCount;
    this.currents = { ...layout.currents, ...options.currents };
    this.eraseCounts = new Uint32Array(layout.blockCount);
    this.random = seededRandom(options.seed ?? 1);
    this.poweredAtMs = this.spent.sinceMs = clock.uptime();
  }

  /** A fresh driver on this chip, as after a boot. */
  connect(options?: NandOptions & SdOptions): Flash {
    this.spi.setup({ baud: BAUD });
    return this.driver({ platform: this.clock, blockCount: this.blockCount, ...options });
  }

  /** A chip with this content, wear and failing blocks, just powered on, whose counters are zero. */
  clone(clock = this.clock, seed = this.options.seed): this {
    const Model = this.constructor as new (id: string, clock: Platform, options: ChipOptions) => this;
    const copy = new Model(this.id, clock, { ...this.lastingOptions(), seed, badBlocks: [] });
    copy.cells.share(this.cells);
    copy.eraseCounts.set(this.eraseCounts);
    for (const [block, failure] of this.failing) copy.failing.set(block, { ...failure });
    return copy;
  }

  /** Reads, programs and erases so far: what `cutAt` counts. */
  get operations(): number {
    return this.counters.reads + this.counters.programs + this.counters.erases;
  }

  powerUse(): PowerUse {
    this.account();
    const { activeMs, awakeMs, asleepMs } = this.spent;
    const { activeMa, standbyMa, asleepMa } = this.currents;
    const standbyMs = Math.max(0, awakeMs - activeMs);
    const chargeMah = (activeMs * activeMa + standbyMs * standbyMa + asleepMs * asleepMa) / MS_PER_HOUR;
    return { activeMs, standbyMs, asleepMs, chargeMah };
  }

  // The wires.

  select(): void {
    this.requirePower();
    if (this.selected) return;
    this.selected = true;
    if (this.present) this.onSelect();
  }

  exchange(sent: Uint8Array, reply: Uint8Array): void {
    this.requirePower();
    reply.fill(this.floatingByte);
    if (!this.present) return;
    if (this.selected) this.spent.activeMs += (sent.length * 8000) / (this.baud ?? BAUD);
    this.onBytes(sent, reply);
  }

  deselect(): void {
    this.requirePower();
    if (!this.selected) return;
    this.selected = false;
    if (this.present) this.onDeselect();
  }

  // Faults.

  /** The power dies during the n-th operation from now; 1 is the next. The seed picks an outcome unless given. */
  cutAt(n: number, outcome?: CutOutcome): void {
    if (!(Number.isInteger(n) && n >= 1)) throw new RangeError(`Operations count from 1, not ${n}`);
    this.planned = { left: n, outcome: this.checked(outcome) };
  }

  cancelCut(): void {
    this.planned = undefined;
  }

  /** The power dies at this instant, and tears whatever is running. */
  cutNow(outcome?: CutOutcome): void {
    if (!this.powered) return;
    this.abort(this.checked(outcome));
    this.account();
    this.powered = false;
    this.planned = undefined;
  }

  /** Starts the chip afresh. If it still had power, that is cut first. */
  powerOn(): void {
    this.cutNow();
    this.account();
    this.powered = true;
    this.selected = false;
    this.restart(0);
  }

  /** The chip goes while the board runs on: a card is pulled, or a wire breaks. */
  remove(outcome?: CutOutcome): void {
    this.abort(this.checked(outcome));
    this.account();
    this.present = false;
  }

  insert(): void {
    if (this.present) return;
    this.account();
    this.present = true;
    this.restart(INSERTION_MS);
  }

  /** Programs and erases in `block`, or `only` one kind, fail for good once `after` more have succeeded. */
  failBlock(block: BlockNumber, how: { after?: number; only?: "program" | "erase" } = {}): void {
    this.failing.set(block, { left: how.after ?? 0, only: how.only });
  }

  /** Until its next erase. NOR has no ECC and SD hides its own, so there only "uncorrectable" shows. */
  setReadQuality(page: PageNumber, quality: ReadQuality): void {
    this.changePage(page, (cell) => (quality === "uncorrectable" ? this.ruined(cell) : { ...cell, quality }));
  }

  /** Replaces a logical page's data. The chip notices nothing: only a checksum can. */
  destroyPage(page: PageNumber, how: "garbage" | "zeros" | "erased" = "garbage"): void {
    this.changePage(page, (cell) => {
      if (how === "erased") return {};
      const bytes =
        how === "garbage" ? this.garbage() : this.cells.blank.slice().fill(0, 0, this.cellDataBytes);
      return { bytes, programs: cell.programs };
    });
  }

  /** Whatever would turn bad after a few more reads does so now. */
  decay(): void {
    for (const [index, cell] of [...this.cells.written()]) {
      if (cell.goodReads !== undefined) this.cells.set(index, this.ruined(cell));
    }
  }

  /** A copy of a logical page's data, without using the bus or counting a read. */
  peek(page: PageNumber): Uint8Array {
    const bytes = new Uint8Array(this.pageBytes);
    for (let at = 0; at < bytes.length; at += this.cellDataBytes) {
      const cell = this.cells.get((page * this.pageBytes + at) / this.cellDataBytes);
      bytes.set((cell.bytes ?? this.cells.blank).subarray(0, this.cellDataBytes), at);
    }
    return bytes;
  }

  // For the models.

  protected abstract driver(options: NandOptions & SdOptions): Flash;
  protected abstract onPowerOn(): void;
  protected abstract onSelect(): void;
  protected abstract onBytes(sent: Uint8Array, reply: Uint8Array): void;
  protected abstract onDeselect(): void;

  /** The options that make a chip like this one is now. */
  protected lastingOptions(): ChipOptions {
    return this.options;
  }

  protected get cellDataBytes(): number {
    return Math.min(this.cells.cellBytes, this.pageBytes);
  }

  protected get busy(): boolean {
    if (this.running && !this.stuckBusy && this.reached(this.busyUntilMs)) this.running = undefined;
    return !!this.running;
  }

  protected reached(uptimeMs: number): boolean {
    return this.clock.uptime() + TOLERANCE_MS >= uptimeMs;
  }

  protected breach(what: string): never {
    throw new Breach(`${this.id}: ${what}`);
  }

  /** Counts an operation whose effect is already in the cells. `tear` replaces that effect if it is cut short. */
  protected operate(kind: OperationKind, bytes: number, duration: DurationMs, tear?: Tear): void {
    if (kind === "erase") this.counters.erases++;
    else if (kind === "read") {
      this.counters.reads++;
      this.counters.bytesRead += bytes;
    } else {
      this.counters.programs++;
      this.counters.bytesProgrammed += bytes;
    }
    this.occupy(kind, duration, tear);
    if (this.planned && --this.planned.left === 0) this.cutNow(this.planned.outcome);
  }

  /** Makes the chip busy without counting anything. */
  protected occupy(kind: OperationKind, duration: DurationMs, tear?: Tear): void {
    const durationMs = this.draw(duration);
    this.running = durationMs ? { kind, tear } : undefined;
    this.busyUntilMs = this.clock.uptime() + durationMs;
    this.spent.activeMs += durationMs;
    // Even an operation that takes no time can be cut.
    if (this.planned?.left === 1) this.running = { kind, tear };
    if (this.planned?.left === 1) this.busyUntilMs += 2 * TOLERANCE_MS;
  }

  /** Stops the running operation, as a cut or a reset command does. */
  protected abort(outcome: CutOutcome = this.pick(CUT_OUTCOMES[this.medium])): void {
    const running = this.busy ? this.running : undefined;
    if (outcome !== "complete") running?.tear?.(outcome);
    this.lastCut = { kind: running?.kind ?? "idle", outcome };
    this.running = undefined;
  }

  protected setAsleep(asleep: boolean): void {
    this.account();
    this.asleep = asleep;
  }

  protected fails(block: BlockNumber, kind: OperationKind): boolean {
    const failure = this.failing.get(block);
    return !!failure && (failure.only ?? kind) === kind && failure.left-- <= 0;
  }

  /** Reads a cell, which brings an unstable one nearer its end. */
  protected sense(index: number): Cell {
    let cell = this.cells.get(index);
    if (cell.goodReads === undefined) return cell;
    cell = cell.goodReads ? { ...cell, goodReads: cell.goodReads - 1 } : this.ruined(cell);
    this.cells.set(index, cell);
    return cell;
  }

  /** An image has no place for an ECC flag, so the bytes go too. */
  protected ruined(cell: Cell): Cell {
    return { bytes: this.garbage(), programs: cell.programs, weak: cell.weak, quality: "uncorrectable" };
  }

  /** A cell of noise. Spare bytes stay erased, so that it never looks like a bad-block mark. */
  protected garbage(): Uint8Array {
    const bytes = this.cells.blank.slice();
    const words = new Uint32Array(bytes.buffer, 0, this.cellDataBytes / 4);
    for (let at = 0; at < words.length; at++) words[at] = this.random() * 2 ** 32;
    return bytes;
  }

  /** NOR: what a cut leaves on the way from `old` to `wanted`. `blank` is whichever of the two holds less. */
  protected tornBits(old: Cell, wanted: Cell, outcome: CutOutcome, blank: Cell): Cell {
    if (outcome === "untouched") return old;
    if (outcome === "blank-but-weak") return { bytes: blank.bytes, weak: true };
    if (!old.bytes && !wanted.bytes) return old;
    const bytes = this.cells.copyOf(old);
    const target = wanted.bytes ?? this.cells.blank;
    // From a stray bit to all but one.
    const share = this.pick([0.002, 0.05, 0.5, 0.95, 0.998]);
    for (let at = 0; at < bytes.length; at++) {
      for (let left = bytes[at] ^ target[at]; left; left &= left - 1) {
        if (this.random() < share) bytes[at] ^= left & -left;
      }
    }
    return { bytes };
  }

  /** NOR: `bytes`, but for the last bit that should have changed. */
  protected withStuckBit(old: Cell, bytes: Uint8Array): Cell {
    const before = old.bytes ?? this.cells.blank;
    let at = bytes.length - 1;
    while (at && before[at] === bytes[at]) at--;
    const changed = before[at] ^ bytes[at];
    bytes[at] |= changed & -changed;
    return { bytes };
  }

  /** NOR: what becomes of bytes that are programmed into a weak cell. */
  protected weakened(bytes: Uint8Array): Cell {
    return { bytes, weak: true, goodReads: this.pick(GOOD_READS) };
  }

  protected draw(duration: DurationMs): number {
    return typeof duration === "number"
      ? duration
      : duration[0] + this.random() * (duration[1] - duration[0]);
  }

  protected pick<Item>(items: readonly Item[]): Item {
    return items[Math.floor(this.random() * items.length)];
  }

  private changePage(page: PageNumber, change: (cell: Cell) => Cell): void {
    const count = this.pageBytes / this.cellDataBytes;
    for (let at = page * count; at < (page + 1) * count; at++) this.cells.set(at, change(this.cells.get(at)));
  }

  private checked(outcome?: CutOutcome): CutOutcome | undefined {
    const known: readonly CutOutcome[] = CUT_OUTCOMES[this.medium];
    if (outcome && !known.includes(outcome)) {
      throw new RangeError(`A cut on ${this.medium} ends as one of ${known.join(", ")}; not ${outcome}`);
    }
    return outcome;
  }

  private restart(poweredForMs: number): void {
    this.asleep = false;
    this.poweredAtMs = this.clock.uptime() - poweredForMs;
    this.onPowerOn();
  }

  protected requirePower(): void {
    if (!this.powered) throw new PowerCut(`${this.id} lost power`);
  }

  private account(): void {
    const nowMs = this.clock.uptime();
    if (this.powered && this.present)
      this.spent[this.asleep ? "asleepMs" : "awakeMs"] += nowMs - this.spent.sinceMs;
    this.spent.sinceMs = nowMs;
  }
}
