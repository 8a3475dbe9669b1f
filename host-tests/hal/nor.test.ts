import { describe, expect, test } from "vitest";
import { sfdpFor } from "../../hal/fake/nor-datasheets.ts";
import { bytesOf, codeOf, noise, opened, powered, rigFor, textOf } from "./rig.ts";

const MIB = 2 ** 20;
const changes = (periods: string[]) => periods.filter((period) => !/^(05|9F|03)/.test(period));

describe("golden transactions", () => {
  test("a read", () => {
    const rig = opened("w25q128");
    expect(rig.listen(() => rig.read(0x123400 / 1024))[0]).toBe("03 12 34 00" + " FF".repeat(1024));
  });

  test("a program is split where the chip's page would wrap", () => {
    const rig = opened("w25q128");
    expect(changes(rig.listen(() => rig.program(0, "\xa1\xa2\xa3", 0x1fe)))).toEqual([
      "06",
      "02 00 01 FE A1 A2",
      "06",
      "02 00 02 00 A3",
    ]);
  });

  test.each([
    ["w25q32", 0x48, ["20 12 00 00", "20 12 10 00", "20 12 20 00", "20 12 30 00"]],
    ["w25q64", 0x25, ["52 12 80 00"]],
    ["w25q128", 0x12, ["D8 12 00 00"]],
    ["w25q256", 0x89, ["D8 01 12 00 00", "D8 01 13 00 00"]],
  ])("%s erases block %i with the largest erase that fits", (id, block, expected) => {
    const rig = opened(id);
    const sent = changes(rig.listen(() => rig.erase(block)));
    expect(sent.filter((period) => period.length > 2)).toEqual(expected);
    expect([...rig.chip.eraseCounts].flatMap((count, at) => (count ? [[at, count]] : []))).toEqual([
      [block, 1],
    ]);
  });
});

test.each([
  ["w25q80", 64, 16],
  ["w25q32", 256, 16],
  ["w25q128", 256, 64],
  ["w25q256", 256, 128],
  ["w25q512", 256, 256],
  ["gd25q16", 128, 16],
  ["mx25r6435f", 256, 32],
])("%s has %i blocks of %i KiB", (id, blockCount, pagesPerBlock) => {
  expect(opened(id).flash).toMatchObject({ medium: "nor", pageBytes: 1024, blockCount, pagesPerBlock });
});

test("a page programmed in pieces costs only their bytes", () => {
  const rig = opened("w25q80");
  const data = noise(1000);
  for (let at = 0; at < data.length; at += 20) rig.program(3, data.slice(at, at + 20), at);
  expect(rig.read(3) === data.padEnd(1024, "\xff")).toBe(true);
  expect(rig.chip.counters.bytesProgrammed).toBe(1000);
  rig.erase(0);
  expect(rig.read(3) === "\xff".repeat(1024)).toBe(true);
});

test("a program over bits that are not erased is reported", () => {
  const rig = opened("w25q80");
  rig.chip.destroyPage(0, "zeros");
  expect(codeOf(() => rig.program(0, "data"))).toBe("BAD_BLOCK");
});

describe("SFDP", () => {
  function roundTrip(rig: ReturnType<typeof opened>) {
    const page = rig.flash.blockCount * rig.flash.pagesPerBlock - 1;
    rig.erase(rig.flash.blockCount - 1);
    rig.program(page, noise(1024));
    expect(textOf(rig.chip.peek(page)) === noise(1024) && rig.read(page) === noise(1024)).toBe(true);
  }

  test.each([0.5, 4, 32, 512])("an unknown part of %d MiB is measured and used", (size) => {
    const rig = opened("nor", { capacityBytes: size * MIB, jedecId: [0x1f, 0x85, 0x01] });
    expect(rig.flash.blockCount * rig.flash.pagesPerBlock).toBe(size * 1024);
    roundTrip(rig);
  });

  test("the published table of a W25Q256", () => {
    const sfdp = new Uint8Array(0x100).fill(255);
    sfdp.set(bytesOf("53 46 44 50 00 01 00 FF 00 00 01 09 80 00 00 FF"));
    sfdp.set(bytesOf("E5 20 F3 FF FF FF FF 0F"), 0x80);
    sfdp.set(bytesOf("0C 20 0F 52 10 D8 00 00"), 0x9c);
    const rig = opened("w25q256", { sfdp, jedecId: [0xef, 0x70, 0x19] });
    expect(rig.flash).toMatchObject({ blockCount: 256, pagesPerBlock: 128 });
    roundTrip(rig);
  });

  test("a table's own page size and erase sizes are obeyed", () => {
    const sfdp = Buffer.concat([sfdpFor(16 * MIB), bytesOf("FF FF FF FF 61 FF FF FF")]);
    sfdp[11] = 11;
    sfdp.set(bytesOf("0F 52 00 FF 0C 20 00 FF"), 0x9c);
    const rig = opened("nor", { capacityBytes: 16 * MIB, sfdp });
    expect(changes(rig.listen(() => rig.erase(1)))).toEqual(["06", "52 01 00 00", "06", "52 01 80 00"]);
    rig.program(0, noise(1024));
    expect(rig.chip.counters.programs).toBe(1024 / 64);
  });

  test("an unknown part with no table, or none of use, is refused", () => {
    const hugeErases = sfdpFor(MIB);
    hugeErases.set(bytesOf("10 D8 00 00 00 00 00 00"), 0x9c);
    for (const sfdp of [new Uint8Array(0), hugeErases, sfdpFor(MIB).subarray(0, 16)]) {
      expect(codeOf(rigFor("nor", { sfdp }).open)).toBe("WRONG_CHIP");
    }
  });

  test("a known part needs no table", () => {
    expect(opened("w25q80", { sfdp: new Uint8Array(0) }).flash.blockCount).toBe(64);
  });
});

