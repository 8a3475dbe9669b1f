import type { Chip } from "../../../hal/fake/chips.ts";
import { buildBoard } from "../../board/build.ts";
import { loadBoard } from "../../board/load.ts";
import { storageBytes } from "../../build/storage-file.ts";
import { UsageError } from "../../cli/errors.ts";
import type { Benchmark, Figure } from "../figure.ts";
import { loopTurn } from "../interpreter/baseline.ts";
import { fullChip } from "../interpreter/full-chip.ts";
import { SEVEN_RULES, STREAM } from "../interpreter/readings.ts";
import { PHASES, type Round, round } from "../interpreter/round.ts";
import { NAME } from "../interpreter/shipped.ts";
import { Speed } from "../interpreter/speed.ts";
import type { Tally } from "../meter/tally.ts";

const QUICK_BLOCKS = 32;

/** The worst of all phases under `name`, then each phase's own under `stem`. */
function worst(
  name: string,
  stem: string,
  unit: string,
  { phases }: Round,
  of: (tally: Tally) => number,
): Figure[] {
  const parts = PHASES.map((phase) => ({ name: `${stem}.${phase}`, value: of(phases[phase]), unit }));
  return [{ name, value: Math.max(...parts.map(({ value }) => value)), unit }, ...parts];
}

/** `suffix` follows the first word of each name. */
async function roundFigures(outcome: Round, suffix = ""): Promise<Figure[]> {
  const turn = await loopTurn();
  const [peak, stack, slice] = ["peakVariables", "stack", "longestSlice"].map((word) => word + suffix);
  return [
    { name: `restVariables${suffix}`, value: outcome.restVariables, unit: "variables" },
    ...worst(peak, peak, "variables", outcome, (tally) => tally.peakVariables),
    ...worst(`${stack}.bytes`, stack, "B", outcome, (tally) => tally.stackBytes),
    ...worst(`${slice}.turns`, slice, "loop turns", outcome, (tally) => tally.longestTurn / turn),
  ];
}

export const run: Benchmark = async (options) => {
  const speed = new Speed(options);
  let chip: Chip | undefined;
  const full = (): Chip =>
    (chip ??= fullChip(NAME, STREAM, options.seed, options.quick ? QUICK_BLOCKS : undefined));

  const groups: Record<string, () => Promise<Figure[]>> = {
    append: () => speed.append(),
    uneven: () => speed.uneven(),
    sample: () => speed.sample(),
    batch: () => speed.batch(),
    query: () => speed.query(),
    memory: async () => roundFigures(await round("four channels", full(), STREAM, options)),
    rules: async () => roundFigures(await round("seven rules", full(), SEVEN_RULES, options), ".sevenRules"),
    storage: async () => [
      { name: "storage.puckjs", value: storageBytes(await buildBoard(await loadBoard("puckjs"))), unit: "B" },
    ],
  };
  const { only = Object.keys(groups) } = options;
  const unknown = only.find((name) => !Object.hasOwn(groups, name));
  if (unknown !== undefined)
    throw new UsageError(`--only names "${unknown}". Choose from: ${Object.keys(groups).join(", ")}`);

  const figures: Figure[] = [];
  for (const name of only) figures.push(...(await groups[name]()));
  return figures;
};
