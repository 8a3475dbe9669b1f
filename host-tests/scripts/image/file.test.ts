import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import { afterAll, describe, expect, test } from "vitest";
import type { Store } from "../../../firmware/api.ts";
import { frame } from "../../../firmware/blocks/frame.ts";
import { FORMAT_VERSION } from "../../../firmware/format/page.ts";
import { pack } from "../../../firmware/runtime/numbers.ts";
import { open } from "../../../firmware/varve.ts";
import { type Chip, CHIP_IDS, type ChipOptions, createChip } from "../../../hal/fake/chips.ts";
import { VirtualClock } from "../../../hal/fake/clock.ts";
import { E } from "../../../hal/natives.ts";
import { Failure, UsageError } from "../../../scripts/cli/errors.ts";
import { chipFor, type ImageOptions, loadImage, openImage, saveImage } from "../../../scripts/image/file.ts";
import { noise, opened } from "../../hal/rig.ts";

const folder = fs.mkdtempSync(join(tmpdir(), "varve-image-"));
afterAll(() => fs.rmSync(folder, { recursive: true }));
let files = 0;
const newPath = () => join(folder, `${files++}.img`);
function fileOf(content: Uint8Array | string) {
  const path = newPath();
  fs.writeFileSync(path, content, "latin1");
  return path;
}

const STREAMS = { room: { channels: { level: {} } } };
const LEVELS = Array.from({ length: 3000 }, (_, at) => (at * 7919) % 30011);
const newClock = () => new VirtualClock({ timeMs: 1.7e12 });

function mount(chip: Chip, readOnly: boolean) {
  const clock = chip.clock as VirtualClock;
  return clock.wait<Store>((done) => open(chip.connect(), STREAMS, { platform: clock, readOnly }, done));
}

function log(chip: Chip, levels: number[]) {
  const clock = chip.clock as VirtualClock;
  const store = mount(chip, false);
  for (const level of levels) {
    store.stream("room").append([level]);
    clock.advance(1000);
  }
  clock.wait((done) => store.close(done));
  return chip;
}

const logged = (id: string, options?: ChipOptions) => log(createChip(id, newClock(), options), LEVELS);

function saved(chip: Chip) {
  const path = newPath();
  saveImage(chip, path);
  return path;
}

function levelsIn(path: string, options?: ImageOptions) {
  const clock = newClock();
  const image = openImage(path, clock, options);
  const levels: number[] = [];
  const room = mount(image.chip, true).stream("room");
  clock.wait<unknown>((done) => room.query({}, (row) => levels.push(row.values.level), done));
  image.close();
  expect([...image.chip.cells.written()]).toEqual([]);
  return { id: image.chip.id, levels };
}

describe("the file is a raw dump", () => {
  test.each([
    ["w25n01gv", 2048 + 64, 255, 2048 + 64],
    ["mt29f2g01abagd", 2048 + 128, 255, 2048 + 128],
    ["w25q80", 1024, 255, 256],
    ["sd", 2048, 0, 512],
  ])("%s: pages in order, with trailing erased space left off", (id, stride, erased, lastBytes) => {
    const rig = opened(id);
    const [first, last] = [noise(rig.flash.pageBytes, 1), noise(200, 2)];
    rig.program(1, first);
    rig.program(700, last);
    if (id !== "sd") {
      rig.program(15 * rig.flash.pagesPerBlock + 1, "erased again");
      rig.erase(15);
    }
    const expected = Buffer.alloc(700 * stride + lastBytes, erased).fill(255, 700 * stride);
    expected.write(first, stride, "latin1");
    expected.write(last, 700 * stride, "latin1");
    expect(fs.readFileSync(saved(rig.chip)).equals(expected)).toBe(true);
  });

  test("a bad-block mark is kept", () => {
    const image = loadImage(saved(logged("w25n01gv", { badBlocks: [0, 30] })), newClock());
    const clock = image.chip.clock as VirtualClock;
    const flash = image.chip.connect();
    expect([0, 1, 30].map((block) => clock.wait((done) => flash.isBad!(block, done as never)))).toEqual([
      true,
      false,
      true,
    ]);
    image.close();
  });
});

