import type { Cipher } from "../../../hal/ccm.ts";
import { UsageError } from "../../cli/errors.ts";
import type { Planner } from "../../net/assignment.ts";
import { hostCipher, KEY_BYTES } from "../../net/key.ts";
import { labFields, syntheticField } from "../../net/sim/fields.ts";
import { SIZE_ONLY } from "../../net/sim/identities.ts";
import { runScenario } from "../../net/sim/scenario.ts";
import { cheapestPlan } from "../../net/whole-plan.ts";
import type { Benchmark, Figure } from "../figure.ts";
import { Experiments } from "../net/experiments.ts";
import { runFaults } from "../net/faults.ts";
import { DURATION_MS } from "../net/trials.ts";

const NODES = 500;
const WINDOWS = 5;
const FAULTY_NODES = 100;

/** The slowest of a short run's calculations, in time on the CPU. Each finds the distances that it needs. */
function assignmentTime(seed: number): Figure {
  let slowestMs = 0;
  const plan: Planner = (survey) => {
    const before = process.cpuUsage();
    const assignment = cheapestPlan(survey);
    const { user, system } = process.cpuUsage(before);
    slowestMs = Math.max(slowestMs, (user + system) / 1000);
    return assignment;
  };
  runScenario({
    field: syntheticField(NODES, seed),
    seed,
    durationMs: 500_000,
    queryEveryMs: 15_000,
    base: { plan },
  });
  return { name: `assignment.${NODES}`, value: slowestMs, unit: "ms" };
}

function faults(seed: number, cipher?: Cipher): Figure[] {
  const run = runFaults(FAULTY_NODES, DURATION_MS, seed, cipher);
  return [
    { name: "faults.complete", value: (100 * run.complete) / run.answers, unit: "%" },
    { name: "faults.wrong", value: run.wrong, unit: "answers" },
    { name: "faults.recovery", value: run.recoverySeconds, unit: "s" },
    { name: "faults.partialAfterRecovery", value: run.partialAfterRecovery, unit: "answers" },
  ];
}

function againstFixed(fields: Experiments[]): Figure[] {
  const figures = fields.flatMap((each) => each.againstFixed());
  const ratios = figures.flatMap(({ name, value }) => (name.startsWith("againstFixed.") ? [value] : []));
  return [...figures, { name: "worstAgainstFixed", value: Math.max(...ratios), unit: "x" }];
}

export const run: Benchmark = ({ data = process.env.VARVE_DATA, seed }) => {
  if (!data)
    throw new UsageError("This benchmark needs real traces. Give --data the folder that has intel-lab/");
  const fields = (cipher?: Cipher): Experiments[] => [
    new Experiments("real", labFields(data, WINDOWS, DURATION_MS), seed, 30, cipher),
    new Experiments("synthetic", [syntheticField(NODES, seed)], seed, 20, cipher),
    new Experiments("redraw15s", [syntheticField(NODES, seed, 15_000)], seed, 20, cipher),
  ];
  const [real, synthetic, restless] = fields();
  const assignment = assignmentTime(seed);
  const keyed = fields(SIZE_ONLY);
  return [
    ...[real, synthetic].flatMap((each) => [
      ...each.overall(),
      ...each.externalPlaces(),
      ...each.coOccurrence(),
      ...each.dataThreshold(),
      ...each.histogramThresholds(),
    ]),
    ...real.piggybacking(),
    ...restless.overall(),
    ...againstFixed([real, synthetic, restless]),
    assignment,
    ...faults(seed),
    ...[
      ...keyed.flatMap((each) => each.settings()),
      ...againstFixed(keyed),
      ...faults(seed, hostCipher(Buffer.alloc(KEY_BYTES))),
    ].map((figure) => ({ ...figure, name: `keyed.${figure.name}` })),
  ];
};
