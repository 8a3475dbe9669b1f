import type { NandPart } from "./nand-parts.ts";
import type { Platform } from "./platform.ts";
import type { Storage } from "./storage.ts";

export interface DriverOptions {
  /** Uses only the first so many blocks. */
  blockCount?: number;
  /** The board's own timers, unless given. */
  platform?: Platform;
}

export interface NandOptions extends DriverOptions {
  /** The W25N01GV, unless given. */
  part?: NandPart;
}

export interface InternalOptions extends DriverOptions {
  /** The most that the store's files may take of Storage, with their headers. It must stay the same for the store's life. */
  bytes: number;
  /** The board's own, unless given. */
  storage?: Storage;
}

export interface SdOptions extends DriverOptions {
  /** 512, 1024 or, unless given, 2048. */
  pageBytes?: number;
  /** Checks the CRC16 of every sector on the wire. It is slow in JavaScript, and pages have their own checksum. */
  crc?: boolean;
}