describe("four-byte addresses", () => {
  test.each(["w25q256", "nor"])("%s opens while still in that mode after a reset of the board", (id) => {
    const rig = opened(id, { capacityBytes: 32 * MIB });
    rig.program(30000, "high");
    rig.reboot();
    expect(rig.read(30000).slice(0, 4)).toBe("high");
  });

  test.each(["command", "enabled-command", "bank-register"] as const)(
    "a part that enters the mode by %s is addressed rightly, after a dip in its supply too",
    (fourByteWay) => {
      const rig = opened("nor", { capacityBytes: 32 * MIB, fourByteWay });
      const dip = () => {
        rig.chip.powerOn();
        rig.clock.advance(10);
      };
      dip();
      rig.program(30000, "high");
      expect(textOf(rig.chip.peek(30000)).slice(0, 4)).toBe("high");
      dip();
      expect(rig.read(30000).slice(0, 4)).toBe("high");
    },
  );

  test("a part that has no such mode is refused", () => {
    const rig = rigFor("nor", { capacityBytes: 32 * MIB, fourByteWay: "own-opcodes" });
    expect(codeOf(rig.open)).toBe("WRONG_CHIP");
  });

  test("a dip in the chip's supply does not move addresses", () => {
    const rig = opened("w25q256");
    rig.chip.powerOn();
    rig.clock.advance(10);
    rig.program(30000, "high");
    expect(textOf(rig.chip.peek(30000)).slice(0, 4)).toBe("high");
  });
});

describe("locks", () => {
  test.each([
    ["w25q128", "every BP bit", [0x1c, 0x02], "00", "02"],
    ["w25q128", "every status bit", [0xfc, 0x00], "40", "00"],
    ["w25q128", "CMP alone", [0x00, 0x42], "00", "02"],
    ["gd25q64", "BP and CMP, which cancel", [0x1c, 0x40], "00", "00"],
    ["w25q128", "locks by block", [0, 0, 0x04], "00", "00"],
    ["mx25r6435f", "BP, beside QE", [0x7c], "40", undefined],
  ])("%s with %s is unlocked, and keeps its other settings", (id, _, status, first, second) => {
    const rig = opened(id, { status });
    rig.program(0, "data");
    expect(rig.ask("05", 1)).toBe(first);
    if (second) expect(rig.ask("35", 1)).toBe(second);
  });

  test("the status register of an unlocked chip is not worn by opening it", () => {
    const rig = rigFor("w25q128", { status: [0, 0x02] });
    expect(rig.listen(rig.open).filter((period) => period.startsWith("01"))).toEqual([]);
  });
});

describe.each(["sst26vf016b", "sst26vf064b"])("%s", (id) => {
  test("is unlocked when opened, and again after it has locked itself", () => {
    const rig = rigFor(id, { status: [0x20] });
    expect(changes(rig.listen(rig.open)).slice(-3)).toEqual(["06", "98", "04"]);
    rig.program(0, "data");
    rig.chip.powerOn();
    rig.clock.advance(10);
    expect([codeOf(() => rig.erase(0)), codeOf(() => rig.erase(0))]).toEqual(["PROTECTED", "ok"]);
  });

  test.each([0, 9])("erases all of block %i and no more, although its own blocks differ in size", (block) => {
    const rig = opened(id);
    const { pagesPerBlock } = rig.flash;
    const pages = Array.from({ length: 12 * pagesPerBlock }, (_, page) => page);
    for (const page of pages) rig.program(page, "\0");
    rig.erase(block);
    expect(pages.filter((page) => rig.chip.peek(page)[0])).toEqual(
      pages.slice(block * pagesPerBlock, (block + 1) * pagesPerBlock),
    );
  });
});

test("a chip that another program put to sleep is woken first", () => {
  const rig = powered("w25q80");
  rig.ask("B9");
  expect(rig.listen(rig.open).slice(0, 3)).toEqual(["AB", "05 00", "9F 00 00 00"]);
});

test("an erase is not trusted if the chip was seen to be gone during it", () => {
  const rig = opened("w25q128");
  rig.clock.later(() => rig.chip.remove("blank-but-weak"), 40);
  rig.clock.later(() => rig.chip.insert(), 50);
  expect(codeOf(() => rig.erase(0))).toBe("NO_CHIP");
});

test("the slowest erase that a datasheet allows is waited for", () => {
  expect(codeOf(() => opened("mx25r6435f", { timings: { eraseMs: 3500 } }).erase(0))).toBe("ok");
});
