// The table that says where each of the firmware's own functions lies in Storage. The build writes it.

/**
 * An entry is 32 bits: the file, the piece's offset there, and its length. That is negative if the piece is
 * compressed. Otherwise it counts words, and a piece that does not fill its last one is followed by a zero byte.
 */
export const FILE_BITS = 5;
export const OFFSET_BITS = 15;
export const LENGTH_BITS = 12;
export const ENTRY_BYTES = 4;
export const WORD_BYTES = 4;

/** A compressed piece expands to the number of its parameters, in one byte, and its code. They are named from "a" on. */
export const FIRST_PARAMETER = 0x61;
export const MOST_PARAMETERS = 7;
