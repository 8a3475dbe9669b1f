// Nodes: the totals of some rows, of a page, of a span of pages or of a roll-up.

/** Four numbers follow for each channel, unless `Schema` is 0. */
export const enum Node {
  /** 0 if its rows have different schemas or are raw bytes. */
  Schema,
  /** The coarsest `Level` in it. */
  Resolution,
  /** In an index entry: how many pages before its own that page indexes. */
  Span,
  /** 0 if the node only gives bounds. */
  Rows,
  /** In an index entry: the page's. */
  Ordinal,
  FirstSeq,
  LastSeq,
  FirstTime,
  LastTime,
  Channels,
}

export const enum Total {
  Count,
  Minimum,
  Maximum,
  Sum,
  Fields,
}

/** What a roll-up is aligned to. Past a year, each level is ten times the one before. */
export const enum Level {
  Rows,
  Hour,
  Day,
  Month,
  Year,
  AllTime = 8,
}

/** The most that a node without totals can take. */
export const BARE_NODE_BYTES = 34;
/** Higher than any sequence number. */
export const END_SEQ = 1e14;

/** @inline */
export const nodeLength = (channels: number): number => Node.Channels + Total.Fields * channels;
