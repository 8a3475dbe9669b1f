// What reading needs of a log, and what a running scan keeps in RAM.
import type { Done, VarveError } from "../../../hal/errors.ts";
import { type Bytes, made, type Named } from "../../../hal/natives.ts";
import type { Condition, QueryReport } from "../../api.ts";
import type { Volume } from "../../blocks/volume.ts";
import type { Chain } from "../../format/chain.ts";
import type { RowUse } from "../../kernel/blocks.ts";
import type { Block, List } from "../../kernel/bridge/memory.ts";
import type { Group, Queue, Release } from "../../queue/queue.ts";
import type { Reader } from "../../runtime/numbers.ts";
import type { Sequence } from "../../runtime/steps.ts";

/** A chain's rows in RAM. */
export interface Unwritten {
  filled: Block[];
  page: Block;
  staging?: unknown;
  /** Keeps its sheets from being used again while a query runs. */
  isLent?: boolean;
}

export interface Series extends Group {
  fields: number[];
  fixes: number[];
  lane: Block;
  buffers: Unwritten[];
}

export interface Library extends Volume, Queue {
  streams: Series[];
  catalog: string;
  /** Of any schema in it. */
  mostChannels: number;
  /** Running queries. Reclaim gives way to them while it can. */
  readers: number;
  /** On the host, a reader keeps its pages while it waits, and one for each chain. A board has RAM for one. */
  keepsPages?: boolean;
  /** On a board without the kernel: a buffer's staged rows, as the body of a page. */
  stagedBody?: (buffer: Unwritten) => Bytes | void;
}

export const enum Stage {
  /** Looking for its next page. */
  Seeking,
  /** In an index page, or in a page of data. */
  Index,
  Data,
  /** Past its chain's last page. */
  Ended,
}

/** A body of rows in RAM, up to the last row that it had when it was taken. */
export interface Held {
  bytes: Uint8Array;
  lastSeq: number;
}

/**
 * Goes through one chain. An index page follows what it covers, so a chain is read from its tail: the pages from `to`
 * back to `from` are yet to be seen. Wanted ones wait on the stack, with the oldest on top.
 */
export interface Walk extends Partial<Reader> {
  chain: Chain;
  stage: Stage;
  /** It keeps to the pages from `first` up to `end`. */
  first: number;
  end: number;
  from: number;
  to: number;
  /** The void pages before the page `to`. */
  gap: number;
  /** For each page: how far the next one down lies after it, and how many pages it covers. */
  stack: Bytes;
  /** The ordinal of the page on top. */
  top: number;
  /** The page that it is in. Its `bytes` may be let go of, and are then read again. */
  ordinal?: number;
  ageSeconds?: number;
  cursor?: Block;
  /** Its next row out, and the last that has come out. */
  seq?: number;
  passedSeq?: number;
  /** The chain's last row on the chip, when the walk began. */
  lastSeq: number;
  /** The chain's rows in RAM, taken once its pages have been read. */
  held?: Held[];
  /** A request of raw bytes that is being put together again, and the last piece in it. */
  data?: Bytes;
  pieceSeq?: number;
}

export interface Schema {
  /** One of each for every channel. None means raw bytes. A value is its steps times the mantissa over the scale. */
  names: string[];
  mantissas: number[];
  scales: number[];
  isDated?: boolean;
}

/**
 * Sees each node that may hold a match. `isWhole`: it has totals, and all of its rows match. `isLeaf`: it is a roll-up,
 * or the total of some matching rows. Returns true to look inside it.
 */
export type Visit<Own extends Scan = Scan> = (
  scan: Own,
  node: List,
  isWhole: boolean,
  isLeaf: boolean,
) => unknown;

/** A row is given in a cursor, with its true time. A request of raw bytes comes whole. */
export type OnRow = (scan: Scan, row: Block, timeMs: number, bytes?: Uint8Array) => void;

/** One reader of a stream: a query, or reclaim. It has the chip while it reads, and gives way to writes. */
export interface Scan extends Sequence<Library, never> {
  /** It sets `isOver`. The chip is given back afterwards. */
  end: Named<(scan: never, error?: VarveError | null) => void>;
  /** Takes one step. To have a page read, it sets `fetching`. */
  step: Named<(scan: never) => void>;
  visit: Named<Visit<never>>;
  onDamage: Named<(scan: never, walk: Walk) => void>;
  walks: Walk[];
  fetching?: Walk;
  /** Present while it has the chip. */
  release?: Release;
  /** When its last read in this turn ended. */
  readMs?: number;
  isPaused?: boolean;
  /** It is paused, and no turn is on its way. */
  isParked?: boolean;
  isOver?: boolean;

  /** The stream, and the one whose chains hold its rows. */
  name: string;
  group: Series;
  where: Condition[];
  lens: List;
  /** The one that the lens is aimed at. */
  schema?: Schema;
  use: RowUse;
  /** The rows of one total lie in one span of this length, counted from `zoneMs` before 1970. */
  grainMs: number;
  zoneMs?: number;
}

/** @inline */
export const endScan = (scan: Scan, error: VarveError | null): void => made(scan.end)(scan as never, error);
/** @inline */
export const show = (scan: Scan, node: List, isWhole: boolean, isLeaf: boolean): unknown =>
  made(scan.visit)(scan as never, node, isWhole, isLeaf);
/** @inline */
export const noteDamaged = (scan: Scan, walk: Walk): void => made(scan.onDamage)(scan as never, walk);

export interface Search extends Scan {
  done: Done<QueryReport>;
  report: QueryReport;
  /** The stream's chains, as they stood at the start. */
  starts: Walk[];
  /** A number for each damaged page, since several passes may meet it. */
  damage: number[];
  /** Comes after the pass. */
  next: Named<(search: never) => void>;
  onRow?: OnRow;
  /** The walk whose page is in RAM. */
  reading?: Walk;
}
