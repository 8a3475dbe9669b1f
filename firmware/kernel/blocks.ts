// The layouts of the blocks in which JavaScript and the kernel share their state. None of them is stored.
import { Column } from "../format/chunk.ts";

/** Lanes, sheets and cursors all start with a row: the next to go in, the last that went in, the last that came out. */
export const enum Row {
  Tag,
  Seq,
  Time,
  Period,
  Channels,
  /** The most channels that the block has room for. */
  Capacity,
  /** In a lane and a cursor: one cell for each `Column`. */
  Cells = 15,
}

/** A stream's way in. After its cells comes each channel's step, which is no whole number: only the glue reads it. */
export const enum Lane {
  /** 1 while a row needs no decision: the stream takes it, and its deadline is looked after. */
  IsOpen = 6,
  NextTime,
  /** Of a batch: its next row, how many it has, and the time between them, or -1 if it has a column of times. */
  BatchRow,
  BatchRows,
  BatchEveryMs,
}

export const FIRST_VALUE = Row.Cells + Column.Channels;
/**
 * Added to a value in steps before it is truncated to 32 bits. It makes the sum positive, and a half that division
 * left a hair short rounds up.
 */
export const ROUNDING = 4294967296.5;

/** A page in the making. Its columns' state comes next, then its node, then its body. */
export const enum Sheet {
  /** In bytes from the block's start: where its body starts, ends, and must end. */
  BodyAt = 6,
  End,
  Limit,
  NodeAt,
  /** 1 if the next row is to be written alone, for a frame that continues the last one's chunk. */
  IsBare,
  Columns = Row.Cells,
}

/** Reads a page's chunks. After its cells comes a plain chunk's header, or a packed chunk's columns. */
export const enum Cursor {
  /** Where the next chunk starts, in bytes. */
  At = 6,
  /** Rows up to this one are passed over. */
  PassedSeq,
  /** Nothing is read after this row, as a page in RAM may have grown since. */
  LastSeq,
  /** When rows are copied, those after that one whose clock was unset are moved by `ShiftMs`. */
  ShiftAfterSeq = PassedSeq,
  ShiftMs = LastSeq + 1,
  /** 1 at the start of a further frame. */
  IsNewFrame,
}

/** The words of a sheet and of a cursor, between those fields and `Row.Cells`. */
export const enum Coder {
  Bit = 22,
  EndBit,
  /** Where the segment's count is, in bits; or a plain chunk's columns, in bytes. */
  DataAt,
  /** The rows so far in that segment or plain chunk. */
  Done,
  /** A cursor's: the length of the last chunk's header. */
  HeaderLength,
  /** A sheet's: the rows since its columns were last reviewed. */
  Unreviewed = HeaderLength,
  /** A cursor's: more rows of that chunk may follow. */
  IsInChunk,
  /** A cursor's: its row has yet to be used. */
  IsPending,
}

/** The words of a packed column. */
export const enum State {
  Mode,
  Base,
  Last,
  Difference,
  /** In 32nds: how much of the last difference the next one is expected to be. */
  Weight,
  /** Sixteen times the running mean of the symbols. */
  Mean,
  /** What a cursor keeps. The rest is a sheet's, and is mostly about the rows since the last review. */
  Reading,
  Low = Reading,
  High,
  RiceBits,
  Flags,
  Writing,
}

/** What a reader wants of the rows, and the total of those that it has found. */
export const enum Lens {
  /** Its aim: rows of this schema and, if their clock was unset, in this run of sequence numbers. */
  Schema,
  AimFirstSeq,
  AimLastSeq,
  /** What such a row is early by, if its clock was unset. */
  ShiftMs,
  /** The rows of one total lie between these two times, both included. */
  SpanFrom,
  SpanTo,
  Use,
  ConditionsAt,
  ConditionsEnd,
  /** The filter. Each bound is included. */
  FromSeq,
  ToSeq,
  FromTime,
  ToTime,
  /** A node. */
  Total,
}

/** What becomes of a row that passes the filter. */
export const enum RowUse {
  Ignore,
  Add,
  Give,
}

/** One of a lens's conditions: the channel's place, or -1 if the schema lacks it, and the bounds in steps. */
export const enum Bound {
  Channel,
  Lowest,
  Highest,
  Fields,
}

export const enum Match {
  None,
  Some,
  All,
}

/** Why reading has stopped. */
export const enum Stop {
  End,
  /** The bytes are no chunk. */
  Malformed,
  /** The cursor holds a row for the caller. */
  Row,
  /** The cursor holds a row that the lens is not aimed at, or that the sheet does not take. It will come again. */
  Held,
  /** A slice's worth of rows has been read. */
  Pause,
}
