// The types of the `varve` module, as a user's program sees them. docs/api.md is the manual.
import type { Done, VarveError } from "../hal/errors.ts";
import type { Platform } from "../hal/platform.ts";

/** Milliseconds, or text such as "0", "70ms", "10s", "5m", "1h" or "7d". */
export type Duration = number | string;

export interface ChannelOptions {
  unit?: string;
  /** Values round to the nearest multiple of this. Default 1. */
  step?: number;
  /** "total": summaries give its sum. "angle": its mean is that of directions. */
  kind?: "total" | "angle";
  /** The word for each value, from 0. */
  labels?: string[];
}

/** The values from `from` up to, but not including, `to`. A side that is left out is open. */
export interface Rule {
  from?: number;
  to?: number;
  /** Drops this many readings in the range, then keeps one. Default 0. */
  threshold?: number;
}

export interface StreamOptions {
  /** In the order of a row's values. */
  channels?: Record<string, ChannelOptions>;
  /** In place of `channels`: the stream holds raw bytes. */
  bytes?: boolean;
  /** The same, and the bytes are UTF-8. */
  text?: boolean;
  /** Its times before 2004 are real dates, and not from a clock that was never set. */
  dated?: boolean;
  /** How long a row may wait in RAM. Default "none": until a page or the buffer pool is full, or a flush. */
  deadline?: Duration;
  /** Drops a request that cannot meet its deadline, instead of writing it late. */
  dropLate?: boolean;
  /** Each range gets its own chain. Readings outside all of them share one more. */
  rules?: { channel: string; ranges: Rule[] };
  /** Default "roll-up"; for raw bytes, "overwrite". */
  whenFull?: "roll-up" | "overwrite" | "stop";
  /** Rows older than this become roll-ups, even when there is room. */
  keep?: Duration;
  /** Roll-ups older than this are dropped. */
  keepRollUps?: Duration;
}

export interface OpenOptions {
  /** Default: the board's own clock and timers. */
  platform?: Platform;
  /** Consent to start an empty store, whatever the medium holds. */
  clear?: boolean;
  /** Nothing is written, not even to recover from a power cut. */
  readOnly?: boolean;
  /** The most that rows may take in RAM while they wait for the chip. */
  queueBytes?: number;
  /** How far local time is ahead of UTC. Roll-ups begin on its hours and days. */
  zoneMs?: number;
  /** In Node, `false` writes plain chunks, as a board without the kernel does. */
  kernel?: boolean;
}

/** `undefined`, `null` and NaN are missing values. */
export type Value = number | null | undefined;

/** Many rows at once, by column. */
export interface Batch {
  /** One array for each channel, in whole steps. -2147483648 is a missing value. */
  steps: (Int8Array | Uint8Array | Int16Array | Uint16Array | Int32Array)[];
  /** Each row's time, or the first row's if they are `every` milliseconds apart. */
  time: ArrayLike<number> | number;
  every?: number;
}

export interface Row {
  seq: number;
  /** Milliseconds since 1970. */
  time: number;
  /** The clock was unset, and was not set later in that boot. */
  doubtful: boolean;
  /** By channel name, as the stream was when the row was logged. A missing value is left out. */
  values: Record<string, number>;
  /** In a stream of raw bytes. */
  bytes?: Uint8Array;
}

export interface ChannelSummary {
  count: number;
  min: number;
  max: number;
  mean: number;
}

export interface Summary {
  /** The interval, or without `every` the first and the last row's time. */
  from: number;
  to: number;
  rows: number;
  /** By channel name. One that has no value in the interval is left out. */
  channels: Record<string, ChannelSummary>;
  /** The longest span of a roll-up that went into it, in milliseconds. 0 if it comes from rows alone. */
  resolution: number;
  /** False if it counts the whole of a roll-up that is only partly inside the interval or the conditions. */
  exact: boolean;
}

export type Condition = [channel: string, comparison: "<" | "<=" | "=" | ">=" | ">", value: number];

export interface QueryOptions {
  /** Milliseconds since 1970. `from` is inclusive, `to` exclusive. */
  from?: number;
  to?: number;
  /** All must hold. */
  where?: Condition[];
  /** Only the newest so many matches. */
  last?: number;
}

export interface SummaryOptions extends QueryOptions {
  /** One summary for each interval that has rows. Intervals count from 1970. */
  every?: Duration;
}

/** What a finished query has to say beside its results. */
export interface QueryReport {
  /** Pages that could not be read. Their rows are missing from the results. */
  damaged: number;
  /** Present if rows that might have matched are now roll-ups. */
  rolledUp?: { rows: number; until: number; resolution: number };
}

export interface Query {
  pause(): void;
  resume(): void;
  /** No callback follows. */
  cancel(): void;
}

export interface Stream {
  /**
   * Logs one row, at `time` or else now. `done` is called once the row is confirmed, or with the reason why it
   * was refused. `deadline` overrides the stream's. Returns false if the row was refused.
   */
  append(values: ArrayLike<Value>, time?: number, done?: Done, deadline?: Duration): boolean;
  append(values: ArrayLike<Value>, done: Done, deadline?: Duration): boolean;
  /** Like `append`, for all of the rows or none. The arrays are free again when it returns. */
  appendBatch(batch: Batch, done?: Done, deadline?: Duration): boolean;
  /** Streams the matching rows in write order, those still in RAM included. */
  query(options: QueryOptions, onRow: (row: Row) => void, done?: Done<QueryReport>): Query;
  /** Streams summaries of rows and roll-ups together, in time order. */
  summarise(options: SummaryOptions, onSummary: (summary: Summary) => void, done?: Done<QueryReport>): Query;
}

export interface StreamStatus {
  /** The next row's sequence number. */
  seq: number;
  /** Rows refused or dropped, and requests confirmed after their deadline, over the store's life. */
  dropped: number;
  late: number;
}

export interface Status {
  /** Changes when the store is cleared. */
  id: number;
  boots: number;
  blocks: number;
  freeBlocks: number;
  badBlocks: number;
  /** The highest erase count. */
  wear: number;
  /** Since this boot: reads that the chip had to correct, and damaged pages met while mounting. */
  corrected: number;
  damaged: number;
  streams: Record<string, StreamStatus>;
}

export interface Store {
  /** One that was given to `open`, or, for queries only, one that is on the chip. Throws for any other name. */
  stream(name: string): Stream;
  /** Calls `done` once every row appended so far is confirmed. */
  flush(done?: Done): void;
  /** Writes everything out, so that the next mount has nothing to recover. */
  close(done?: Done): void;
  status(): Status;
  /** Reports what has no callback to go to. Without a listener, errors are printed. */
  on(event: "error", listener: (error: VarveError) => void): void;
}
