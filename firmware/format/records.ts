// @module varve-records optional
// What the pages of records hold.

export const HAS_RECORDS = true;

/** The list that follows the header on every page of a version. */
export const enum Version {
  /** The ordinal of its first page, and the one after its last. */
  Start,
  End,
  Sheet,
  /** How far before `Start` the version before it ends. The pages between are void or padding. */
  Back,
  /** How far before `Start` the oldest valid version starts. All that is older is invalid. */
  Reach,
  /** The highest id given out. */
  LastId,
}

/** The bytes of a record on its sheet. Its name follows, and then its values. Numbers are little-endian. */
export const enum Entry {
  /** The size of the whole entry. */
  Bytes = 0,
  Type = 2,
  NameBytes = 3,
  Id = 4,
  Name = 8,
}
