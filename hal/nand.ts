// The SPI NAND driver.
import { boardPlatform } from "./board-platform.ts";
import type { NandOptions } from "./driver-options.ts";
import { type Done, type ErrorCode, fault, type VarveError } from "./errors.ts";
import type { Flash } from "./flash.ts";
import { type NandPart, w25n01gv } from "./nand-parts.ts";
import { byName, type Bytes, type Gathered, made, type Named } from "./natives.ts";
import type { Platform } from "./platform.ts";
import type { Pin, Spi } from "./spi.ts";

const enum Op {
  Load = 0x02,
  ReadCache = 0x03,
  WriteEnable = 0x06,
  GetFeature = 0x0f,
  Program = 0x10,
  ReadPage = 0x13,
  SetFeature = 0x1f,
  ReadId = 0x9f,
  Wake = 0xab,
  Sleep = 0xb9,
  Erase = 0xd8,
}

const enum Register {
  Protection = 0xa0,
  Config = 0xb0,
  Status = 0xc0,
}

const enum Bit {
  Busy = 0x01,
  WriteEnabled = 0x02,
  EraseFailed = 0x04,
  ProgramFailed = 0x08,
  EccOn = 0x10,
  Locks = 0x78,
}

const PAGE_BYTES = 2048;
const PAGES_PER_BLOCK = 64;
const CHUNK_BYTES = 64;
const UNCORRECTABLE = 3;
/** Covers power-up (1.25 ms) and waking (1.5 ms). */
const SETTLE_MS = 2;
/** Polls double their delay, so the last comes after at least twice this. */
const LAST_POLL_MS = 200;

type Step = Named<(chip: Nand, status: number) => void>;

/** The driver's state. Its steps are functions of their own, so that a board keeps none of them in RAM. */
interface Nand extends Flash {
  spi: Spi;
  cs: Pin;
  part: NandPart;
  platform: Platform;
  /** Bytes of FF, for a read to clock out. */
  blank: Uint8Array;
  /** Awake, idle and set up. After any error the chip may be none of these. */
  isReady?: boolean;
  /** The operation under way: its caller, its page, and what it programs. */
  caller?: Done<unknown>;
  row: number;
  content?: Bytes | Gathered;
  /** What it starts with, once the chip has been set up. */
  first?: Step;
  /** A mark is read ahead of an erase. */
  isErasing?: boolean;
  /** A program or erase was let through, and which status bit says that it has failed. */
  isEnabled?: number;
  failedBit?: Bit;
}

/** @inline */
const getFeature = (chip: Nand, register: Register): number =>
  chip.spi.send([Op.GetFeature, register, 0], chip.cs)[2];
/** @inline */
const setFeature = (chip: Nand, register: Register, value: number): void =>
  chip.spi.write([Op.SetFeature, register, value], chip.cs);
/** Bit 6 of a row is the lowest of its block. @inline */
const planeOf = (chip: Nand): number => (chip.row >> 2) & chip.part.planeBit!;

/** Says what answers, unless it is the part. Some parts send their ID a byte earlier than others. */
function identify(chip: Nand): VarveError | void {
  const reply = chip.spi.send([Op.ReadId, 0, 0, 0, 0], chip.cs);
  const late = (reply[2] << 16) | (reply[3] << 8) | reply[4];
  const early = (reply[1] << 16) | (late >> 8);
  if ([late, late >> 8, early].indexOf(chip.part.id) < 0)
    return fault(late % 0xffffff ? "WRONG_CHIP" : "NO_CHIP", (reply[1] % 255 ? early : late).toString(16));
}

/** A missing chip reads as all 00 or all FF, which pass for success or damage. So every operation ends here. */
function finish(chip: Nand, code?: ErrorCode | 0, result?: unknown): void {
  const done = chip.caller!;
  const error = (code !== "TIMEOUT" && identify(chip)) || (code && fault(code));
  // Either may hold a page.
  chip.caller = chip.content = undefined;
  chip.isReady = !error;
  done(error || null, result);
}

function poll(chip: Nand, delayMs: number, next: Step): void {
  const status = getFeature(chip, Register.Status);
  if (!(status & Bit.Busy)) made(next)(chip, status);
  // No chip has a status of FF; `finish` will find out what is there.
  else if (status === 255) finish(chip, "NO_CHIP");
  else if (delayMs > LAST_POLL_MS) finish(chip, "TIMEOUT");
  else whenIdle(chip, delayMs * 2, next);
}

/** Goes on with `next` once the chip is idle. With an opcode, it first starts that on the row. */
function whenIdle(chip: Nand, delayMs: number, next: Step, opcode?: Op): void {
  const row = chip.row;
  if (opcode) chip.spi.write([opcode, row >> 16, row >> 8, row], chip.cs);
  chip.platform.later(() => {
    poll(chip, delayMs, next);
  }, delayMs);
}

function refuse(chip: Nand, done: Done<never>): void {
  chip.platform.later(() => done(fault("BAD_ARGUMENT")), 0);
}

/** Runs `first` on a chip that is ready. */
function begin(chip: Nand, row: number, done: Done<never>, first: Step, content?: Bytes | Gathered): void {
  if (!(row >= 0 && row < chip.blockCount * PAGES_PER_BLOCK)) return refuse(chip, done);
  chip.caller = done as Done<unknown>;
  chip.row = row;
  chip.content = content;
  if (chip.isReady) return made(first)(chip, 0);
  chip.first = first;
  chip.cs.set();
  chip.platform.later(() => {
    // A reset of the board leaves the chip as it was: asleep, or still busy.
    if (chip.part.sleeps) chip.spi.write(Op.Wake, chip.cs);
    whenIdle(chip, SETTLE_MS, byName(setUp));
  }, SETTLE_MS);
}

