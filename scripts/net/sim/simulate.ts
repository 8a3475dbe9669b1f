// `varve net sim`.
import { writeFileSync } from "node:fs";
import { Failure } from "../../cli/errors.ts";
import type { Settings } from "../base.ts";
import { hostCipher, KEY_BYTES } from "../key.ts";
import { chipDisk } from "./disks.ts";
import { labFields, syntheticField } from "./fields.ts";
import { judge, type Verdict } from "./judge.ts";
import { type Frames, messageFrames } from "./network.ts";
import { networkPage } from "./page.ts";
import { runScenario } from "./scenario.ts";

export interface SimFlags extends Partial<Settings> {
  nodes: number;
  data?: string;
  duration: number;
  queryEvery: number;
  /** In percent. */
  loss: number;
  rebootEvery?: number;
  keyed?: boolean;
  seed: number;
  out: string;
}

interface SimReport extends Verdict {
  nodes: number;
  assignments: number;
  /** Of the last assignment: a node, 0 for the base station, or -1 for each sensor itself. */
  places: number[];
  frames: Frames;
  page: string;
}

function write(path: string, text: string, flag: "a" | "w"): void {
  try {
    writeFileSync(path, text, { flag });
  } catch (error) {
    throw new Failure(`Cannot write ${path}: ${(error as Error).message}. Give --out another path`);
  }
}

export async function simulate(flags: SimFlags): Promise<SimReport> {
  const { seed, duration, dataThreshold, histogramThreshold, floor, out } = flags;
  const field = flags.data ? labFields(flags.data, 1, duration)[0] : syntheticField(flags.nodes, seed);
  // A wrong path shows before the long run.
  write(out, "", "a");
  const outcome = runScenario({
    field,
    seed,
    durationMs: duration,
    queryEveryMs: flags.queryEvery,
    rebootEveryMs: flags.rebootEvery,
    disk: chipDisk,
    // What the key is changes no count.
    cipher: flags.keyed ? hostCipher(Buffer.alloc(KEY_BYTES)) : undefined,
    air: { loss: flags.loss / 100 },
    base: { dataThreshold, histogramThreshold, floor },
  });
  const { network, asked, frames } = outcome;
  const { history, settings } = network.base;
  const verdict = judge(asked, [...network.nodes.values()], settings);
  write(out, await networkPage(outcome, verdict, duration), "w");
  const { places } = history.current.assignment;
  return {
    nodes: field.sites.length,
    assignments: history.eras.length,
    places,
    frames,
    ...verdict,
    page: out,
  };
}

export function describe(report: SimReport): string {
  const { beacon, ack, ...messages } = report.frames;
  const byType = Object.entries(messages).map(([type, count]) => `${count} ${type}`);
  return `${report.nodes} nodes, ${report.assignments} assignments
Frames:  ${messageFrames(report.frames)} (${byType.join(", ")})
Upkeep:  ${beacon} beacons, ${ack} acknowledgements
Answers: ${report.complete} of ${report.answers} complete, ${report.wrong} of those wrong
Error:   ${report.meanError.toFixed(2)}% on average, ${report.maxError.toFixed(2)}% at most
Wrote ${report.page}`;
}
