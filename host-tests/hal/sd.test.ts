import { describe, expect, test } from "vitest";
import type { SdQuirk } from "../../hal/fake/chip-types.ts";
import type { ChipOptions } from "../../hal/fake/chips.ts";
import type { SdChip } from "../../hal/fake/sd-chip.ts";
import { codeOf, noise, opened, type Rig, rigFor, textOf } from "./rig.ts";

const GIB = 2 ** 30;
/** Each command, without the polls before it and the reading after it. */
const commands = (periods: string[]) =>
  periods.map((period) => period.replace(/^(FF ?)+/, "").slice(0, 17)).filter(Boolean);

function expectLastPageToWork(rig: Rig) {
  const page = rig.flash.blockCount * rig.flash.pagesPerBlock - 1;
  const data = noise(rig.flash.pageBytes);
  rig.program(page, data);
  expect([textOf(rig.chip.peek(page)) === data, rig.read(page) === data]).toEqual([true, true]);
}

describe("golden transactions", () => {
  test("starting an SDHC card, with CRCs", () => {
    const rig = rigFor("sd", { timings: { startMs: 0 } });
    expect(commands(rig.listen(() => rig.reboot({ crc: true })))).toEqual([
      "40 00 00 00 00 95",
      "48 00 00 01 AA 87",
      "7B 00 00 00 01 83",
      "77 00 00 00 00 65",
      "69 40 00 00 00 77",
      "7A 00 00 00 00 FD",
      "50 00 00 02 00 15",
      "49 00 00 00 00 AF",
    ]);
  });

  test("a version 1 card is not offered high capacity", () => {
    const rig = rigFor("sd", { kind: "v1", capacityBytes: GIB });
    expect(commands(rig.listen(rig.open))).toContain("69 00 00 00 00 E5");
  });

  test.each([
    ["sdhc", 0x1234, "51 00 00 12 34 15"],
    ["v2", 0x1234, "51 00 24 68 00 D7"],
    ["sdhc", 0, "51 00 00 00 00 55"],
  ] as const)("%s reads sector %i", (kind, sector, expected) => {
    const rig = opened("sd", { kind, pageBytes: 512 });
    expect(commands(rig.listen(() => rig.read(sector)))[0]).toBe(expected);
  });

  test.each([
    ["\xff", "7F A1"],
    ["\0".repeat(512), "00 00"],
    [textOf(Uint8Array.from({ length: 512 }, (_, at) => at)), "40 DA"],
  ])("a write carries its CRC16, and ends with the status (%#)", (data, crc) => {
    const rig = rigFor("sd", { pageBytes: 512 });
    rig.reboot({ crc: true });
    const sent = rig.listen(() => rig.program(0x1234, data));
    expect(commands(sent)).toEqual(["58 00 00 12 34 2F", "4D 00 00 00 00 0D"]);
    expect(sent[0].slice(-8)).toBe(`${crc} FF`);
  });
});

test.each<[string, ChipOptions, number, number]>([
  ["a 128 MiB v1 card", { kind: "v1", capacityBytes: 2 ** 27 }, 256, 2 ** 19],
  ["a real 2 GB card", { capacityBytes: 3_850_240 * 512 }, 235, 2 ** 23],
  ["a byte-addressed 4 GiB card", { kind: "v2", capacityBytes: 4 * GIB }, 256, 2 ** 24],
  ["a 32 GB card", { capacityBytes: 32e9 }, 238, 2 ** 27],
  ["a real 64 GB card", { capacityBytes: 122_265_600 * 512 }, 233, 2 ** 28],
  ["a 2 TiB card", { capacityBytes: 2048 * GIB }, 256, 2 ** 33],
  ["a cut-down card", { blockCount: 13 }, 13, 2 ** 17],
])("%s is used to its last whole block", (_, options, blockCount, blockBytes) => {
  for (const pageBytes of [512, 1024, 2048]) {
    const rig = opened("sd", { ...options, pageBytes });
    expect(rig.flash).toMatchObject({
      medium: "sd",
      pageBytes,
      blockCount,
      pagesPerBlock: blockBytes / pageBytes,
    });
    expectLastPageToWork(rig);
  }
});

const QUIRKS: SdQuirk[] = [
  "always-checks-crc",
  "always-checks-data-crc",
  "refuses-cmd59",
  "low-before-cmd0",
  "misses-first-cmd0",
  "wrong-first-echo",
  "busy-after-cmd55",
  "zero-before-csd",
  "refuses-voltage-bits",
];

test.each([...QUIRKS.map((quirk) => [[quirk]]), [QUIRKS]])("a card with the quirks %j works", (quirks) => {
  for (const crc of [false, true]) {
    const rig = rigFor("sd", { quirks, responseDelay: crc ? 16 : 1 });
    rig.reboot({ crc });
    expectLastPageToWork(rig);
  }
});

test("the bus is free whenever a timer runs", () => {
  const rig = rigFor("sd", { quirks: ["busy-after-cmd55"], stallEvery: 3 });
  const later = rig.clock.later.bind(rig.clock);
  const driving: boolean[] = [];
  rig.clock.later = (task, delayMs) =>
    later(() => {
      driving.push((rig.chip as SdChip).drivesBus);
      // Another device's traffic, which looks like a reset.
      rig.chip.spi.write([0x40, 0, 0, 0, 0, 0x95]);
      task();
    }, delayMs);
  rig.reboot({ crc: true });
  expectLastPageToWork(rig);
  expect(driving.length).toBeGreaterThan(100);
  expect([...driving, (rig.chip as SdChip).drivesBus]).not.toContain(true);
});

