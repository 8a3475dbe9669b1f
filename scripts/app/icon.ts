// The app's icon: layers of sediment, as a PNG with a palette.
import { deflateSync } from "node:zlib";
import { E } from "../../hal/natives.ts";

const SIGNATURE = Buffer.from("\x89PNG\r\n\x1a\n", "latin1");
const [BITS, PALETTE_TYPE] = [8, 3];
/** From the top: where each layer ends, as a share of the height, and its colour. */
const LAYERS: [end: number, colour: string][] = [
  [0.34, "1769aa"],
  [0.46, "f3d9b1"],
  [0.53, "b36200"],
  [0.66, "f3b562"],
  [0.73, "6b3d05"],
  [Infinity, "d9933a"],
];

function chunk(type: string, data: Buffer): Buffer {
  const whole = Buffer.concat([Buffer.alloc(4), Buffer.from(type), data, Buffer.alloc(4)]);
  whole.writeUInt32BE(data.length);
  whole.writeUInt32BE(E.CRC32(whole.subarray(4, -4)), whole.length - 4);
  return whole;
}

export function icon(size: number): Buffer {
  const header = Buffer.alloc(13);
  for (const at of [0, 4]) header.writeUInt32BE(size, at);
  header.set([BITS, PALETTE_TYPE], 8);
  // Each line starts with its filter, which is 0 for none.
  const lines = Buffer.alloc(size * (size + 1));
  for (let y = 0; y < size; y++) {
    for (let x = 0; x < size; x++) {
      const depth = y / size + 0.04 * Math.sin((2 * Math.PI * x) / size);
      lines[y * (size + 1) + 1 + x] = LAYERS.findIndex(([end]) => depth < end);
    }
  }
  return Buffer.concat([
    SIGNATURE,
    chunk("IHDR", header),
    chunk("PLTE", Buffer.from(LAYERS.map(([, colour]) => colour).join(""), "hex")),
    chunk("IDAT", deflateSync(lines)),
    chunk("IEND", Buffer.alloc(0)),
  ]);
}
