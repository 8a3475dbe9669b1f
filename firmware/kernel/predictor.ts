// What the writer and the reader of a packed column both keep track of. A value is expected to be the last one plus a
// share of the last difference, after "Sprintz: Time Series Compression for the Internet of Things" by Blalock, Madden
// and Guttag. `at` is where the column's `State` starts.
import { Mode } from "../format/chunk.ts";
import { bitLength, zigzag } from "./bits.ts";
import { State } from "./blocks.ts";

const LEAST_WEIGHT = -16;
const MOST_WEIGHT = 32;
/** A larger symbol counts as this in the mean, which then fits 31 bits. */
const MOST_IN_MEAN = 1 << 26;

/** Starts the column afresh. */
export function declare(words: Int32Array, at: number, mode: number, base: number): void {
  const order = (mode & Mode.Coding) - Mode.Rice;
  words[at + State.Mode] = mode;
  words[at + State.Base] = words[at + State.Last] = base;
  words[at + State.Difference] = words[at + State.Weight] = 0;
  if (order >= 0) words[at + State.Mean] = 24 << order;
}

/** How many low bits of a symbol the Rice code writes as they are. */
export function orderOf(words: Int32Array, at: number): number {
  return bitLength((words[at + State.Mean] >>> 5) | 0);
}

export function expected(words: Int32Array, at: number): number {
  return (words[at + State.Last] + ((words[at + State.Weight] * words[at + State.Difference] + 16) >> 5)) | 0;
}

/** Moves on past a value that is not missing. Returns its symbol in the Rice code. */
export function learn(words: Int32Array, at: number, value: number): number {
  const error = (value - expected(words, at)) | 0;
  const symbol = zigzag(error);
  const difference = words[at + State.Difference];
  const weight = words[at + State.Weight] + ((error ^ difference) < 0 ? -1 : 1);
  if (error && difference && weight >= LEAST_WEIGHT && weight <= MOST_WEIGHT)
    words[at + State.Weight] = weight;
  words[at + State.Mean] +=
    (symbol >>> 0 < MOST_IN_MEAN ? symbol : MOST_IN_MEAN) - (words[at + State.Mean] >> 4);
  words[at + State.Difference] = value - words[at + State.Last];
  words[at + State.Last] = value;
  return symbol;
}
