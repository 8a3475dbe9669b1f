// A stand-in for Float64Array, which in the Bangle.js emulator keeps only 20 bits of each number. A real watch never
// loads it. It is a plain array: `subarray` copies, and `buffer` holds the numbers as they were when it was first read.
// It is built alone, as a module.

declare const global: { Float64Array?: unknown };

const WORD = 4294967296;
const EXPONENT_BIAS = 1023;
/** The mantissa's bits in the high word. */
const HIGH_BITS = 20;
const HIGH_ONE = 1 << HIGH_BITS;
const NOT_FINITE = 0x7ff << HIGH_BITS;

type Doubles = number[] & { bytes?: ArrayBuffer };

/** Writes the two words of a double. Halving and doubling are exact, as Espruino's Math.pow is not. */
function encode(value: number, words: Uint32Array, at: number): void {
  let size = Math.abs(value);
  let exponent = EXPONENT_BIAS;
  if (!isFinite(value)) words[at + 1] = NOT_FINITE + +isNaN(value);
  else if (size) {
    for (; size >= 2; exponent++) size /= 2;
    for (; size < 1 && exponent > 1; exponent--) size *= 2;
    const high = Math.floor(size * HIGH_ONE);
    words[at] = Math.floor((size * HIGH_ONE - high) * WORD);
    words[at + 1] = (exponent - 1) * HIGH_ONE + high;
  }
  if (value < 0) words[at + 1] += WORD / 2;
}

function decode(low: number, high: number): number {
  let exponent = (high & NOT_FINITE) >> HIGH_BITS;
  let size = ((high & (HIGH_ONE - 1)) + low / WORD) / HIGH_ONE;
  if ((high & NOT_FINITE) === NOT_FINITE) size = size ? NaN : Infinity;
  else if (exponent) {
    for (size++; exponent > EXPONENT_BIAS; exponent--) size *= 2;
    for (; exponent < EXPONENT_BIAS; exponent++) size /= 2;
  }
  return high >= WORD / 2 ? -size : size;
}

function doubles(from?: number | ArrayLike<number> | ArrayBuffer, offset?: number, length?: number): Doubles {
  const list: number[] = [];
  if (from instanceof ArrayBuffer) {
    const words = new Uint32Array(from, offset || 0, length && 2 * length);
    for (let at = 0; at < words.length; at += 2) list.push(decode(words[at], words[at + 1]));
  } else if (typeof from === "object") for (let at = 0; at < from.length; at++) list.push(+from[at]);
  else while (list.length < from!) list.push(0);
  return list;
}

function bufferOf(this: Doubles): ArrayBuffer {
  if (!this.bytes) {
    const words = new Uint32Array(2 * this.length);
    for (let at = 0; at < this.length; at++) if (this[at] !== 0) encode(this[at], words, 2 * at);
    this.bytes = words.buffer as ArrayBuffer;
  }
  return this.bytes;
}

/** Espruino's arrays cannot have a prototype of their own, so all of them get these until `uninstall`. */
const ARRAYS = Array.prototype as unknown as Record<string, unknown>;

export function install(): void {
  global.Float64Array = doubles;
  ARRAYS.subarray = function (this: Doubles, from?: number, to?: number) {
    return this.slice(from || 0, to === undefined ? this.length : to);
  };
  ARRAYS.set = function (this: Doubles, values: ArrayLike<number>, at?: number) {
    for (let index = 0; index < values.length; index++) this[(at || 0) + index] = +values[index];
  };
  Object.defineProperty(ARRAYS, "buffer", { get: bufferOf, configurable: true });
}

export function uninstall(): void {
  delete global.Float64Array;
  ["subarray", "set", "buffer"].forEach((name) => delete ARRAYS[name]);
}
