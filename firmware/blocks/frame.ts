// Frames: some bytes between their length and their checksum.
import { type Bytes, E, type Gathered, IS_NATIVE } from "../../hal/natives.ts";
import { CRC_BYTES } from "../format/page.ts";
import { isFlat } from "../kernel/bridge/memory.ts";
import { checksum } from "../kernel/bytes.ts";
import { bytesOf, type Reader } from "../runtime/numbers.ts";

/** The CRC of any data followed by its own CRC. */
const RESIDUE = 0x2144df1c;

/** Reads the frames of `whole`. `bytes` ends where the current frame's content does. */
export interface Frames extends Reader {
  whole: Uint8Array;
}

/** For a body that the kernel cannot read. Espruino's own CRC cannot be carried on. Mixing the head's into the body's first four bytes does the same. */
function joinedCrc(head: Bytes, body: Uint8Array): number {
  const mix = (crc: number): number => {
    for (let at = 0; at < CRC_BYTES && at < body.length; crc >>>= 8) body[at++] ^= crc;
    return crc;
  };
  const carried = E.CRC32(head);
  const crc = mix(carried) ^ E.CRC32(body);
  mix(carried);
  return crc;
}

/**
 * The content's length in one or two bytes, the content, and the CRC-32 of both. It never starts with 00 or FF.
 * The content comes in two parts, and the body is not copied.
 */
export function frame(lead: Bytes, body: Uint8Array): Gathered {
  const length = lead.length + body.length;
  const head = E.toString(length < 128 ? [length] : [128 | (length >> 8), length]) + lead;
  const crc = IS_NATIVE && isFlat(body) ? checksum(body, checksum(bytesOf(head), 0)) : joinedCrc(head, body);
  return {
    data: [head, body, E.toString([crc, crc >> 8, crc >> 16, crc >> 24])],
    count: 1,
    length: head.length + body.length + CRC_BYTES,
  };
}

/** Moves to the sound frame that starts at `start`, if there is one. */
export function frameAt(frames: Frames, start: number): boolean {
  const whole = frames.whole;
  let at = start + 1;
  const length = whole[start] > 127 ? ((whole[start] & 127) << 8) | whole[at++] : whole[start];
  if (!length || !(at + length + CRC_BYTES <= whole.length)) return false;
  const framed = whole.subarray(start, at + length + CRC_BYTES);
  if ((IS_NATIVE ? checksum(framed, 0) : E.CRC32(framed)) !== RESIDUE) return false;
  frames.at = at;
  frames.bytes = whole.subarray(0, at + length);
  return true;
}

/** Where the frame ends, with its checksum. @inline */
export const frameEnd = (frames: Frames): number => frames.bytes.length + CRC_BYTES;

/** Only the journal on NOR has more than one frame in a page. @inline */
export const nextFrame = (frames: Frames): boolean => frameAt(frames, frameEnd(frames));
