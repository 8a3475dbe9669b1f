// What a whole assignment is expected to cost, in frames for each period. Unlike the paper's sum over intervals, this
// charges a flood once for all that it answers, and counts receipts, long replies, and telling a repository that a
// sensor has left it.
import { Wire } from "../../firmware/net/messages.ts";
import { Address } from "../../hal/radio.ts";
import { type Assignment, type Cost, intervalOf, production, type Survey } from "./assignment.ts";

/** A reading's hop and its receipt's. Receipts are short, so that some share a frame. */
export const FRAMES_PER_HOP = 1.9;
/** A sensor, its value and its age, in a reply. */
const READING_BYTES = 8;
/** An assignment's flood, and the beacons that find its routes. */
const MOVE_FRAMES_PER_NODE = 11;

/** Queries that cover the same intervals. */
interface Span {
  first: number;
  last: number;
  weight: number;
  /** The part of a frame, or the frames, that its reply has from each of those intervals. */
  replies: number[];
}

/** Weighs any choice of places for the intervals of one `shape`. */
export class PlanCosts {
  /** By interval, then by the index of a station: the hops of a period's readings, and of one from each sensor. */
  private readonly travel: Float64Array[];
  private readonly resend: Float64Array[];
  /** Readings in a period: by interval, and by interval and that of the reading before. */
  private readonly readings: number[];
  private readonly crossings: number[][];
  private readonly spans: Span[];
  private readonly depths: Uint16Array;

  constructor(
    private readonly survey: Survey,
    shape: Assignment,
  ) {
    const { topology, producers } = survey;
    const zeros = (): number[] => shape.places.map(() => 0);
    const sensors = zeros();
    this.depths = topology.hopsFrom(Address.Base)!;
    this.travel = shape.places.map(() => new Float64Array(topology.ids.length));
    this.resend = shape.places.map(() => new Float64Array(topology.ids.length));
    this.readings = zeros();
    this.crossings = shape.places.map(zeros);

    for (const producer of producers) {
      const hops = topology.hopsFrom(producer.id)!;
      const shares = production(shape, { ...producer, rate: 1 });
      shares.forEach((share, interval) => {
        if (!share) return;
        const rate = share * producer.rate;
        sensors[interval] += share;
        this.readings[interval] += rate;
        shares.forEach((before, left) => (this.crossings[interval][left] += rate * before));
        for (let at = 0; at < hops.length; at++) {
          this.travel[interval][at] += rate * hops[at];
          this.resend[interval][at] += share * hops[at];
        }
      });
    }
    this.spans = this.spansOf(shape, sensors);
  }

  /** Infinite if a place is a node that cannot be reached. */
  period(places: number[]): number {
    const stations = places.map((place) => this.stationOf(place));
    if (stations.includes(undefined)) return Infinity;
    return FRAMES_PER_HOP * this.dataHops(places, stations as number[]) + this.asking(stations as number[]);
  }

  /** Of taking these places into use. Each sensor sends its value again. */
  move(places: number[]): number {
    const hops = places.map((place, interval) =>
      place === Wire.Local ? 0 : (this.resend[interval][this.stationOf(place)!] ?? Infinity),
    );
    return (
      MOVE_FRAMES_PER_NODE * this.depths.length + FRAMES_PER_HOP * hops.reduce((sum, each) => sum + each)
    );
  }

  /** The station, of `candidates`, that suits these intervals if nothing else is weighed. */
  bestFor(first: number, last: number, candidates: number[]): number {
    const asked = this.spans.filter((span) => span.first <= last && span.last >= first);
    const queries = asked.reduce((sum, { weight }) => sum + weight, 0);
    let [best, least] = [Address.Base as number, Infinity];
    for (const candidate of candidates) {
      const at = this.stationOf(candidate)!;
      let cost = 2 * queries * this.depths[at];
      for (let interval = first; interval <= last; interval++)
        cost += FRAMES_PER_HOP * this.travel[interval][at];
      if (cost < least) [best, least] = [candidate, cost];
    }
    return best;
  }

  private stationOf(place: number): number | undefined {
    return place === Wire.Local ? Wire.Local : this.survey.topology.indexOf(place);
  }

  /** A reading goes to its own repository, and from there to that of the reading before. */
  private dataHops(places: number[], stations: number[]): number {
    let hops = 0;
    stations.forEach((station, interval) => {
      if (!this.readings[interval]) return;
      const onward = station === Wire.Local ? undefined : this.survey.topology.hopsFrom(places[interval])!;
      if (onward) hops += this.travel[interval][station];
      this.crossings[interval].forEach((rate, left) => {
        const there = stations[left];
        if (!rate || there === Wire.Local) return;
        hops += rate * (onward ? onward[there] : this.travel[left][there] / this.readings[left]);
      });
    });
    return hops;
  }

  private asking(stations: number[]): number {
    let frames = 0;
    for (const { first, last, weight, replies } of this.spans) {
      const asked = stations.slice(first, last + 1);
      // Every node knows its own readings, so a flood answers for the other intervals too.
      if (asked.includes(Wire.Local)) frames += weight * this.survey.floodCost;
      else {
        asked.forEach((station, at) => {
          const isFirst = asked.indexOf(station) === at;
          frames += this.depths[station] * (replies[at] + (isFirst ? 2 * weight : 0));
        });
      }
    }
    return frames;
  }

  private spansOf(shape: Assignment, sensors: number[]): Span[] {
    const spans = new Map<string, Span>();
    for (const { low, high, weight } of this.survey.demands) {
      const [first, last] = [intervalOf(shape, low), intervalOf(shape, high)];
      const span = spans.get(`${first} ${last}`) ?? { first, last, weight: 0, replies: [] };
      spans.set(`${first} ${last}`, span);
      span.weight += weight;
      for (let interval = first; interval <= last; interval++) {
        const start = shape.low + interval * shape.width;
        const covered = Math.max(0, Math.min(high, start + shape.width) - Math.max(low, start)) / shape.width;
        const frames = (covered * sensors[interval] * READING_BYTES) / this.survey.frameBytes;
        span.replies[interval - first] = (span.replies[interval - first] ?? 0) + weight * frames;
      }
    }
    return [...spans.values()];
  }
}

export function wholeCostOf(assignment: Assignment, survey: Survey): Cost {
  const costs = new PlanCosts(survey, assignment);
  return { period: costs.period(assignment.places), move: costs.move(assignment.places) };
}
