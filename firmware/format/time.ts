// Stored times: milliseconds since 1970.

/** A time before this (2004) comes from a clock that was never set: boards start at 1970 or at 2000. */
export const CLOCK_SET_MS = 1072915200000;
/** The years 0 to 9999, which ISO 8601 can write. */
export const FIRST_TIME_MS = -62167219200000;
export const END_TIME_MS = 253402300800000;

export const HOUR_MS = 3600000;
export const DAY_MS = 86400000;
