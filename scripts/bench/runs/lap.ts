import type { Benchmark } from "../figure.ts";
import { puckShift } from "../interpreter/puck.ts";

/** The Puck.js logger, from a blank chip until it has written more rows than the chip could hold. */
export const run: Benchmark = async ({ seed }) => {
  const shift = { chip: "w25q80", blockCount: 16, startsFull: false, rounds: 8, rowsPerRound: 3500 };
  const { sampled, reclaimed, held, lostRows, resting } = await puckShift(shift, seed);
  return [
    { name: "laps", value: sampled / held, unit: "chips" },
    { name: "reclaimed", value: reclaimed, unit: "rows" },
    { name: "lost", value: lostRows, unit: "rows" },
    ...resting.map((value, at) => ({ name: `resting.${at + 1}`, value, unit: "variables" })),
  ];
};
