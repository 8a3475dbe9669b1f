// Espruino's native calls, and what stands in for them on the host.
// A board build drops this file, so that `E` is the interpreter's own.

/** A string of char codes 0 to 255. Espruino stores it byte for byte, and can grow it without contiguous RAM. */
export type Bytes = string;

/** Bytes in several pieces, which Espruino's natives take as one run. So a page need not be copied to be written. */
export interface Gathered {
  data: (Bytes | Uint8Array)[];
  count: 1;
  length: number;
}

/** A board build reads this as true. */
export const ON_BOARD: boolean = false;
/** A board build whose kernel is ARM Thumb code reads this as true. */
export const IS_NATIVE: boolean = false;
/** A board build whose pieces are expanded into RAM reads this as true. */
export const IS_COMPRESSED: boolean = false;

/** A function that is known only by its name. A board keeps it in Storage, and holds just a number for it. */
export type Named<Call> = { readonly named: Call };
/** The function must be one of a file's top level. */
export const byName = <Call>(call: Call): Named<Call> => call as Named<Call>;
export const made = <Call>(named: Named<Call>): Call => named as Call;

const CRC_TABLE = Int32Array.from({ length: 256 }, (_, byte) => {
  for (let bit = 0; bit < 8; bit++) byte = byte & 1 ? 0xedb88320 ^ (byte >>> 1) : byte >>> 1;
  return byte;
});

const PIECE_LENGTH = 4096;

/** What only code behind `IS_NATIVE` calls. */
interface NativeCalls {
  /** Of the variable, or of its bytes. That is 0 unless they lie in one run. */
  getAddressOf(value: unknown, ofBytes: boolean): number;
  /** Joins bytes into one run. */
  toFlatString(...parts: (Bytes | ArrayBuffer | { data: number; count: number })[]): Bytes;
  /** Moves what it can to the start of RAM. */
  defrag(): void;
  /** Without `code`, `address` is one in memory. */
  nativeCall<Call>(address: number, signature: string, code?: Bytes): Call;
}

export const E = {
  ...({} as NativeCalls),

  /** The CRC-32 of zlib, unsigned. */
  CRC32(data: Bytes | Uint8Array): number {
    const bytes = typeof data === "string" ? E.toUint8Array(data) : data;
    let crc = -1;
    for (let i = 0; i < bytes.length; i++) crc = CRC_TABLE[(crc ^ bytes[i]) & 255] ^ (crc >>> 8);
    return ~crc >>> 0;
  },

  /** The low byte of each element. Given an ArrayBuffer, its bytes. */
  toString(data: ArrayLike<number> | ArrayBuffer | Bytes | Gathered): Bytes {
    if (typeof data === "string") return data;
    if ("count" in data) return data.data.map(E.toString).join("");
    const bytes = data instanceof Uint8Array ? data : new Uint8Array(data as ArrayLike<number>);
    let text = "";
    for (let at = 0; at < bytes.length; at += PIECE_LENGTH) {
      const piece = bytes.length > PIECE_LENGTH ? bytes.subarray(at, at + PIECE_LENGTH) : bytes;
      text += String.fromCharCode.apply(null, piece as unknown as number[]);
    }
    return text;
  },

  toUint8Array(given: Bytes | Gathered["data"]): Uint8Array {
    const data = typeof given === "string" ? given : given.map(E.toString).join("");
    const bytes = new Uint8Array(data.length);
    for (let i = 0; i < bytes.length; i++) bytes[i] = data.charCodeAt(i);
    return bytes;
  },

  /** On a board, the buffer is the text itself. Here it is a copy. */
  toArrayBuffer: (text: Bytes): ArrayBuffer => E.toUint8Array(text).buffer as ArrayBuffer,

  /** The sum of the squares of the distances from `mean`. */
  variance(numbers: ArrayLike<number>, mean: number): number {
    let sum = 0;
    for (let i = 0; i < numbers.length; i++) sum += (numbers[i] - mean) ** 2;
    return sum;
  },

  sum(numbers: ArrayLike<number>): number {
    let sum = 0;
    for (let i = 0; i < numbers.length; i++) sum += numbers[i];
    return sum;
  },
};
