// Mount never formats: a medium that is not ours, or not yet ours to read, is refused by name and left as it is.
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { FORMAT_VERSION } from "../../../firmware/format/page.ts";
import { E } from "../../../hal/natives.ts";
import { codeOf, noise } from "../../hal/rig.ts";
import { MEDIA, type Medium, mediumFor } from "./medium.ts";

/** A length, the body, and the CRC-32 of both: our frame, and that of many other logs. */
function framed(body: Uint8Array) {
  const length = body.length < 128 ? [body.length] : [128 | (body.length >> 8), body.length & 255];
  const bytes = Buffer.from([...length, ...body, 0, 0, 0, 0]);
  bytes.writeUInt32LE(E.CRC32(bytes.subarray(0, -4)), bytes.length - 4);
  return bytes;
}

/** Makes version 2 of each page that `isChosen`. The version is the second byte of a frame's body. */
function upgrade(medium: Medium, isChosen: (page: number) => boolean) {
  const { chip } = medium;
  for (let page = 0; page < chip.blockCount * chip.pagesPerBlock; page++) {
    const bytes = chip.peek(page);
    if (bytes[0] % 255 === 0 || !isChosen(page)) continue;
    const body =
      bytes[0] < 128
        ? bytes.subarray(1, 1 + bytes[0])
        : bytes.subarray(2, 2 + (bytes[0] & 127) * 256 + bytes[1]);
    body[1] = FORMAT_VERSION + 1;
    medium.poke(page, framed(body));
  }
}

function expectRefused(medium: Medium, codes: string[]) {
  const { counters, blockCount, pageBytes } = medium.chip;
  const [writes, bytesRead] = [medium.writes(), counters.bytesRead];
  expect(codes).toContain(codeOf(() => medium.boot()));
  expect(medium.writes()).toBe(writes);
  expect(counters.bytesRead - bytesRead).toBeLessThanOrEqual((2 * blockCount + 40) * pageBytes);
  expect(medium.clock.pendingTimers).toBe(0);
}

function expectUsedAfterConsent(medium: Medium) {
  medium.boot({ clear: true }).log(3, 9);
  expect(medium.boot().marks()).toEqual({ 9: 3 });
}

describe.each(MEDIA)("%s", (id) => {
  test("a newer format is refused by name, untouched", () => {
    const medium = mediumFor(id);
    medium.boot().log(1000, 1);
    upgrade(medium, () => true);
    expectRefused(medium, ["NEWER_FORMAT"]);
    expect(() => medium.boot({ readOnly: true })).toThrow(`NEWER_FORMAT: ${FORMAT_VERSION + 1}`);
    expectUsedAfterConsent(medium);
  });

  test("so is a store that a newer release has only added to", () => {
    const medium = mediumFor(id);
    const board = medium.boot();
    board.log(1000, 1);
    board.close();
    const before = medium.chip.clone();
    medium.boot().log(1, 1);
    upgrade(medium, (page) => !!Buffer.compare(before.peek(page), medium.chip.peek(page)));
    expectRefused(medium, ["NEWER_FORMAT"]);
  });

  test("a store of another geometry is refused, untouched", () => {
    const [medium, larger] = [mediumFor(id), mediumFor(id, { blockCount: 24 })];
    medium.boot().log(10, 1);
    larger.chip.cells.share(medium.chip.cells);
    expectRefused(larger, ["FOREIGN"]);
    expect(() => larger.boot()).toThrow("FOREIGN: geometry");
    expectUsedAfterConsent(larger);
  });

  test("noise, text or another program's pages in the leading blocks are refused, untouched", () => {
    const content = fc.oneof(
      fc.nat().map((seed) => Buffer.from(noise(2048, seed), "latin1")),
      fc.string({ minLength: 1 }).map((text) => Buffer.from(text)),
      fc.constant(Buffer.from("\x01\0\0\0\xf0\x0f\xff\xf7littlefs/\xe0\0\x10", "latin1")),
    );
    const property = fc.property(
      content,
      fc.nat(5),
      fc.integer({ min: 1, max: 14 }),
      (bytes, first, blocks) => {
        const medium = mediumFor(id);
        for (let block = first; block < first + blocks; block++) {
          for (const page of [0, 1]) medium.poke(block * medium.chip.pagesPerBlock + page, bytes);
        }
        expectRefused(medium, ["FOREIGN"]);
        expectUsedAfterConsent(medium);
      },
    );
    fc.assert(property, { seed: 1, numRuns: 20 });
  });

  test("another log's records are refused, untouched, although their checksums hold", () => {
    const byte = fc.oneof(fc.nat(255), fc.constantFrom(0, 1, 14, 127, 255));
    const property = fc.property(fc.array(byte, { minLength: 1, maxLength: 200 }), (body) => {
      const medium = mediumFor(id);
      for (let block = 0; block < 8; block++) {
        medium.poke(block * medium.chip.pagesPerBlock, framed(Uint8Array.from(body)));
      }
      expectRefused(medium, ["FOREIGN", "NEWER_FORMAT", "DAMAGED"]);
      expectUsedAfterConsent(medium);
    });
    fc.assert(property, { seed: 1, numRuns: 40 });
  });
});

test("a NOR chip of zeros is foreign", () => {
  const medium = mediumFor("w25q80");
  for (let page = 0; page < 20 * 16; page++) medium.chip.destroyPage(page, "zeros");
  expectRefused(medium, ["FOREIGN"]);
  expectUsedAfterConsent(medium);
});
