// The watch's spool: the file in which rows wait until the store is next opened. docs/format.md follows it.
import { FILE_HEADER_BYTES } from "../../hal/storage.ts";

export const SPOOL_FILE = "varve.new";
/** What it takes of Storage. */
export const SPOOL_BYTES = 16384;
export const SPOOL_FILE_BYTES = SPOOL_BYTES - FILE_HEADER_BYTES;
/** From here on it is worth opening the store, and the file is made anew once its rows are there. */
export const DRAIN_AT_BYTES = 13312;

/** A frame is an entry's length, the entry as JSON, its checksum, and the length again. No byte of it is FF. */
export const LENGTH_BYTES = 2;
export const CHECK_BYTES = 4;
export const FRAME_BYTES = 2 * LENGTH_BYTES + CHECK_BYTES;
/** After a torn frame, the next one starts this far on. */
export const MOST_FRAME_BYTES = 768;

/** An entry is a list that starts with its kind. */
export const enum Kind {
  /** Evenly spaced rows of one stream. */
  Rows,
  /** Samples that were never read. */
  Skipped,
  /** The service's last word before a change of app. If anything else is last, the watch has restarted. */
  Pause,
  Start,
  /** Rows are about to go to the store. */
  Draining,
  /** The store has every row before this entry. */
  Drained,
}

export const enum RowsAt {
  Key = 1,
  FirstMs,
  ApartMs,
  /** Each is a `Spooled`. */
  Rows,
}

export const enum SkippedAt {
  Key = 1,
  Count,
}

export const enum PauseAt {
  /** Of the program. Another's pause counts as a restart. */
  Stamp = 1,
  TimeMs,
  /** For each stream, how long until its next sample. */
  DueMs,
  /** 1 if the spool has not been drained since a restart. */
  OwesBoot,
  /** The store's number for this boot, or 0. */
  Boot,
  Kept,
}

/** After its kind, `Draining` has the next sequence number of each stream, by key. */
export const DRAINING_SEQS = 1;

/**
 * A row's values with its numbers in steps, less the missing ones at its end. `FAILED_READ` if there was no reading.
 * What has not one value for each channel is kept as it came, alone in a list within a list.
 */
export type Spooled = unknown[] | typeof FAILED_READ;
export const FAILED_READ = 0;

export type Entry = [Kind, ...unknown[]];
