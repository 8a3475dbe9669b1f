// What the writer keeps in RAM: each chain's rows on their way to the chip, and the requests that wait for them.
import type { Done } from "../../../hal/errors.ts";
import type { Volume } from "../../blocks/volume.ts";
import type { Chain } from "../../format/chain.ts";
import type { Block, List } from "../../kernel/bridge/memory.ts";
import type { Group, Queue } from "../../queue/queue.ts";

/** Rows that wait in columns for a plain chunk, on a board without the kernel. */
export interface Staging {
  /** By column, `capacity` rows each. */
  cells: Int32Array;
  capacity: number;
  channels: number;
  rows: number;
  tag: number;
  /** Of the first row. */
  seq: number;
  time: number;
  period: number;
  /** Some row has a skip or jitter. If not, those two columns hold nothing. */
  isUneven?: boolean;
  /** Up to this many rows, one that comes a period after the last needs only its values staged. */
  evenRows: number;
}

/**
 * The fields of a buffer that the kernel's glue looks up by name.
 * @public
 */
export interface Inlet {
  /** The page being filled: a sheet. Its row is the last that the buffer has taken. */
  page: Block;
  lane?: Block;
  now?: () => number;
}

export interface RowBuffer extends Inlet {
  chain: Chain;
  stream: LogStream;
  /** Sheets that wait for the chip, oldest first. */
  filled: Block[];
  /** A query has taken views of its sheets. */
  isLent?: boolean;
  /** Rows up to this one are on the chip, in the chain or the journal. */
  savedSeq: number;
  /** The last that the journal is writing. */
  savingSeq?: number;
  /** The room to leave for a page's node, once it has been measured. */
  nodeBytes?: number;
  /** A cursor in `page`, at the last row that the journal has been given. */
  trail?: Block;
  staging?: Staging;
  /** What the header of the next plain chunk or piece in `page` is relative to. */
  base?: number[];
}

/** Requests that are not yet confirmed. Those without a callback share an entry. */
export interface Waiter extends Group {
  seq: number;
  requests: number;
  /** When the newest of them is due. */
  lastDueMs: number;
  done?: Done;
  /** Whose counters a miss goes to. */
  stream: LogStream;
}

/** An index page in the making. */
export interface IndexLevel {
  /** The first ordinal that it covers, and the one after the last. */
  from: number;
  to: number;
  entries: number;
  newest: List;
  /** The other entries, newest first, each relative to the one before. */
  text: string;
  total: List;
}

export interface LogStream extends Group {
  /** As the map stores them: see `StreamField`. The sequence number there is not kept up. */
  fields: number[];
  /** See `StreamField.Counts`. */
  counts: number[];
  /** See `Fix`. */
  fixes: number[];
  /** Its row is the last that was given a sequence number. A reading that a threshold drops uses one up too. */
  lane: Block;
  /** One for each of its chains of rows. That of the catch-all is first, then come the rules' in order. */
  buffers: RowBuffer[];
  waiters: Waiter[];
  /** Its newest entry without a callback, until that is confirmed. */
  waiter?: Waiter;
  /** Later requests cannot share that entry, because their rows will reach the chip in a later write. */
  isCutOff?: boolean;
  /** The last row before this boot, or before the clock was last set; and the last in a page that has been closed. */
  bootSeq?: number;
  closedSeq?: number;
  /** Like `fixes`, up to a time that was wrong too. They count once the clock is right. */
  heldFixes?: number[];

  /** The rest is absent for a stream that is on the chip but was not given to `open`. */
  tag?: number;
  deadlineMs?: number;
  dropLate?: boolean;
  /** Its times before 2004 are real. */
  isDated?: boolean;
  /** The code of the last refusal that was reported, until a row is taken again. */
  refused?: string;
  /** The channel's place, then four numbers for each rule. */
  rules?: Float64Array;
  /** Both are present if either is set. */
  keepMs?: number;
  keepRollUpsMs?: number;
  /** How far it ages from one pass of expiry to the next. */
  passMs?: number;
  /** When it last aged, and whether it has had a row in this boot. */
  uptimeMs?: number;
  isAgeing?: boolean;
  /** Streams of raw bytes share the buffer, the sequence and the pages of one unnamed stream. */
  carrier?: LogStream;
  /** A carrier's index pages in the making, lowest level first. Present from this boot's first request on. */
  levels?: IndexLevel[];
}

/** What the journal's last frame on NOR ended with, so that the next can go on from there. */
export interface Sequel {
  buffer: RowBuffer;
  /** That of a packed chunk. */
  sheet?: Block;
  /** What follows a plain chunk is relative to this. */
  base?: number[];
}

export interface Writer extends Volume, Queue {
  streams: LogStream[];
  buffers: RowBuffer[];
  /** The schemas, as the map stores them. They are parsed when needed. */
  catalog: string;
  /** It writes plain chunks. See `writesPlain`. */
  isPlain?: boolean;
  /** What a page has room for after its header. */
  roomBytes: number;
  /** Full pages in RAM, and the figure from which appends are refused. */
  queuedBytes: number;
  queueBytes: number;
  /** Free blocks that rows must leave for roll-ups, beside the map's. */
  leave: number;
  /** On NOR: the bytes used in the journal's last page. */
  journalBytes?: number;
  sequel?: Sequel;
  /** Writes since the journal last started afresh. Infinity makes the next one do so. */
  journalWrites: number;
  /** Running queries, which may be reading sheets. */
  readers: number;
  /** Background work is under way. */
  working?: boolean;
  /** An index page is being built for this chain, and is given up if a page is added. */
  indexing?: Chain;
  countTimer?: unknown;
}
