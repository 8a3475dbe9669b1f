// Chains as the map stores them. The last numbers of a chain's list mean something else in each kind of chain.

/** The one chain that mounting reads whole. */
export const JOURNAL_CHAIN = 0;
export const RECORDS_CHAIN = 1;
/** From here on, an even chain holds a rule's rows and the next one its roll-ups. */
export const FIRST_LOG_CHAIN = 2;

export const enum ChainField {
  Id,
  First,
  Tail,
  Head,
  /** `Header.Span` and `Header.Pending` of the newest page; both 0 if that is an index page. */
  Gap,
  Pending,
  /** The erase count of the block at `Head`. */
  Wear,
  /** 1 if pages may have been written past the `Head` that the map holds. */
  Open,
  Fields = 14,
}

/** In a chain of rows, and in one of roll-ups. */
export const enum LogField {
  Stream = 8,
  /** How many data pages an index page can cover, as last measured. */
  FanOut = 12,
}

export const enum RowsField {
  /** 1 + the rule's place in the schema, or 0 for the catch-all. */
  Rule = 9,
  /** That of all of its rows, 0 before the first, or -1 if they differ. */
  Schema,
  /** Of the last row in its pages. */
  Seq,
  /** 1 + the ordinal of a void page that has yet to be written again, or 0. */
  Requeued = 13,
}

export const enum RollUpsField {
  /** How many more pages merging has copied than it has saved. */
  Copied = 11,
  /** How many levels above a day they are merged to. */
  Coarseness = 13,
}

export const enum JournalField {
  /** The ordinal at which it was last written afresh. While that is past `First`, the rewrite has yet to end. */
  Rewrite = 13,
}

export const enum RecordsField {
  /** The highest id given out. */
  LastId = 9,
  /** The stamp before the first page of `Boot`. */
  Since,
  /** The end of the newest version. */
  End,
  /** In blocks of valid versions. */
  Capacity,
  /** The boot that may have written past `Head`, or 0. */
  Boot,
}

/**
 * An append-only sequence of pages, numbered by ordinals; only void ones repeat. Its oldest pages can be dropped.
 * Pages from `Tail` up to `Head` are void: torn, failed, or skipped after a power cut.
 * In RAM a chain is its stored list.
 */
export type Chain = Float64Array;

/** @inline */
export const isLogChain = (chain: Chain): boolean => chain[ChainField.Id] >= FIRST_LOG_CHAIN;
/** Of a log's chain. @inline */
export const holdsRollUps = (chain: Chain): number => chain[ChainField.Id] & 1;
/** @inline */
export const hasPages = (chain: Chain): boolean => chain[ChainField.First] < chain[ChainField.Head];