test.each<[string, ChipOptions, string]>([
  ["w25n01gv", {}, "w25n01gv"],
  ["w25n01gv", { blockCount: 24 }, "w25n01gv"],
  ["w25n01gv", { badBlocks: [0, 1, 2] }, "w25n01gv"],
  ["mt29f1g01abafd", {}, "gd5f1gq4ue"],
  ["mt29f2g01abagd", { badBlocks: [0] }, "w25n02kv"],
  ["w25q80", {}, "w25q80"],
  ["mx25r6435f", { badBlocks: [0, 1] }, "w25q64"],
  ["w25q128", { blockCount: 20 }, "w25q128"],
  ["nor", { capacityBytes: 2 ** 27 }, "nor"],
  ["sd", { blockCount: 20, pageBytes: 512 }, "sd"],
  ["sd", { capacityBytes: 1e8, pageBytes: 1024, erasedByte: 255, badBlocks: [0] }, "sd"],
])("an image of %s %j opens alone as %s, and can be added to", (id, options, detected) => {
  const path = saved(logged(id, options));
  expect(levelsIn(path)).toEqual({ id: detected, levels: LEVELS });
  const image = loadImage(path, newClock(), { chip: id });
  expect(image).toMatchObject({ isNew: false, chip: { id } });
  saveImage(log(image.chip, [1, 2, 3]), path);
  image.close();
  expect(levelsIn(path).levels).toEqual([...LEVELS, 1, 2, 3]);
});

test.each(CHIP_IDS)("there is a blank chip for the geometry of %s", (id) => {
  const { medium, pageBytes, pagesPerBlock, blockCount } = createChip(id, newClock());
  const geometry = { medium, pageBytes, pagesPerBlock, blockCount };
  expect(chipFor(geometry, newClock())).toMatchObject(geometry);
  expect(() => chipFor({ ...geometry, pageBytes: 4096 }, newClock())).toThrow(/no supported chip/);
});

test("a whole dump of a 32 GB card is read in place", () => {
  const path = saved(logged("sd", { capacityBytes: 32e9 }));
  fs.truncateSync(path, 32e9);
  expect(fs.statSync(path).blocks * 512).toBeLessThan(1e7);
  expect(levelsIn(path).levels).toEqual(LEVELS);
});

test("a NAND dump opens without its spare bytes, with parity in them, or without any trailing FF", () => {
  const raw = fs.readFileSync(saved(logged("w25n01gv")));
  const pages = Array.from({ length: raw.length / 2112 }, (_, at) =>
    raw.subarray(at * 2112, at * 2112 + 2048),
  );
  const parity = Buffer.from("\xff\xff" + noise(126), "latin1");
  const dumps = [
    Buffer.concat(pages),
    Buffer.concat(pages.flatMap((page) => [page, parity])),
    raw.subarray(0, raw.findLastIndex((byte) => byte !== 255) + 1),
  ];
  for (const dump of dumps) expect(levelsIn(fileOf(dump), { chip: "w25n01gv" }).levels).toEqual(LEVELS);
});

test.each(["w25n01gv", "gd5f1gq5ue", "w25q128", "sd"])(
  "%s opens with either of its first pages destroyed",
  (id) => {
    const chip = logged(id, { blockCount: 100 });
    for (const page of [0, 1]) {
      for (const how of ["garbage", "erased"] as const) {
        const copy = chip.clone();
        copy.destroyPage(page, how);
        expect(levelsIn(saved(copy)).levels).toEqual(LEVELS);
      }
    }
  },
);

test("a missing, empty or erased file is a blank chip to write to, and an error to read", () => {
  for (const path of [newPath(), fileOf(""), fileOf(Buffer.alloc(3e6, 255))]) {
    expect(loadImage(path, newClock())).toMatchObject({ isNew: true, chip: { id: "w25n01gv" } });
    expect(loadImage(path, newClock(), { chip: "w25q80", blockCount: 20 }).chip.blockCount).toBe(20);
    expect(() => openImage(path, newClock())).toThrow(fs.existsSync(path) ? /is blank/ : /no such file/);
  }
});

