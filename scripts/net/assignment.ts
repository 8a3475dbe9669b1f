// Where each range of values is cheapest to keep: figure 2 of the DYSTO paper, with local storage as one more
// candidate. Costs are frames for each period between two calculations. Values are in thousandths.
import { Wire } from "../../firmware/net/messages.ts";
import { Address } from "../../hal/radio.ts";
import type { Topology } from "./topology.ts";

/** The paper's N. */
export const INTERVALS = 15;

export interface Producer {
  id: number;
  /** Readings sent in a period, and over how many periods they were counted. */
  rate: number;
  periods: number;
  /** Equal bins from `min` to `max`. */
  min: number;
  max: number;
  histogram: number[];
}

export interface Demand {
  low: number;
  high: number;
  /** How often it is asked in a period. */
  weight: number;
}

export interface Survey {
  topology: Topology;
  /** All are in the topology. */
  producers: Producer[];
  demands: Demand[];
  /** The frames that it takes to ask every node and hear from each. */
  floodCost: number;
  frameBytes: number;
  /** Nodes that relay, but are not to be repositories. */
  unfit?: ReadonlySet<number>;
}

export interface Assignment {
  /** Interval i ends at low + (i + 1) * width, inclusive. The first and the last are open outwards. */
  low: number;
  width: number;
  /** For each interval: a node, the base station, or `Wire.Local`. */
  places: number[];
}

export type Planner = (survey: Survey) => Assignment;

/** Of a period under an assignment, and of sending every reading to it again. */
export interface Cost {
  period: number;
  move: number;
}

/** The first step's results. `data` is by interval, then by candidate. */
interface Costs extends Assignment {
  candidates: number[];
  data: Float64Array[];
  /** Of one query to each candidate. */
  ask: number[];
  /** The paper's corr. Its diagonal is totQry. */
  together: number[][];
  /** Of `places`, in which each interval has the candidate that is best for it alone. */
  alone: number[];
}

export function intervalOf({ low, width, places }: Assignment, value: number): number {
  return Math.max(0, Math.min(places.length - 1, Math.ceil((value - low) / width) - 1));
}

/** The places that a query for this range needs. */
export function placesFor(assignment: Assignment, low: number, high: number): number[] {
  return [...new Set(assignment.places.slice(intervalOf(assignment, low), intervalOf(assignment, high) + 1))];
}

/** The paper's probProd * prodRate, by interval. A bin's readings are spread evenly over it. */
export function production(assignment: Assignment, { rate, min, max, histogram }: Producer): number[] {
  const rates = assignment.places.map(() => 0);
  const count = histogram.reduce((sum, bin) => sum + bin, 0);
  const binWidth = (max - min) / histogram.length;
  histogram.forEach((readings, bin) => {
    if (!readings) return;
    const [from, to] = [min + bin * binWidth, min + (bin + 1) * binWidth];
    const last = intervalOf(assignment, to);
    for (let at = intervalOf(assignment, from), done = 0; at <= last; at++) {
      const share = at === last ? 1 : (assignment.low + (at + 1) * assignment.width - from) / binWidth;
      rates[at] += ((share - done) * rate * readings) / count;
      done = share;
    }
  });
  return rates;
}

/** Of equals, the first: the one nearest the base station. */
function cheapest(count: number, cost: (candidate: number) => number): [candidate: number, cost: number] {
  let best: [number, number] = [0, cost(0)];
  for (let at = 1; at < count; at++) if (cost(at) < best[1] - 1e-9) best = [at, cost(at)];
  return best;
}

export function valueRange(producers: Producer[]): [low: number, high: number] {
  const reading = producers.filter(({ histogram }) => histogram.some(Boolean));
  if (!reading.length) return [0, 0];
  return [Math.min(...reading.map(({ min }) => min)), Math.max(...reading.map(({ max }) => max))];
}

/** Lines 1 to 10. */
export function costsOf(survey: Survey, intervals = INTERVALS): Costs {
  const { topology, producers, demands } = survey;
  const [low, high] = valueRange(producers);
  const width = Math.max(1, Math.ceil((high - low) / intervals));
  const shape = { low, width, places: new Array<number>(intervals).fill(Address.Base) };
  const candidates = [...topology.ids, Wire.Local];
  const ask = [...Array.from(topology.hopsFrom(Address.Base)!, (hops) => 2 * hops), survey.floodCost];

  const data = shape.places.map(() =>
    Float64Array.from(candidates, (id) => (survey.unfit?.has(id) ? Infinity : 0)),
  );
  for (const producer of producers) {
    const hops = topology.hopsFrom(producer.id)!;
    production(shape, producer).forEach((rate, interval) => {
      if (rate) for (let at = 0; at < hops.length; at++) data[interval][at] += rate * hops[at];
    });
  }

  const together = shape.places.map(() => shape.places.map(() => 0));
  for (const demand of demands) {
    const [first, last] = [intervalOf(shape, demand.low), intervalOf(shape, demand.high)];
    for (let a = first; a <= last; a++) for (let b = first; b <= last; b++) together[a][b] += demand.weight;
  }

  const best = data.map((costs, interval) =>
    cheapest(candidates.length, (at) => costs[at] + together[interval][interval] * ask[at]),
  );
  const places = best.map(([at]) => candidates[at]);
  return { low, width, places, candidates, data, ask, together, alone: best.map(([, cost]) => cost) };
}

/** Lines 11 to 30: intervals that are asked for together share a place, where that is cheaper. */
export function assign(survey: Survey, intervals = INTERVALS): Assignment {
  const { low, width, places, candidates, data, ask, together, alone } = costsOf(survey, intervals);
  const pairs = together
    .flatMap((row, a) => row.flatMap((both, b) => (a < b && both ? [{ a, b, both }] : [])))
    .sort((one, other) => other.both - one.both);

  const shared: (number | undefined)[] = [];
  for (const { a, b, both } of pairs) {
    if (shared[a] !== undefined && shared[b] !== undefined) continue;
    const asked = together[a][a] + together[b][b] - both;
    const costAt = (at: number): number => asked * ask[at] + data[a][at] + data[b][at];
    const at = shared[a] ?? shared[b] ?? cheapest(candidates.length, costAt)[0];
    if (costAt(at) < alone[a] + alone[b] - 1e-9) shared[a] = shared[b] = at;
  }
  return { low, width, places: places.map((place, interval) => candidates[shared[interval] ?? -1] ?? place) };
}

/** By the paper's costs, which leave out receipts and the length of replies. */
export function costOf(assignment: Assignment, survey: Survey): Cost {
  const { topology } = survey;
  const hops = (from: number, to: number): number =>
    to === Wire.Local ? 0 : (topology.hopsFrom(from)![topology.indexOf(to) ?? -1] ?? Infinity);
  const cost = { period: 0, move: topology.ids.length };
  for (const producer of survey.producers) {
    production(assignment, { ...producer, rate: 1 }).forEach((share, interval) => {
      const frames = share && share * hops(producer.id, assignment.places[interval]);
      cost.period += producer.rate && producer.rate * frames;
      cost.move += frames;
    });
  }
  for (const { low, high, weight } of survey.demands) {
    const places = placesFor(assignment, low, high);
    // Every node knows its own readings, so a flood answers for the other intervals too.
    if (places.includes(Wire.Local)) cost.period += weight * survey.floodCost;
    else for (const place of places) cost.period += weight * 2 * hops(Address.Base, place);
  }
  return cost;
}
