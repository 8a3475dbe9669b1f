// Counts what a chip holds of a program's streams, on a copy, so that the chip's own counters stay as they are.
import type { Chip } from "../../hal/fake/chips.ts";
import { VirtualClock } from "../../hal/fake/clock.ts";
import { drain } from "../export/source.ts";
import { storedHealth } from "../health/stored.ts";
import { mountImage } from "../image/store-reader.ts";
import type { Program } from "./scenario.ts";

const MINUTE_MS = 60_000;

export interface Census {
  /** Ever stored. */
  rows: number;
  late: number;
  badValues: number;
  /** The first whole minute after the newest row. */
  nextMs?: number;
  /** Some stream has real dates before 2004. */
  dated?: boolean;
}

export async function census(chip: Chip, program: Program, path: string): Promise<Census> {
  const reader = mountImage(chip.clone(new VirtualClock()), path);
  const counts: Census = { rows: 0, late: 0, badValues: 0 };
  const health = storedHealth(reader);
  for (const { name, bytes, late, dated } of reader.streams) {
    if (!Object.hasOwn(program.streams, name)) continue;
    const { whenFull, keepRollUps } = program.streams[name];
    const forgets = !bytes && (whenFull === "overwrite" || keepRollUps !== undefined);
    counts.late += late;
    counts.dated ||= dated;
    for (const bad of Object.values(health.streams[name].badValues)) counts.badValues += bad;
    // Rows that have been forgotten still show in the sequence.
    if (forgets) counts.rows += reader.store.status().streams[name].seq - 1;
    await drain(reader.summaries(name, {}), ({ rows, to }) => {
      if (!forgets) counts.rows += rows;
      counts.nextMs = Math.max(counts.nextMs ?? -Infinity, (Math.floor(to / MINUTE_MS) + 1) * MINUTE_MS);
    });
  }
  return counts;
}
