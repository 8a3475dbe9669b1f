// Runs one way of storing over a set of fields, with the paper's table I, and averages what it cost.
import { Kind, Summary } from "../../../firmware/net/messages.ts";
import { readerOf, unpack } from "../../../firmware/runtime/numbers.ts";
import { Address } from "../../../hal/radio.ts";
import type { Field } from "../../net/sim/fields.ts";
import { judge } from "../../net/sim/judge.ts";
import { type Frames, type Network, messageFrames, START_MS } from "../../net/sim/network.ts";
import { runScenario, type Scenario } from "../../net/sim/scenario.ts";

export const DURATION_MS = 2_400_000;
const QUERY_EVERY_MS = 15_000;

export type Arm = Partial<Pick<Scenario, "base" | "cipher" | "durationMs" | "policy" | "queryEveryMs">>;

/** Means over the fields, except `maxError`, which is the worst, and `wrong` and `partial`, which are sums. */
export interface Trial extends Frames {
  /** Of the paper's types and receipts, and with beacons and acknowledgements too. */
  total: number;
  all: number;
  maxError: number;
  meanError: number;
  wrong: number;
  partial: number;
  /** From the making of a summary to its arrival, for the nodes that are furthest from the base station. */
  summarySeconds: number;
}

const mean = (numbers: number[]): number => numbers.reduce((sum, each) => sum + each, 0) / numbers.length;

function runOnce(field: Field, seed: number, arm: Arm): Trial {
  let network: Network;
  const arrivals: { sensor: number; ms: number }[] = [];
  function onTransmit(_: number, to: number, payload?: string): void {
    if (to !== Address.Base || payload?.charCodeAt(0) !== Kind.Summary) return;
    for (const reader = readerOf(payload.slice(1)); reader.at < reader.bytes.length;) {
      const summary = unpack(reader);
      arrivals.push({
        sensor: summary[Summary.Sensor],
        ms: START_MS + network.timeline.nowMs - summary[Summary.Time],
      });
    }
  }
  const { frames, asked } = runScenario({
    field,
    seed,
    durationMs: DURATION_MS,
    queryEveryMs: QUERY_EVERY_MS,
    ...arm,
    air: { onTransmit },
    prepare: (given) => (network = given),
  });
  const verdict = judge(asked, [...network!.nodes.values()], network!.base.settings);
  const { topology } = network!.base.census;
  const furthest = arrivals.filter(({ sensor }) => topology.routeTo(sensor)?.length === topology.depth);
  return {
    ...frames,
    total: messageFrames(frames),
    all: messageFrames(frames) + frames.beacon + frames.ack,
    maxError: verdict.maxError,
    meanError: verdict.meanError,
    wrong: verdict.wrong,
    partial: verdict.answers - verdict.complete,
    summarySeconds: mean(furthest.map(({ ms }) => ms / 1000)),
  };
}

export function runTrial(fields: Field[], seed: number, arm: Arm): Trial {
  const runs = fields.map((field, index) => runOnce(field, seed + index, arm));
  const trial = { ...runs[0] };
  for (const key of Object.keys(trial) as (keyof Trial)[]) {
    const values = runs.map((run) => run[key]);
    if (key === "maxError") trial[key] = Math.max(...values);
    else if (key === "wrong" || key === "partial") trial[key] = values.reduce((sum, each) => sum + each);
    else trial[key] = mean(values);
  }
  return trial;
}
