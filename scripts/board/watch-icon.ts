// The watch app's icon: layers of sediment, thinner with depth.
import { PNG } from "pngjs";

const SIDE = 48;
/** Where each layer starts, before its wave. */
const LAYER_TOPS = [4, 16, 26, 34, 40];
const INK = [0, 96, 192, 255];
/** In an Espruino image's third byte, beside the bits of a pixel: a transparent colour follows. */
const HAS_TRANSPARENCY = 0x80;

function isInk(pixel: number): boolean {
  const [x, y] = [pixel % SIDE, Math.floor(pixel / SIDE)];
  const depth = y - 2 * Math.sin((2 * Math.PI * x) / SIDE);
  return x >= 2 && x < SIDE - 2 && LAYER_TOPS.some((top, layer) => depth >= top && depth < top + 7 - layer);
}

/** One bit for each pixel, drawn in the launcher's own colour. */
export function iconImage(): Buffer {
  const bits = Buffer.alloc((SIDE * SIDE) / 8);
  for (let pixel = 0; pixel < SIDE * SIDE; pixel++) if (isInk(pixel)) bits[pixel >> 3] |= 128 >> (pixel & 7);
  return Buffer.concat([Buffer.of(SIDE, SIDE, HAS_TRANSPARENCY | 1, 0), bits]);
}

export function iconPng(): Buffer {
  const png = new PNG({ width: SIDE, height: SIDE });
  for (let pixel = 0; pixel < SIDE * SIDE; pixel++)
    png.data.set(isInk(pixel) ? INK : [0, 0, 0, 0], 4 * pixel);
  return PNG.sync.write(png);
}
