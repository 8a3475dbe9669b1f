// Searches for the assignment that is cheapest as a whole. It starts from external storage, from local storage and
// from the paper's answer, and is never expected to cost more than the better of the first two.
import { Wire } from "../../firmware/net/messages.ts";
import { Address } from "../../hal/radio.ts";
import { assign, type Assignment, INTERVALS, type Survey } from "./assignment.ts";
import { PlanCosts } from "./plan-cost.ts";

/** Each sweep tries every change once. Few find anything after the second. */
const MOST_SWEEPS = 6;
/** A plan that is fitted to a few summaries looks better than it is, so it must beat a fixed one by this share. */
const MARGIN = 0.1;

interface Plan {
  places: number[];
  cost: number;
}

/** Neighbouring intervals, and the station that suits them alone. */
interface Run {
  first: number;
  last: number;
  best: number;
}

export function cheapestPlan(survey: Survey, intervals = INTERVALS): Assignment {
  const byPairs = assign(survey, intervals);
  const costs = new PlanCosts(survey, byPairs);
  const stations = survey.topology.ids.filter((id) => !survey.unfit?.has(id));
  const runs = byPairs.places.flatMap((_, first, all) =>
    all.slice(first).map((_, more): Run => {
      const last = first + more;
      return { first, last, best: costs.bestFor(first, last, stations) };
    }),
  );
  const weigh = (places: number[]): Plan => ({ places, cost: costs.period(places) });
  const everywhere = (place: number): number[] => byPairs.places.map(() => place);
  const cheaper = (one: Plan, other: Plan): Plan => (other.cost < one.cost - 1e-9 ? other : one);

  /** Moves each run of intervals, and then each repository with all that it keeps, wherever that is cheaper. */
  function sweep(plan: Plan): Plan {
    for (const { first, last, best } of runs) {
      for (const place of new Set([best, Wire.Local, ...plan.places]))
        plan = cheaper(plan, weigh([...plan.places].fill(place, first, last + 1)));
    }
    for (const from of new Set(plan.places)) {
      const { places } = plan;
      for (const to of stations) plan = cheaper(plan, weigh(places.map((at) => (at === from ? to : at))));
    }
    return plan;
  }

  function improve(places: number[]): Plan {
    let plan = weigh(places);
    for (let sweeps = 0, before; plan !== before && sweeps < MOST_SWEEPS; sweeps++)
      [before, plan] = [plan, sweep(plan)];
    return plan;
  }

  const fixed = [everywhere(Address.Base), everywhere(Wire.Local)];
  const plain = fixed.map(weigh).reduce(cheaper);
  const fitted = [...fixed, byPairs.places].map(improve).reduce(cheaper);
  return { ...byPairs, places: (fitted.cost < (1 - MARGIN) * plain.cost ? fitted : plain).places };
}
