// What the chip models take, report and throw.

/** The software did something that the datasheet forbids. Never a simulated fault: always a bug. */
export class Breach extends Error {
  override name = "Breach";
}

/** Thrown by the bus once the power is gone. */
export class PowerCut extends Error {
  override name = "PowerCut";
}

/** What a cut can leave of a program or an erase. With "complete" the work is done, but nobody was told. */
export const CUT_OUTCOMES = {
  nand: ["untouched", "garbage", "good-then-bad", "blank-but-weak", "complete"],
  nor: ["untouched", "partial-bits", "blank-but-weak", "complete"],
  sd: ["unsynced", "torn", "garbage", "unreadable", "complete"],
} as const;
export type CutOutcome = (typeof CUT_OUTCOMES)[keyof typeof CUT_OUTCOMES][number];

export type OperationKind = "read" | "program" | "erase";

/** A NAND operation counts as its page's 2,048 data bytes; an SD operation is one sector. */
export interface Counters {
  reads: number;
  bytesRead: number;
  programs: number;
  bytesProgrammed: number;
  erases: number;
}

export interface Currents {
  activeMa: number;
  standbyMa: number;
  asleepMa: number;
}

export interface PowerUse {
  /** Busy, or moving bytes on the bus. */
  activeMs: number;
  standbyMs: number;
  asleepMs: number;
  chargeMah: number;
}

/** Fixed, or drawn uniformly from a range. */
export type DurationMs = number | readonly [least: number, most: number];

export interface Timings {
  readMs: DurationMs;
  /** One NAND page, one NOR page or one SD sector. */
  programMs: DurationMs;
  /** One NAND block. On NOR it replaces the part's time for every size of erase. */
  eraseMs: DurationMs;
  /** SD: replaces `programMs` for the first write into a group of 256 sectors, in each lap. */
  firstWriteMs: DurationMs;
  /** SD: how long a stall lasts; 500 ms unless given. */
  stallMs: DurationMs;
  /** SD: from the first ACMD41 until the card is ready. */
  startMs: DurationMs;
}

export type SdKind = "v1" | "v2" | "sdhc" | "sdxc";

export type SdQuirk =
  | "always-checks-crc"
  | "always-checks-data-crc"
  | "refuses-cmd59"
  | "low-before-cmd0"
  | "misses-first-cmd0"
  | "wrong-first-echo"
  | "busy-after-cmd55"
  | "zero-before-csd"
  | "refuses-voltage-bits";

export interface ChipOptions {
  seed?: number;
  /** Cuts the chip down to so many logical blocks. */
  blockCount?: number;
  /** Logical blocks that are bad from the start. NAND marks them; on NOR and SD they just fail. */
  badBlocks?: readonly number[];
  timings?: Partial<Timings>;
  currents?: Partial<Currents>;
  /** NAND and NOR: answers 9F with these bytes. */
  jedecId?: readonly number[];
  /** NAND and NOR: ignores an opcode that the part lacks, as real chips do, so that another driver may probe it. */
  ignoresUnknownOpcodes?: boolean;
  /** NAND: registers A0 and B0 at power-on. */
  protectionAtPowerOn?: number;
  configAtPowerOn?: number;
  /** NAND: 02 leaves the rest of the cache as it was. */
  loadKeepsCache?: boolean;
  /** NAND: 1 unless given. Datasheets allow 4, but that has failed in the field. */
  programsPerPage?: number;
  /** NOR: status registers 1 to 3 as shipped. */
  status?: readonly number[];
  /** NOR above 16 MiB: how it is made to take four address bytes. By B7 alone, unless given. */
  fourByteWay?: "command" | "enabled-command" | "bank-register" | "own-opcodes";
  /** NOR: replaces the part's SFDP bytes. */
  sfdp?: Uint8Array;
  /** SD: 128 KiB for each of `blockCount`, else 4 GiB. The part "nor": 4 MiB unless given. */
  capacityBytes?: number;
  /** Storage: what the store may take of it, as in a board file. `capacityBytes` is twice this unless given. */
  bytes?: number;
  /** Storage: what a watch's service may take beside that. */
  spoolBytes?: number;
  /** SD: by default the kind that cards of this capacity are. */
  kind?: SdKind;
  /** SD: the logical page that `connect` asks for and that faults count in. */
  pageBytes?: number;
  /** SD: what a sector that was never written holds; 0 unless given. */
  erasedByte?: 0 | 255;
  /** SD: the FF bytes before each response, 1 to 16. */
  responseDelay?: number;
  /** SD: every so-manyth sector that is written stalls the card. */
  stallEvery?: number;
  quirks?: readonly SdQuirk[];
}
