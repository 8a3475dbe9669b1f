// Loops over plain bytes and the table. Where the kernel is not native, the interpreter's own calls do these jobs.

/**
 * The CRC-32 of zlib, carried on from that of the bytes before.
 * @entry
 */
export function checksum(bytes: Uint8Array, before: number): number {
  const length = bytes.length;
  let crc = ~before;
  for (let at = 0; at < length; at++) {
    crc ^= bytes[at];
    for (let bit = 8; bit; bit--) crc = ((crc >>> 1) ^ (-(crc & 1) & -306674912)) | 0;
  }
  return ~crc;
}

/**
 * Copies as much of `from` as fits.
 * @entry
 */
export function copyBytes(to: Uint8Array, at: number, from: Uint8Array): number {
  const length = Math.min(from.length, to.length - at);
  for (let place = 0; place < length; place++) to[at + place] = from[place];
  return length;
}

/**
 * The first place from `from` on that holds `use`, or -1.
 * @entry
 */
export function findUse(table: Uint16Array, use: number, from: number): number {
  const length = table.length;
  for (; from < length; from++) if (table[from] === use) return from;
  return -1;
}