function setUp(chip: Nand): void {
  const config = chip.part.config;
  // Nothing is written to a chip until it has been identified.
  if (identify(chip)) return finish(chip, "NO_CHIP");
  setFeature(chip, Register.Protection, 0);
  setFeature(chip, Register.Config, config);
  if (~getFeature(chip, Register.Config) & config) finish(chip, "PROTECTED");
  else made(chip.first!)(chip, 0);
}

function succeed(chip: Nand): void {
  finish(chip);
}

function startRead(chip: Nand): void {
  whenIdle(chip, 0.1, byName(deliver), Op.ReadPage);
}

/** `column` is the high byte. */
function readCache(chip: Nand, column: number, chunks: number): Uint8Array {
  column |= planeOf(chip);
  chip.cs.reset();
  chip.spi.write(chip.part.dummyFirst ? [Op.ReadCache, 0, column, 0] : [Op.ReadCache, column, 0, 0]);
  return chip.spi.send({ data: chip.blank, count: chunks }, chip.cs);
}

function deliver(chip: Nand, status: number): void {
  const count = chip.part.eccCount;
  let level = +chip.part.ecc[(status >> 4) & 7];
  if (level === UNCORRECTABLE) return finish(chip, "UNREADABLE");
  if (level === 1 && count && (chip.spi.send([count[0], count[1], 0], chip.cs)[2] & count[2]) >= count[3])
    level = 2;
  chip.corrected = level;
  finish(chip, 0, readCache(chip, 0, PAGE_BYTES / CHUNK_BYTES));
}

/** Programs the content or, without any, erases. */
function change(chip: Nand): void {
  const content = chip.content;
  chip.spi.write(Op.WriteEnable, chip.cs);
  chip.isEnabled = getFeature(chip, Register.Status) & Bit.WriteEnabled;
  chip.failedBit = content === undefined ? Bit.EraseFailed : Bit.ProgramFailed;
  if (!chip.isEnabled) return whenIdle(chip, 0.1, byName(judge));
  if (content === undefined) return whenIdle(chip, 3, byName(judge), Op.Erase);
  // Some parts keep old bytes in the cache, so every byte is loaded.
  const rest = PAGE_BYTES + chip.part.spareBytes - content.length;
  chip.spi.write(
    [
      Op.Load,
      planeOf(chip),
      0,
      content,
      { data: chip.blank, count: rest >> 6 },
      { data: 255, count: rest & 63 },
    ],
    chip.cs,
  );
  whenIdle(chip, 0.5, byName(judge), Op.Program);
}

/** A locked block fails just as a worn one does. A chip that lost power alone is locked too, and reports nothing. */
function judge(chip: Nand, status: number): void {
  const isLocked = !chip.isEnabled || getFeature(chip, Register.Protection) & Bit.Locks;
  finish(chip, isLocked ? "PROTECTED" : status & chip.failedBit! ? "BAD_BLOCK" : 0);
}

/** ECC is off while a mark is read, or it could "correct" the mark away. */
function readMark(chip: Nand): void {
  setFeature(chip, Register.Config, chip.part.config ^ Bit.EccOn);
  whenIdle(chip, 0.1, byName(takeMark), Op.ReadPage);
}

function takeMark(chip: Nand): void {
  const spare = readCache(chip, PAGE_BYTES >> 8, 1);
  const isBad = (spare[0] & spare[1]) < 255;
  setFeature(chip, Register.Config, chip.part.config);
  if (!isBad && chip.part.marksPageOne && (chip.row ^= 1) & 1) readMark(chip);
  else if (!chip.isErasing) finish(chip, 0, isBad);
  else if (isBad) finish(chip, "BAD_BLOCK");
  else change(chip);
}

function beginWithMark(chip: Nand, block: number, done: Done<never>, isErasing: boolean): void {
  chip.isErasing = isErasing;
  begin(chip, block * PAGES_PER_BLOCK, done, byName(readMark));
}

/**
 * The closures live as long as the driver, and made here they keep nothing else in RAM.
 * @uncompressed
 */
function addCalls(chip: Nand): Flash {
  chip.open = (done) => {
    chip.isReady = false;
    begin(chip, 0, done, byName(succeed));
  };
  chip.read = (page, done) => begin(chip, page, done, byName(startRead));
  chip.program = (page, offset, data, done) =>
    begin(chip, offset || data.length > PAGE_BYTES ? -1 : page, done, byName(change), data);
  chip.erase = (block, done) => beginWithMark(chip, block, done, true);
  chip.isBad = (block, done) => beginWithMark(chip, block, done, false);
  chip.sleep = () => {
    if (!chip.isReady || !chip.part.sleeps || chip.caller) return;
    chip.spi.write(Op.Sleep, chip.cs);
    chip.isReady = false;
  };
  return chip;
}

export function connect(spi: Spi, cs: Pin, options?: NandOptions): Flash {
  options = options || {};
  const part = options.part || w25n01gv;
  const platform = options.platform || boardPlatform();
  return addCalls({
    spi,
    cs,
    part,
    platform,
    blank: new Uint8Array(CHUNK_BYTES).fill(255),
    medium: "nand",
    pageBytes: PAGE_BYTES,
    pagesPerBlock: PAGES_PER_BLOCK,
    blockCount: Math.min(options.blockCount || part.blockCount, part.blockCount),
    corrected: 0,
  } as Nand);
}
