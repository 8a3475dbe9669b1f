// The driver for a board's own Storage, and the rules that its fake polices.
import { describe, expect, test } from "vitest";
import type { Store } from "../../firmware/api.ts";
import { open } from "../../firmware/varve.ts";
import type { Done } from "../../hal/errors.ts";
import { Breach, type ChipOptions } from "../../hal/fake/chips.ts";
import type { StorageChip } from "../../hal/fake/storage-chip.ts";
import { LEAST_BYTES } from "../../hal/internal-layout.ts";
import { connect } from "../../hal/internal.ts";
import { STORAGE_MEDIA } from "../../scripts/bench/cuts/media.ts";
import { liveThroughCuts } from "../../scripts/bench/cuts/random-cuts.ts";
import { codeOf, noise, opened } from "./rig.ts";

function inStorage(options: ChipOptions = {}) {
  const rig = opened("internal", { bytes: LEAST_BYTES, ...options });
  return { ...rig, chip: rig.chip as StorageChip };
}

test.each([
  [LEAST_BYTES, 16, 8],
  [250_000, 30, 8],
  [534_819, 64, 8],
  [534_820, 32, 16],
  [2_000_000, 60, 32],
  [8_000_000, 61, 128],
])("%i bytes hold %i files of %i KiB, and not one more", (bytes, blockCount, pagesPerBlock) => {
  const rig = inStorage({ bytes });
  expect(rig.flash).toMatchObject({ medium: "nor", blockCount, pagesPerBlock });
  for (let block = 0; block < blockCount; block++) rig.program(block * pagesPerBlock, "data");
  expect(rig.chip.heldBytes()).toBeLessThanOrEqual(bytes);
  expect(rig.chip.heldBytes() / blockCount + rig.chip.heldBytes()).toBeGreaterThan(bytes);
  expect(codeOf(() => rig.read(blockCount * pagesPerBlock))).toBe("BAD_ARGUMENT");
});

test("a block takes room only from its first program, and its first page can be written in pieces", () => {
  const rig = inStorage();
  rig.erase(2);
  expect([rig.chip.storage.list(), rig.read(16)]).toEqual([[], "\xff".repeat(1024)]);
  const data = noise(1024);
  for (let at = 0; at < 1024; at += 64) rig.program(16, data.slice(at, at + 64), at);
  expect([rig.chip.storage.list(), rig.read(16)]).toEqual([["varve.log2"], data]);
  rig.erase(2);
  expect(rig.chip.use).toEqual({ allocatedBytes: 8228, rubbishBytes: 8228, compactions: 0 });
});

test("a full Storage is named, and blames no block", () => {
  const rig = inStorage({ capacityBytes: 200_000 });
  rig.chip.meddle("photo", 195_000);
  expect(() => rig.program(0, "data")).toThrow("PROTECTED: Storage is full");
  rig.chip.meddle("photo");
  rig.program(0, "data");
  expect([rig.read(0).slice(0, 4), rig.chip.use.compactions]).toEqual(["data", 1]);
});

test("a piece of a page whose file another program erased is not taken as stored", () => {
  const rig = inStorage();
  rig.program(1, "first");
  rig.chip.meddle("varve.log0");
  expect(codeOf(() => rig.program(1, "second", 5))).toBe("BAD_BLOCK");
});

test("bytes that do not read back are a bad block", () => {
  const rig = inStorage();
  rig.chip.destroyPage(0, "zeros");
  rig.chip.failBlock(1);
  expect([0, 8].map((page) => codeOf(() => rig.program(page, "data")))).toEqual(["BAD_BLOCK", "BAD_BLOCK"]);
});

test("the files of a log of another size go when block 0 is erased, and no others", () => {
  const rig = inStorage({ capacityBytes: 1e6 });
  const others = ["varve.logbook", "varve.log", "varve.log007", "varve-log3", "log3"];
  for (const name of others) rig.chip.meddle(name, 100);
  rig.chip.meddle("varve.log40", 8196);
  rig.chip.meddle("varve.log3", 16388);
  rig.program(8, "kept");
  rig.erase(0);
  expect(rig.chip.storage.list()).toEqual(["varve.log1", ...others]);
});

describe("the fake objects to", () => {
  test.each<[string, (storage: StorageChip["storage"]) => unknown]>([
    ["another program's file", (storage) => storage.erase("setting.json")],
    ["a write at offset 0 of a block", (storage) => storage.write("varve.log0", "VRV1", 0, 8196)],
    ["a second write of a byte", (storage) => storage.write("varve.log0", "x", 5)],
    ["a write past the end", (storage) => storage.write("varve.log0", "xy", 8195)],
    ["more than the store's bytes", (storage) => storage.write("varve.more", "x", 0, LEAST_BYTES)],
  ])("%s, even if that is caught", (_, call) => {
    const rig = inStorage();
    rig.program(0, "data");
    expect(() => call(rig.chip.storage)).toThrow(Breach);
    expect(() => rig.read(0)).toThrow(Breach);
  });
});

describe("a store in Storage", () => {
  const streams = { room: { channels: { count: {}, noise: {} }, deadline: "1m" } };

  test("laps its bytes while other programs fill, erase and compact, and keeps its newest rows", () => {
    const { chip, clock, flash } = inStorage({ capacityBytes: LEAST_BYTES + 40_000 });
    const store = clock.wait((done: Done<Store>) => open(flash, streams, { platform: clock }, done));
    const room = store.stream("room");
    const rows = 40_000;
    store.on("error", () => {});
    for (let row = 0; row < rows; row++) {
      if (row % 500 === 0) chip.meddle("app.json", 30_000 * clock.random() || 1);
      expect(room.append([row, Math.floor(1e6 * clock.random())])).toBe(true);
      clock.advance(500);
    }
    const counts: number[] = [];
    let summarised = 0;
    clock.wait<unknown>((done) => room.query({}, ({ values }) => counts.push(values.count), done));
    clock.wait<unknown>((done) => room.summarise({}, (summary) => (summarised += summary.rows), done));
    expect(counts.length).toBeGreaterThan(5000);
    expect(counts[0]).toBeGreaterThan(0);
    expect(counts).toEqual(counts.map((_, at) => rows - counts.length + at));
    expect(summarised).toBe(rows);
    expect(chip.use.compactions).toBeGreaterThan(10);
  });

  test("is refused, untouched, under another `bytes`", () => {
    const { chip, clock, flash } = inStorage({ bytes: 200_000 });
    const store = clock.wait((done: Done<Store>) => open(flash, streams, { platform: clock }, done));
    clock.wait((done) => store.close(done));
    const { programs, erases } = chip.counters;
    const other = connect({ bytes: LEAST_BYTES, storage: chip.storage, platform: clock });
    expect(
      codeOf(() => clock.wait((done: Done<Store>) => open(other, streams, { platform: clock }, done))),
    ).toBe("FOREIGN");
    expect(chip.counters).toMatchObject({ programs, erases });
  });

  test("of the least size comes through random cuts", () => {
    const { program, erase } = liveThroughCuts(3, 60, STORAGE_MEDIA[1]).cuts;
    expect(Math.min(program, erase)).toBeGreaterThan(0);
  });
});
