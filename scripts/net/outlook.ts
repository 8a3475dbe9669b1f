// What the base station expects of the next period, from what it has seen so far.
import { Wire } from "../../firmware/net/messages.ts";
import { Address } from "../../hal/radio.ts";
import { type Assignment, type Demand, INTERVALS, type Survey, valueRange } from "./assignment.ts";
import type { Census } from "./census.ts";
import { FRAMES_PER_HOP } from "./plan-cost.ts";

/** The paper's fSA. */
export const PERIOD_MS = 240_000;
/** How far back queries count. So often, too, every node is asked to send its reading and summary again. */
export const MEMORY_MS = 1_800_000;
/** A node's reply to a flood, without readings. */
const ROLL_BYTES = 6;
/** What is assumed for a period before anything has been seen: the paper's rates. */
const PRIOR = { readings: PERIOD_MS / 75_000, queries: PERIOD_MS / 15_000 };
/** That counts as so many periods' evidence. */
const PRIOR_PERIODS = 0.25;

export const ALL_LOCAL: Assignment = { low: 0, width: 1, places: [Wire.Local] };

export interface Evidence {
  census: Census;
  /** The queries of the last `spanMs`. */
  asked: { low: number; high: number }[];
  spanMs: number;
  frameBytes: number;
  timeMs: number;
}

/** Takes the counts at their word. */
export function surveyOf({ census, asked, spanMs, frameBytes, timeMs }: Evidence): Survey {
  const { topology } = census;
  const producers = census.producers(PERIOD_MS);
  const weight = PERIOD_MS / Math.max(PERIOD_MS, spanMs);
  // Each interval counts as asked once more, or one that chance has left unasked would look free to flood.
  const [low, high] = valueRange(producers);
  const unasked = Array.from({ length: INTERVALS }, (_, at) => low + ((at + 0.5) * (high - low)) / INTERVALS);
  const demands: Demand[] = [
    ...asked.map(({ low, high }) => ({ low, high, weight })),
    ...unasked.map((value) => ({ low: value, high: value, weight })),
  ];
  const hops = topology.hopsFrom(Address.Base)!.reduce((sum, each) => sum + each, 0);
  const floodCost = 2 * topology.ids.length - 1 + (hops * ROLL_BYTES) / frameBytes;
  return { topology, producers, demands, floodCost, frameBytes, unfit: census.unfit(timeMs) };
}

/** A count over a short time says little, so each rate starts at the prior and follows the evidence from there. */
export function outlookOf(evidence: Evidence): Survey {
  const survey = surveyOf(evidence);
  const queries =
    (evidence.asked.length + PRIOR.queries * PRIOR_PERIODS) / (evidence.spanMs / PERIOD_MS + PRIOR_PERIODS);
  return {
    ...survey,
    producers: survey.producers.map((producer) => {
      // It is gone after a period: a steady sensor sends few summaries, so nothing would outweigh it.
      const doubt = PRIOR_PERIODS * Math.max(0, 1 - producer.periods);
      const counted = producer.rate * producer.periods;
      // Neighbours change together, so a count that just missed a change is short for all of them at once.
      const readings = counted + Math.min(1, counted) + PRIOR.readings * doubt;
      return { ...producer, rate: readings / (producer.periods + doubt) };
    }),
    demands: survey.demands.map((demand) => ({ ...demand, weight: queries / survey.demands.length })),
  };
}

/** Whether sending every reading to the base station is likely to cost more than flooding every query. */
export function outgrowsBase({ topology, producers, demands, floodCost }: Survey): boolean {
  const depths = topology.hopsFrom(Address.Base)!;
  const hops = producers.reduce((sum, { id, rate }) => sum + rate * depths[topology.indexOf(id)!], 0);
  return FRAMES_PER_HOP * hops > floodCost * demands.reduce((sum, { weight }) => sum + weight, 0);
}
