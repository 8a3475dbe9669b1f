// Kinds of data that are hard on a coding, and the room that each takes on a chip.
import type { Value } from "../../firmware/api.ts";
import { seededRandom } from "../../hal/fake/random.ts";
import { chip, Rig, START_MS } from "../../scripts/bench/piyas/rig.ts";

const ROWS = 12_000;

interface Kind {
  rows?: number;
  value(row: number, random: () => number): Value;
  /** Default: a row every second. */
  time?(row: number, random: () => number): number;
}

const noise = (span: number) => (_: number, random: () => number) =>
  Math.floor(random() * span - (span - 1) / 2 + 0.5);
const constant = (): number => 215;
const withGaps =
  (share: number, value: Kind["value"]): Kind["value"] =>
  (row, random) =>
    random() < share ? null : value(row, random);

const bursts =
  (span: number, everyRows: number): Kind["value"] =>
  (row, random) =>
    row % everyRows < 64 ? Math.floor(random() * span) : 0;

/** Each burst fills exactly one plain chunk of one channel, so that plain chunks spend nothing on the calm. */
export const ALIGNED_BURSTS: Kind = { value: bursts(256, 640), rows: 200_000 };

export const KINDS: Record<string, Kind> = {
  constants: { value: constant },
  "rare steps": { value: (row) => Math.floor(row / 1000) },
  ramps: { value: (row) => row },
  "steep ramps": { value: (row) => row * 100_003 },
  "8 bits of noise": { value: noise(2 ** 8) },
  "16 bits of noise": { value: noise(2 ** 16) },
  "noise over the whole range": { value: noise(2 ** 32 - 2) },
  "both ends of 8 bits": { value: (_, random) => (random() < 0.5 ? 0 : 255) },
  "rare spikes": { value: (_, random) => (random() < 0.002 ? 2e9 : 0) },
  "rare flickers": { value: (_, random) => (random() < 0.001 ? 1 : 0) },
  "bursts of noise": { value: bursts(256, 650) },
  "short bursts": { value: (row, random) => (row % 333 < 20 ? Math.floor(random() * 256) : 0) },
  "bursts of 16 bits": { value: bursts(65536, 650) },
  "mostly one end of 8 bits": { value: (_, random) => (random() < 0.9 ? 0 : 255) },
  "noise held for 22 rows": { value: (row) => Math.floor(seededRandom(Math.floor(row / 22))() * 256) },
  "rare gaps": { value: withGaps(0.001, constant) },
  "nothing but gaps": { value: () => null },
  "constants with gaps": { value: withGaps(0.2, constant) },
  "8 bits of noise with gaps": { value: withGaps(0.2, noise(2 ** 8 - 1)) },
  "the whole range with gaps": { value: withGaps(0.05, noise(2 ** 32 - 2)) },
  "wavering times": { value: constant, time: (row, random) => 1000 * row + Math.floor(random() * 20) },
  "times in any order": { value: constant, time: (_, random) => Math.floor(random() * 30_000) },
  "rare pauses": { value: constant, time: (row) => 1000 * row + 3_600_000 * Math.floor(row / 700) },
  "a late first row": { value: constant, time: (row) => 1000 * row + (row ? 0 : 7) },
  "noise at wavering times": {
    value: noise(2 ** 8),
    time: (row, random) => 1000 * row + Math.floor(random() * 128),
  },
};

/** The bytes that are programmed for the rows, from an empty store to a closed one. */
export function roomOf(kind: Kind, chipId: string, channels: number, kernel: boolean): number {
  const names = Array.from({ length: channels }, (_, channel) => `c${channel}`);
  const streams = { s: { channels: Object.fromEntries(names.map((name) => [name, {}])) } };
  const rig = new Rig(chip(chipId, { blockCount: chipId === "w25n01gv" ? 32 : 256 }), streams, undefined, {
    kernel,
  });
  const random = seededRandom(1);
  const before = rig.chip.counters.bytesProgrammed;
  rig.fill(kind.rows ?? ROWS, (row) => [
    names.map(() => kind.value(row, random)),
    START_MS + (kind.time?.(row, random) ?? 1000 * row),
  ]);
  rig.close();
  if (rig.errors.length) throw rig.errors[0];
  return rig.chip.counters.bytesProgrammed - before;
}
