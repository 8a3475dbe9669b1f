// Small networks whose readings and assignments a test sets by hand.
import { readerOf, unpack } from "../../../firmware/runtime/numbers.ts";
import { chipDisk } from "../../../scripts/net/sim/disks.ts";
import { Network, SAMPLE_MS, START_MS } from "../../../scripts/net/sim/network.ts";

export const LOCAL = -1;
/** Long enough for the base station to reconsider, and for the network to follow. */
export const PERIOD_MS = 260_000;

/** Nodes 1 to n in a row, each hearing only the next, unless `sites` is given. Intervals end at 10, 20 and so on. */
export function rig(
  values: number[],
  places: number[],
  { sites, base, ...options }: Record<string, never> = {},
) {
  const plan = { places };
  const planner = ({ topology, unfit }) => ({
    low: 0,
    width: 10_000,
    places: plan.places.map((id) => (id === LOCAL || (topology.ids.includes(id) && !unfit.has(id)) ? id : 0)),
  });
  const network = new Network({
    field: {
      sites: sites ?? values.map((_, at) => ({ id: at + 1, x: 25 * (at + 1), y: 0 })),
      valueAt: (index) => values[index],
    },
    seed: 1,
    disk: chipDisk,
    base: { plan: planner, ...base },
    ...options,
  });
  const advance = (ms: number) => network.timeline.advance(ms);

  function ask(low: number, high: number, atMs?: number) {
    let answer;
    network.base.query(low, high, atMs, (given) => (answer = given));
    network.timeline.advance(3_600_000, () => !!answer);
    return answer;
  }

  /** Has the base station issue these places at its next tick, whatever they cost. */
  function reassign(next: number[]) {
    const before = network.base.history.current;
    plan.places = next;
    network.base.renew();
    network.timeline.advance(PERIOD_MS, () => network.base.history.current !== before);
  }

  advance(60_000);
  reassign(places);
  advance(SAMPLE_MS);
  return {
    network,
    planner,
    advance,
    ask,
    reassign,
    now: () => START_MS + Math.floor(network.timeline.nowMs),
    /** Changes a reading, and lets the node send it. */
    set(id: number, value: number) {
      values[network.options.field.sites.findIndex((site) => site.id === id)] = value;
      advance(SAMPLE_MS + 2000);
    },
    /** A complete answer as { sensor: value }. */
    read(low = -Infinity, high = Infinity, atMs?: number) {
      const { complete, missing, readings } = ask(low, high, atMs);
      if (!complete) throw new Error(`The answer lacks ${missing}`);
      return Object.fromEntries(readings.map(({ sensor, value }) => [sensor, value]));
    },
  };
}

/** Ids count along the rows, and each hears the four next to it. Only node 1 hears the base station. */
export const grid = (columns: number, rows: number) =>
  Array.from({ length: columns * rows }, (_, at) => ({
    id: at + 1,
    x: 20 + 25 * (at % columns),
    y: 20 + 25 * Math.floor(at / columns),
  }));

/** Of a frame's payload. */
export function recordsOf(payload: string) {
  const records: number[][] = [];
  for (const reader = readerOf(payload.slice(1)); reader.at < reader.bytes.length;)
    records.push(unpack(reader));
  return records;
}