test("the bus gets its speed and pins back, whether or not the card starts", () => {
  const rig = rigFor("sd");
  const setup = { baud: 8_000_000, sck: "D1" };
  const seen: unknown[] = [];
  const { spi } = rig.chip;
  const original = spi.setup;
  spi.setup(setup);
  spi.setup = (options) => (seen.push(options), original(options));
  rig.open();
  rig.chip.remove();
  expect(codeOf(rig.open)).toBe("NO_CHIP");
  const slow = { baud: 250_000, sck: "D1" };
  expect(seen).toEqual([slow, setup, slow, setup]);
});

test("a card is given over a second to start, and no more than a few", () => {
  expect(codeOf(rigFor("sd", { timings: { startMs: 1500 } }).open)).toBe("ok");
  const rig = rigFor("sd", { timings: { startMs: 60_000 } });
  expect(codeOf(rig.open)).toBe("TIMEOUT");
  expect(rig.clock.uptime()).toBeLessThan(3000);
});

test("a slow read is waited for, up to a limit", () => {
  expectLastPageToWork(opened("sd", { timings: { readMs: 100 } }));
  expect(codeOf(() => opened("sd", { timings: { readMs: 5000 } }).read(0))).toBe("TIMEOUT");
});

test("the board may reset at any step of a slow read", () => {
  for (let steps = 0; steps < 12; steps++) {
    const rig = opened("sd", { timings: { readMs: 1 } });
    rig.flash.read(0, () => {});
    for (let step = 0; step < steps; step++) rig.clock.step();
    rig.reboot();
    expectLastPageToWork(rig);
  }
});

test("a card that was swapped while idle is not written until it has been opened", () => {
  const rig = opened("sd");
  rig.chip.remove();
  rig.chip.insert();
  expect([1, 2].map(() => codeOf(() => rig.program(0, "data")))).toEqual(["NO_CHIP", "NO_CHIP"]);
  expect(rig.chip.operations).toBe(0);
  rig.open();
  expectLastPageToWork(rig);
});

test("a sector that cannot be read spoils neither other reads nor the next write", () => {
  const rig = opened("sd");
  rig.chip.setReadQuality(1, "uncorrectable");
  expect([0, 1].map((page) => codeOf(() => rig.read(page)))).toEqual(["ok", "UNREADABLE"]);
  rig.program(1, noise(2048));
  expect(rig.read(1) === noise(2048)).toBe(true);
});

test("with CRCs, noise on the wires fails a read or a write, and blames no page", () => {
  const rig = rigFor("sd");
  const exchange = rig.chip.exchange.bind(rig.chip);
  rig.chip.exchange = (sent, reply) => {
    if (sent.length > 512) sent[100] ^= 1;
    exchange(sent, reply);
    if (sent.length === 512) reply[100] ^= 1;
  };
  for (const call of [() => rig.read(0), () => rig.program(0, "data")]) {
    rig.reboot({ crc: true });
    expect(codeOf(call)).toBe("NO_CHIP");
  }
  expect(rig.chip.counters.programs).toBe(0);
});

test("a short page takes only the sectors that it needs, and an erase none", () => {
  const rig = opened("sd");
  rig.program(0, noise(513));
  rig.erase(0);
  expect(rig.chip.counters).toMatchObject({ programs: 2, erases: 0 });
  expect(rig.read(0).startsWith(noise(513))).toBe(true);
});

test("a page size that it does not have is refused", () => {
  expect(codeOf(() => rigFor("sd").reboot({ pageBytes: 600 }))).toBe("BAD_ARGUMENT");
});

describe("write times on the virtual clock", () => {
  function timeWrites(options: ChipOptions, pages: number[]) {
    const rig = opened("sd", { pageBytes: 512, ...options });
    return pages.map((page) => {
      const startMs = rig.clock.uptime();
      rig.program(page, "data");
      return rig.clock.uptime() - startMs;
    });
  }

  test("a stall of 500 ms is waited out", () => {
    const times = timeWrites({ stallEvery: 3 }, [0, 1, 2, 3, 4, 5]);
    expect(times.map((ms) => ms >= 500 && ms < 520)).toEqual([false, false, true, false, false, true]);
  });

  test("the first write into each group of 256 sectors is slow, in each lap", () => {
    const lap = Array.from({ length: 512 }, (_, page) => page);
    const times = timeWrites({ timings: { programMs: [9, 13], firstWriteMs: [60, 140] } }, [...lap, ...lap]);
    const isFirst = (_: number, at: number) => at % 256 === 0;
    const others = times.filter((ms, at) => !isFirst(ms, at));
    expect(times.filter(isFirst).map((ms) => ms >= 60 && ms < 145)).toEqual([true, true, true, true]);
    expect(Math.min(...others)).toBeGreaterThanOrEqual(9);
    expect(Math.max(...others)).toBeLessThan(14);
  });
});

test("a card whose supply takes 8 ms to rise is found at the first try", () => {
  const rig = rigFor("sd");
  rig.chip.remove();
  rig.clock.later(() => rig.chip.insert(), 8);
  expect(codeOf(rig.open)).toBe("ok");
});
