import { describe, expect, it } from "vitest";
import { seededRandom } from "../../../hal/fake/random.ts";
import { assign } from "../../../scripts/net/assignment.ts";
import { PlanCosts, wholeCostOf } from "../../../scripts/net/plan-cost.ts";
import { syntheticField } from "../../../scripts/net/sim/fields.ts";
import { Network } from "../../../scripts/net/sim/network.ts";
import { Topology } from "../../../scripts/net/topology.ts";
import { cheapestPlan } from "../../../scripts/net/whole-plan.ts";

const [LOCAL, BASE] = [-1, 0];

/** base - 1 - 2 - 3 - 4. Frames are so long that no reply needs a second. */
const line = new Topology(new Map([0, 1, 2, 3, 4].map((id) => [id, [id - 1, id + 1]])));
const survey = (producers, demands, floodCost = 9) => ({
  topology: line,
  producers,
  demands,
  floodCost,
  frameBytes: Infinity,
});
const sensor = (id: number, rate: number, histogram: number[]) => ({
  id,
  rate,
  min: 0,
  max: 10 * histogram.length,
  histogram,
});

describe("the cost of a whole plan", () => {
  // Node 4 sends 4 readings, half into each interval. One query covers both. A hop with its receipt is 1.9 frames.
  const given = survey([sensor(4, 4, [1, 1])], [{ low: 0, high: 20, weight: 1 }]);
  it.each([
    { places: [BASE, BASE], frames: 16 * 1.9 },
    { places: [3, 3], frames: 4 * 1.9 + 6 },
    { places: [LOCAL, LOCAL], frames: 9 },
    // Two go 1 hop and two go 3. Of those, two have changed interval, and go on for 2.
    { places: [3, 1], frames: (8 + 4) * 1.9 + 6 + 2 },
    // Two go to node 3, and so does the one that has left it.
    { places: [3, LOCAL], frames: 3 * 1.9 + 9 },
    { places: [3, 77], frames: Infinity },
  ])("is $frames for $places", ({ places, frames }) => {
    expect(wholeCostOf({ low: 0, width: 10, places }, given).period).toBeCloseTo(frames);
  });
});

describe("the search over whole plans", () => {
  it("floods where no pair of intervals would pay for it, but all together do", () => {
    const producers = [1, 4].map((id) => sensor(id, 15, Array(15).fill(1)));
    const given = survey(producers, [{ low: 0, high: 150, weight: 1 }], 30);
    expect(assign(given).places).not.toContain(LOCAL);
    expect(cheapestPlan(given).places).toEqual(Array(15).fill(LOCAL));
  });

  it("comes within its margin of the best of all plans, never loses to a fixed one, and passes over the unfit", () => {
    const random = seededRandom(1);
    const choices = [LOCAL, 0, 1, 2, 4];
    const all = choices.flatMap((a) => choices.flatMap((b) => choices.map((c) => [a, b, c])));
    const kinds = new Set();
    for (let trial = 0; trial < 200; trial++) {
      const producers = [1, 2, 3, 4].map((id) =>
        sensor(
          id,
          6 * random() ** 2,
          [0, 1, 2].map(() => random() ** 4),
        ),
      );
      const demands = [0, 1, 2, 3].map(() => {
        const low = 29 * random();
        return { low, high: low + 12 * random(), weight: random() };
      });
      const given = { ...survey(producers, demands, 20 * random()), unfit: new Set([3]) };
      const plan = cheapestPlan(given, 3);
      const costs = new PlanCosts(given, plan);
      const cost = costs.period(plan.places);
      expect(all).toContainEqual(plan.places);
      expect(cost * 0.9).toBeLessThanOrEqual(Math.min(...all.map((places) => costs.period(places))));
      for (const place of [LOCAL, BASE])
        expect(cost).toBeLessThanOrEqual(costs.period([place, place, place]));
      kinds.add(`${plan.places.map(Math.sign)}`);
    }
    expect(kinds.size).toBeGreaterThan(5);
  });

  it.each([
    { nodes: 100, places: [LOCAL] },
    { nodes: 4, places: Array(15).fill(BASE) },
  ])("has a new network of $nodes keep its readings at $places.0 within a minute", ({ nodes, places }) => {
    const network = new Network({ field: syntheticField(nodes, 1), seed: 1 });
    network.timeline.advance(60_000);
    expect(network.base.history.current.assignment.places).toEqual(places);
  });
});