describe("a wrong file is refused, for reading and for writing", () => {
  function expectRefusal(path: string, message: RegExp, options?: ImageOptions) {
    for (const use of [openImage, loadImage]) {
      expect(() => use(path, newClock(), options)).toThrow(Failure);
      expect(() => use(path, newClock(), options)).toThrow(message);
    }
  }

  test("random bytes", () => {
    const contents = fc.tuple(fc.integer({ min: 1, max: 300_000 }), fc.nat());
    fc.assert(
      fc.property(contents, ([length, seed]) =>
        expectRefusal(fileOf("x" + noise(length, seed)), /not a Varve image/),
      ),
      { seed: 1, numRuns: 15 },
    );
  });

  test("a sound frame that holds anything", () => {
    const lists = fc.array(fc.integer({ min: -2, max: 1 }).chain((small) => fc.constantFrom(small, 1e12)));
    const bodies = fc.oneof(
      fc.string({ unit: "binary-ascii", minLength: 1 }),
      lists.map((list) => pack(list)),
    );
    fc.assert(
      fc.property(bodies, (body) =>
        expectRefusal(fileOf(E.toString(frame(body, new Uint8Array()))), /not a Varve image|newer format/),
      ),
      { seed: 1, numRuns: 100 },
    );
  });

  test("text, a file system, a folder, and data far into an erased file", () => {
    expectRefusal(fileOf("time,level\n".repeat(1000)), /not a Varve image/);
    expectRefusal(fileOf("\0".repeat(510) + "\x55\xaa"), /file system/, { chip: "sd" });
    expectRefusal(folder, /is a folder/);
    expectRefusal(fileOf("\xff".repeat(3e6) + "x"), /not a Varve image/);
  });

  test("a dump with something before it", () => {
    const raw = fs.readFileSync(saved(logged("w25q80")));
    expectRefusal(fileOf(Buffer.concat([Buffer.alloc(512), raw])), /not a Varve image/);
  });

  test("a newer format", () => {
    expectRefusal(
      fileOf(E.toString(frame(pack([FORMAT_VERSION + 1]), new Uint8Array()))),
      /newer format 3.*Update/,
    );
  });

  test.each(["w25n01gv", "w25q80", "sd"])("an image of %s that ends before its map", (id) => {
    const chip = logged(id, { blockCount: 200 });
    const raw = fs.readFileSync(saved(chip));
    fc.assert(
      fc.property(fc.integer({ min: 1, max: 6 * chip.pagesPerBlock * chip.pageBytes }), (length) =>
        expectRefusal(fileOf(raw.subarray(0, length)), length < 64 ? /truncated|not a Varve/ : /truncated/),
      ),
      { seed: 1, numRuns: 20 },
    );
  });

  test("an image that ends after an old map, and before the newest", () => {
    const chip = createChip("w25q80", newClock());
    for (let boots = 0; boots < 12; boots++) log(chip, [1]);
    const path = saved(chip);
    fs.truncateSync(path, 7 * chip.pagesPerBlock * chip.pageBytes);
    expectRefusal(path, /truncated/);
  });

  test("another chip's image, or a chip that does not exist", () => {
    const path = saved(logged("w25q128"));
    for (const chip of ["w25n01gv", "w25q80", "sd"])
      expectRefusal(path, /NOR with 256 blocks.*not fit/, { chip });
    expect(() => loadImage(path, newClock(), { chip: "w25" })).toThrow(UsageError);
  });

  test.skipIf(!fs.existsSync("/dev/zero"))("a device that never ends", () => {
    expect(() => openImage("/dev/zero", newClock())).toThrow(/is blank/);
    expect(() => loadImage("/dev/zero", newClock())).toThrow(/only reads/);
  });
});

describe("saving", () => {
  test("a failure halfway leaves the old image whole, and nothing beside it", () => {
    const path = saved(logged("w25n01gv"));
    const [before, listing] = [fs.readFileSync(path), fs.readdirSync(folder)];
    const image = loadImage(path, newClock());
    log(image.chip, [1]);
    const source = image.chip.cells.source!;
    const { read } = source;
    source.read = (first, count) => {
      if (first) throw Object.assign(new Error(), { code: "ENOSPC", syscall: "write" });
      return read(first, count);
    };
    expect(() => saveImage(image.chip, path)).toThrow(/disk is full/);
    image.close();
    expect([fs.readFileSync(path).equals(before), fs.readdirSync(folder)]).toEqual([true, listing]);
  });

  test("a link, the file's mode and bytes beyond the store are kept", () => {
    const path = saved(logged("w25q80", { blockCount: 20 }));
    fs.appendFileSync(path, "\xff".repeat(2 ** 20 - fs.statSync(path).size) + "beyond", "latin1");
    fs.chmodSync(path, 0o600);
    const link = newPath();
    fs.symlinkSync(path, link);
    const image = loadImage(link, newClock());
    saveImage(log(image.chip, [1]), link);
    image.close();
    expect(levelsIn(path).levels).toEqual([...LEVELS, 1]);
    expect(fs.statSync(path).mode & 0o777).toBe(0o600);
    expect(fs.readFileSync(path).indexOf("beyond")).toBe(2 ** 20);
  });

  test("a folder, or a path into one that is missing, is named", () => {
    const chip = createChip("w25q80", newClock());
    expect(() => saveImage(chip, folder)).toThrow(/not a file/);
    expect(() => saveImage(chip, join(folder, "missing", "a.img"))).toThrow(/Cannot write.*Check the path/);
  });
});
