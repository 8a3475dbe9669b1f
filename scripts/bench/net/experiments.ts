// The five experiments of the DYSTO paper. In the first four, SCOOP gains one of DYSTO's ideas at a time.
import type { Cipher } from "../../../hal/ccm.ts";
import { assign } from "../../net/assignment.ts";
import type { Field } from "../../net/sim/fields.ts";
import type { Figure } from "../figure.ts";
import {
  allExternal,
  allLocal,
  byPeriod,
  SCOOP_DATA_MS,
  SCOOP_SUMMARY_MS,
  withoutCoOccurrence,
} from "./baselines.ts";
import { type Arm, DURATION_MS, runTrial, type Trial } from "./trials.ts";

const SCOOP: Arm = { policy: byPeriod(SCOOP_DATA_MS, SCOOP_SUMMARY_MS), base: { plan: withoutCoOccurrence } };
/** A fixed place needs none. */
const WITHOUT_HISTOGRAMS = byPeriod(undefined, Infinity);
const TYPES = ["mapping", "summary", "data", "query", "reply", "receipt", "total"] as const;
const SETTINGS = [1, 5, 10];

const saving = (name: string, cost: number, against: number): Figure => ({
  name,
  value: against && 100 * (1 - cost / against),
  unit: "%",
});
const asking = ({ query, reply }: Trial): number => query + reply;

export class Experiments {
  private readonly trials = new Map<string, Trial>();

  /** `histogramThreshold` is the one that goes with a data threshold of 1%. */
  constructor(
    private readonly name: string,
    private readonly fields: Field[],
    private readonly seed: number,
    private readonly histogramThreshold: number,
    private readonly cipher?: Cipher,
  ) {}

  coOccurrence(): Figure[] {
    return [1, 2, 4, 10, 20].flatMap((perMinute) => {
      const queryEveryMs = 60_000 / perMinute;
      const without = perMinute === 4 ? this.scoop : this.run({ ...SCOOP, queryEveryMs });
      const using = this.run({ policy: SCOOP.policy, base: { plan: assign }, queryEveryMs });
      const name = `${this.name}.${perMinute}`;
      return [
        saving(`coOccurrence.queriesSaved.${name}`, asking(using), asking(without)),
        saving(`coOccurrence.dataSaved.${name}`, using.data, without.data),
        saving(`coOccurrence.saved.${name}`, using.total, without.total),
      ];
    });
  }

  dataThreshold(): Figure[] {
    return [1, 5, 10, 20].flatMap((dataThreshold) => {
      const trial = this.run({
        policy: byPeriod(undefined, SCOOP_SUMMARY_MS),
        base: { ...SCOOP.base, dataThreshold },
      });
      const name = `${this.name}.${dataThreshold}`;
      return [
        saving(`dataThreshold.dataSaved.${name}`, trial.data, this.scoop.data),
        saving(`dataThreshold.saved.${name}`, trial.total, this.scoop.total),
        { name: `dataThreshold.maxError.${name}`, value: trial.maxError, unit: "%" },
        { name: `dataThreshold.meanError.${name}`, value: trial.meanError, unit: "%" },
      ];
    });
  }

  histogramThresholds(): Figure[] {
    return [1, 10, 20, 30, 40].flatMap((histogramThreshold) => {
      const trial = this.run({
        policy: byPeriod(SCOOP_DATA_MS),
        base: { ...SCOOP.base, histogramThreshold },
      });
      const name = `${this.name}.${histogramThreshold}`;
      return [
        saving(`histogramThreshold.summariesSaved.${name}`, trial.summary, this.scoop.summary),
        saving(`histogramThreshold.saved.${name}`, trial.total, this.scoop.total),
      ];
    });
  }

  piggybacking(): Figure[] {
    const decays = [1, 2, 3, 4, 5, 6, 7, 8, 9].map((tenths) => tenths / 10);
    return [undefined, ...decays].flatMap((decay) => {
      const trial = this.run({ ...SCOOP, base: { ...SCOOP.base, ...(decay ? { decay } : { holdMs: 0 }) } });
      const name = `${this.name}.${decay ?? "none"}`;
      return [
        { name: `piggybacking.summaries.${name}`, value: trial.summary, unit: "frames" },
        { name: `piggybacking.delay.${name}`, value: trial.summarySeconds, unit: "s" },
      ];
    });
  }

