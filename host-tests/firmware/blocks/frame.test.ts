import { crc32 } from "node:zlib";
import { expect, test } from "vitest";
import { frame } from "../../../firmware/blocks/frame.ts";
import { E } from "../../../hal/natives.ts";

test.each([0, 1, 2, 3, 4, 5, 124, 125, 2000])("a frame with a body of %i bytes has zlib's CRC", (length) => {
  const body = Uint8Array.from({ length }, (_, at) => 37 * at + 200);
  const kept = body.slice();
  const framed = frame("\xffab", body);
  const size = length + 3;
  const content = Buffer.from([
    ...(size < 128 ? [size] : [128 + (size >> 8), size & 255]),
    255,
    97,
    98,
    ...kept,
  ]);
  const bytes = Buffer.from(E.toString(framed), "latin1");
  expect([bytes.subarray(0, -4), bytes.readUInt32LE(content.length)]).toEqual([content, crc32(content)]);
  expect(framed.length).toBe(bytes.length);
  expect(body).toEqual(kept);
});
