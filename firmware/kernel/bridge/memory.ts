// What kernel code works on. The translator knows the types and the two views here by name.
import { E, IS_NATIVE, ON_BOARD } from "../../../hal/natives.ts";
import { HAS_VISITS } from "../../runtime/visits.ts";

/** On a watch's emulator a list is a plain array: a view of it is a copy, and its bytes lie apart. @inline */
export const mayStandIn = (): boolean => HAS_VISITS && ON_BOARD && !IS_NATIVE;

/** A whole number of up to 53 bits. In kernel code a `number` has 32. */
export type Wide = number;

/** Whole numbers of up to 53 bits. Infinity may stand in one as a bound. */
export type List = Float64Array;

/** A list whose bytes the kernel also uses as 32-bit words and as bytes. It has its buffer to itself. */
export type Block = List & { words?: Int32Array; bytes?: Uint8Array };

/** @inline */
export const wordsOf = (block: Block): Int32Array => (ON_BOARD ? new Int32Array(block.buffer) : block.words!);
/** @inline */
export const bytesIn = (block: Block): Uint8Array => (ON_BOARD ? new Uint8Array(block.buffer) : block.bytes!);

/** Its bytes lie in one run, as native code needs them. @inline */
export const isFlat = (array: ArrayLike<number>): unknown => !IS_NATIVE || E.getAddressOf(array, true);

/**
 * The array, or a flat copy. Espruino spreads an array out if it is very short, or if RAM is in scraps; making the
 * copy then tidies RAM up first, which is slow.
 * @resident
 */
export function flat<Items extends Float64Array | Uint16Array | Uint8Array>(array: Items): Items {
  if (isFlat(array)) return array;
  const Type = array.constructor as new (buffer: ArrayBuffer) => Items;
  const bytes = E.toFlatString(array.buffer as ArrayBuffer);
  const buffer = E.toArrayBuffer(bytes);
  return new Type(buffer);
}

/** A copy of some numbers, or so many zeros. @inline */
export const listOf = (from: number | ArrayLike<number>): List => flat(new Float64Array(from as number));

/** @inline */
export const createBlock = (length: number): Block => (ON_BOARD ? listOf(length) : withViews(listOf(length)));

/** For a long block, which is not first spread out if RAM is in scraps. Nothing if tidying RAM up gives no run for it. */
export function tryBlock(length: number): Block | undefined {
  if (!IS_NATIVE) return createBlock(length);
  const zeros = E.toFlatString({ data: 0, count: 8 * length });
  const buffer = zeros && E.toArrayBuffer(zeros);
  if (buffer) return new Float64Array(buffer);
}

function withViews(block: Block): Block {
  block.words = new Int32Array(block.buffer);
  block.bytes = new Uint8Array(block.buffer);
  return block;
}