  /** Against SCOOP. */
  overall(): Figure[] {
    return [
      ...SETTINGS.flatMap((setting) => [
        saving(`saved.${this.name}.${setting}`, this.shipped(setting).total, this.scoop.total),
        saving(`savedWithUpkeep.${this.name}.${setting}`, this.shipped(setting).all, this.scoop.all),
      ]),
      ...this.settings(),
      { name: `maxError.${this.name}.scoop`, value: this.scoop.maxError, unit: "%" },
      { name: `meanError.${this.name}.scoop`, value: this.scoop.meanError, unit: "%" },
      ...this.frames("scoop", this.scoop),
    ];
  }

  /** What the shipped code sends at each setting, and how right its answers are. */
  settings(): Figure[] {
    return SETTINGS.flatMap((setting) => {
      const trial = this.shipped(setting);
      const name = `${this.name}.${setting}`;
      return [
        { name: `maxError.${name}`, value: trial.maxError, unit: "%" },
        { name: `meanError.${name}`, value: trial.meanError, unit: "%" },
        { name: `wrong.${name}`, value: trial.wrong, unit: "answers" },
        { name: `partial.${name}`, value: trial.partial, unit: "answers" },
        ...this.frames(`${setting}`, trial),
      ];
    });
  }

  /** External storage runs at SCOOP's period, and with each data threshold. */
  externalPlaces(): Figure[] {
    const periodic = { policy: byPeriod(SCOOP_DATA_MS, Infinity), base: { plan: allExternal } };
    return [
      ...this.frames("external", this.run(periodic)),
      ...SETTINGS.flatMap((setting) => this.frames(`external${setting}`, this.external(setting))),
    ];
  }

  /** The shipped code's frames over those of local or external storage at the same setting, whichever sends fewer. */
  againstFixed(): Figure[] {
    // No reading travels, so it is the same at every setting.
    const local = this.run({ policy: WITHOUT_HISTOGRAMS, base: { plan: allLocal } });
    const ratios = SETTINGS.map((setting) => {
      // Where it has lost after a third of the time, the rest would take minutes and change nothing.
      const hasLost = this.external(setting, DURATION_MS / 3).total > local.total;
      const fixed = hasLost ? local.total : Math.min(local.total, this.external(setting).total);
      const value = this.shipped(setting).total / fixed;
      return { name: `againstFixed.${this.name}.${setting}`, value, unit: "x" };
    });
    return [...this.frames("local", local), ...ratios];
  }

  private get scoop(): Trial {
    return this.once("scoop", SCOOP);
  }

  private shipped(dataThreshold: number): Trial {
    const histogramThreshold = dataThreshold === 1 ? this.histogramThreshold : dataThreshold;
    return this.once(`shipped ${dataThreshold}`, { base: { dataThreshold, histogramThreshold } });
  }

  private external(dataThreshold: number, durationMs = DURATION_MS): Trial {
    const arm = { policy: WITHOUT_HISTOGRAMS, base: { plan: allExternal, dataThreshold }, durationMs };
    return this.once(`external ${dataThreshold} ${durationMs}`, arm);
  }

  private once(name: string, arm: Arm): Trial {
    if (!this.trials.has(name)) this.trials.set(name, this.run(arm));
    return this.trials.get(name)!;
  }

  private run(arm: Arm): Trial {
    return runTrial(this.fields, this.seed, { ...arm, cipher: this.cipher });
  }

  private frames(arm: string, trial: Trial): Figure[] {
    const figure = (group: string, type: keyof Trial): Figure => ({
      name: `${group}.${this.name}.${arm}.${type}`,
      value: trial[type],
      unit: "frames",
    });
    return [
      ...TYPES.map((type) => figure("frames", type)),
      figure("upkeep", "beacon"),
      figure("upkeep", "ack"),
    ];
  }
}
