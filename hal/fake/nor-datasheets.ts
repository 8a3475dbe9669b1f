// The NOR parts as their makers describe them.
import type { ChipOptions, Currents } from "./chip-types.ts";

export interface NorDatasheet {
  /** "other" is a part that a driver can know only by its SFDP. */
  maker: "winbond" | "gigadevice" | "macronix" | "microchip" | "other";
  id: number[];
  capacityBytes: number;
  programMs: number;
  /** By opcode. */
  eraseMs: Record<number, number>;
  firstCommandMs: number;
  firstWriteMs: number;
  /** How long it must have slept before it is woken, and how long waking takes. */
  sleepMs: number;
  wakeMs: number;
  currents: Currents;
}

/** By opcode. */
export const ERASE_BYTES: Record<number, number> = { 0x20: 1 << 12, 0x52: 1 << 15, 0xd8: 1 << 16 };

const W25Q = {
  programMs: 0.7,
  eraseMs: { 0x20: 45, 0x52: 120, 0xd8: 150 },
  firstCommandMs: 0.02,
  firstWriteMs: 5,
  sleepMs: 0.003,
  wakeMs: 0.003,
  currents: { activeMa: 20, standbyMa: 0.01, asleepMa: 0.001 },
};

/** In its low-power mode. */
const MX25R = {
  programMs: 3.2,
  eraseMs: { 0x20: 58, 0x52: 1000, 0xd8: 800 },
  firstCommandMs: 0.8,
  firstWriteMs: 0.8,
  sleepMs: 0.04,
  wakeMs: 0.035,
  currents: { activeMa: 3.5, standbyMa: 0.005, asleepMa: 0.000007 },
};

const FAMILIES = {
  winbond: { ...W25Q, id: [0xef, 0x40] },
  gigadevice: { ...W25Q, id: [0xc8, 0x40] },
  macronix: { ...MX25R, id: [0xc2, 0x28] },
  // Times and currents are the W25Q's.
  microchip: { ...W25Q, id: [0xbf, 0x26] },
  other: { ...W25Q, id: [0x9d, 0x60] },
};

function part(maker: NorDatasheet["maker"], sizeLog: number, lastIdByte = sizeLog): NorDatasheet {
  const family = FAMILIES[maker];
  return { ...family, maker, id: [...family.id, lastIdByte], capacityBytes: 2 ** sizeLog };
}

export const NOR_DATASHEETS: Record<string, NorDatasheet> = {
  w25q80: part("winbond", 20),
  w25q16: part("winbond", 21),
  w25q32: part("winbond", 22),
  w25q64: part("winbond", 23),
  w25q128: part("winbond", 24),
  w25q256: part("winbond", 25),
  w25q512: part("winbond", 26, 0x20),
  gd25q16: part("gigadevice", 21),
  gd25q32: part("gigadevice", 22),
  gd25q64: part("gigadevice", 23),
  gd25q128: part("gigadevice", 24),
  gd25q256: part("gigadevice", 25),
  mx25r1635f: part("macronix", 21),
  mx25r6435f: part("macronix", 23),
  sst26vf016b: part("microchip", 21, 0x41),
  sst26vf032b: part("microchip", 22, 0x42),
  sst26vf064b: part("microchip", 23, 0x43),
  nor: part("other", 22),
};

const TABLE_ADDRESS = 0x80;
const TABLE_WORDS = 9;

const LONG_TABLE_WORDS = 16;
const FOUR_BYTE_BITS = { command: 0x01, "enabled-command": 0x02, "bank-register": 0x08, "own-opcodes": 0x20 };

/** What D8 erases at `address` on an SST26: 8 KiB near either end, then 32 KiB, and 64 KiB between. */
export function unevenEraseBytes(address: number, capacityBytes: number): number {
  const fromEnd = Math.min(address, capacityBytes - 1 - address);
  return fromEnd < 1 << 15 ? 1 << 13 : fromEnd < 1 << 16 ? 1 << 15 : 1 << 16;
}

/** The header and the basic table: its first revision, or with `fourByteWay` the later one that states it. */
export function sfdpFor(
  capacityBytes: number,
  { maker, fourByteWay }: Partial<Pick<NorDatasheet, "maker">> & Pick<ChipOptions, "fourByteWay"> = {},
): Uint8Array {
  const words = fourByteWay ? LONG_TABLE_WORDS : TABLE_WORDS;
  const sfdp = Buffer.alloc(TABLE_ADDRESS + 4 * words, 255);
  const bits = capacityBytes * 8;
  sfdp.write("SFDP");
  sfdp.set([0, 1, 0, 255, 0, 0, 1, words, TABLE_ADDRESS, 0, 0, 255], 4);
  sfdp.set([0xe5, 0x20, capacityBytes > 2 ** 24 ? 0xf3 : 0xf1], TABLE_ADDRESS);
  sfdp.writeUInt32LE(bits > 2 ** 31 ? 2 ** 31 + Math.log2(bits) : bits - 1, TABLE_ADDRESS + 4);
  sfdp.set([12, 0x20, 15, 0x52, 16, 0xd8, 0, 0], TABLE_ADDRESS + 28);
  if (maker === "microchip") sfdp.set([12, 0x20, 13, 0xd8, 15, 0xd8, 16, 0xd8], TABLE_ADDRESS + 28);
  if (fourByteWay) {
    sfdp[TABLE_ADDRESS + 40] = 0x80;
    sfdp[TABLE_ADDRESS + 63] = 0x80 | FOUR_BYTE_BITS[fourByteWay];
  }
  return sfdp;
}
