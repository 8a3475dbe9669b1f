// What records store, and what they keep in RAM. docs/format.md follows it.
//
// Records lie on sheets: many small ones share a sheet of one part, and a large one has a sheet of several parts to
// itself. A change appends a new version of its sheet to one chain, with each part on a pair of equal pages.
// A version counts once its last page has been read, for then the first copy of every part was programmed whole.
import type { Done } from "../../hal/errors.ts";
import type { Bytes } from "../../hal/natives.ts";
import type { Chain } from "../format/chain.ts";
import type { Log } from "../log/maintain/state.ts";
import type { RecordKey } from "./api.ts";

/** By `Entry.Type`, without "Array". Only Espruino has Uint24Array. */
export const TYPES = "Int8,Uint8,Uint8Clamped,Int16,Uint16,Uint24,Int32,Uint32,Float32,Float64";
export const ELEMENT_BYTES = "1112234448";

export const MOST_NAME_BYTES = 64;
export const MOST_ENTRY_BYTES = 65535;
/** What a page's frame, header and `Version` may take. The rest is one part. */
export const PART_OVERHEAD = 72;
/** Records use no more of a block than this, so that a scan is short on any medium. */
export const MOST_BLOCK_PAGES = 64;
/** Espruino's `apply` takes no more. */
export const MOST_SHEETS = 256;

export const enum Call {
  Status,
  Find,
  Read,
  List,
  // From here on they write.
  Create,
  Write,
  Delete,
  DeleteAll,
  EraseAll,
}

export interface Request {
  call: Call;
  key?: RecordKey;
  /** The place in `TYPES` of what was given, or -1. */
  typeAt?: number;
  data?: Bytes;
  /** In elements. For a list, the id to start after and the limit. */
  from?: number;
  count?: number;
  done?: Done<never>;
}

/** Its size is set by the capacity, whatever the number of records. */
export interface Shelf {
  log: Log;
  /** The first is running. */
  requests: Request[];
  wantedBytes: number;
  /** Blocks that reclaim keeps free for records to grow into. */
  owed: number;
  /** The rest is valid once this is set. */
  isScanned?: boolean;
  chain: Chain;
  blockPages: number;
  partBytes: number;
  /** By sheet: the start of its valid version, or Infinity; and its parts, or 0. */
  starts: Float64Array;
  parts: Uint8Array;
  /** Where a search starts: the sheet on which the last one ended. */
  recent: number;
  /** A sheet with a damaged or weak page, to be written again. */
  frail?: number;
}
