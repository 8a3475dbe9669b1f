import { UsageError } from "../../cli/errors.ts";
import type { Benchmark, Figure } from "../figure.ts";
import { loopTurn } from "../interpreter/baseline.ts";
import { weatherFor } from "../peers/weather.ts";
import { measureAppChange } from "../storage/app-change.ts";
import { csvCost, storeCost } from "../storage/last-day.ts";
import { csvBytesPerRow, measureRoom } from "../storage/room.ts";

/** A watch's, and about the most that a Jolt.js can spare. */
const SIZES = [1_000_000, 250_000];
const DEADLINE_ROWS = 10;

export const run: Benchmark = async (options) => {
  const weather = await weatherFor(options);
  const figures: Figure[] = [];
  const add = (name: string, value: number, unit: string): unknown => figures.push({ name, value, unit });

  const groups: Record<string, () => void | Promise<void>> = {
    room() {
      const csv = csvBytesPerRow(weather);
      add("allocated.csv", csv, "B/row");
      for (const bytes of options.quick ? SIZES.slice(1) : SIZES) {
        for (const deadlineRows of [undefined, DEADLINE_ROWS]) {
          const { rows, allocatedPerRow } = measureRoom(weather, bytes, deadlineRows);
          const name = `${bytes}.${deadlineRows ? "ten-rows" : "no-deadline"}`;
          add(`rows.${name}`, rows, "rows");
          add(`rows.ratio.${name}`, rows / (bytes / csv), "x");
          add(`allocated.${name}`, allocatedPerRow, "B/row");
        }
      }
    },
    async lastDay() {
      const [{ mount, query }, csv] = [await storeCost(weather, options.profile), await csvCost(weather)];
      add("lastDay.csv", csv, "instructions");
      add("lastDay", query, "instructions");
      add("lastDay.speedup", csv / query, "x");
      add("lastDay.speedup.withMount", csv / (mount + query), "x");
    },
    async watch() {
      const { idleVariables, ...costs } = await measureAppChange();
      const turn = await loopTurn();
      for (const [name, instructions] of Object.entries(costs))
        add(`watch.${name}`, instructions / turn, "loop turns");
      add("watch.idle", idleVariables, "variables");
    },
  };
  for (const name of options.only ?? Object.keys(groups)) {
    if (!Object.hasOwn(groups, name))
      throw new UsageError(`--only names "${name}". Choose from: ${Object.keys(groups).join(", ")}`);
    await groups[name]();
  }
  return figures;
};
