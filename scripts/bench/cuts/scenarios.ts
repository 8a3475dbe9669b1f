// What the store does to a chip, a scenario for each thing. Each runs until it has seen that thing happen.
import assert from "node:assert/strict";
import {
  type Chain,
  ChainField,
  FIRST_LOG_CHAIN,
  JOURNAL_CHAIN,
  LogField,
} from "../../../firmware/format/chain.ts";
import { type ChainInfo, chainsOf, infoOf, locate, markStale } from "../../../firmware/store/inspect.ts";
import type { Rig } from "./rig.ts";
import { RowsModel, type Workload } from "./rows-model.ts";
import type { Scenario } from "./sweep.ts";

const HOUR_MS = 3_600_000;

export const WORKLOADS = {
  paged: { name: "paged", rows: 20 },
  urgent: { name: "urgent", deadline: 0 },
  mixed: { name: "mixed", deadline: 0, rows: 9 },
  sparse: { name: "sparse", rows: 20, everyMs: 6 * HOUR_MS },
  ruled: { name: "ruled", shape: "rules", deadline: "2s", rows: 20 },
  bytes: { name: "bytes", shape: "bytes", deadline: 0 },
} satisfies Record<string, Workload>;

const { paged, urgent, mixed, sparse, ruled, bytes } = WORKLOADS;

const of =
  (...workloads: Workload[]) =>
  (): RowsModel[] =>
    workloads.map((workload) => new RowsModel(workload));

const chain = (rig: Rig, id = FIRST_LOG_CHAIN): ChainInfo => infoOf(rig.log.chains[id]);
const rollUps = (rig: Rig): ChainInfo | undefined => chainsOf(rig.log)[FIRST_LOG_CHAIN + 1];
const rows = (rig: Rig): Chain => rig.log.chains[FIRST_LOG_CHAIN];
const pagesLeft = (rig: Rig, page: number): number =>
  rig.log.flash.pagesPerBlock - (page % rig.log.flash.pagesPerBlock);

/** Boots, works until `isReached`, and leaves without closing. */
const upTo =
  (isReached: (rig: Rig) => unknown) =>
  (rig: Rig): void => {
    rig.boot();
    rig.workUntil(() => isReached(rig));
  };

/** Boots, and works until `measure` has changed and the store is at rest. */
const across =
  (measure: (rig: Rig) => unknown) =>
  (rig: Rig): void => {
    rig.boot();
    const before = measure(rig);
    rig.workUntil(() => measure(rig) !== before);
    rig.work();
    rig.flush();
  };

const steps =
  (count: number, then?: (rig: Rig) => void) =>
  (rig: Rig): void => {
    rig.boot();
    rig.work(count);
    then?.(rig);
  };

const close = (rig: Rig): void => rig.close();
const flush = (rig: Rig): void => rig.flush();
const isNearlyFull = (rig: Rig): boolean =>
  rig.log.free <= rig.log.lowWater && pagesLeft(rig, chain(rig).head) < 5;

export const SCENARIOS: Scenario[] = [
  { name: "first format", models: of(urgent), act: steps(2) },
  {
    name: "append into a new block",
    models: of(paged),
    prepare: upTo((rig) => pagesLeft(rig, chain(rig).head) < 6),
    act: across((rig) => Math.floor((chain(rig).tail - 2) / rig.log.flash.pagesPerBlock)),
  },
  {
    name: "journal",
    models: of(mixed),
    prepare: steps(5, close),
    act: steps(9),
  },
  {
    name: "journal into a new block",
    models: of(mixed),
    prepare: upTo((rig) => pagesLeft(rig, chain(rig, JOURNAL_CHAIN).head) < 5),
    act: across((rig) => Math.floor(chain(rig, JOURNAL_CHAIN).first / rig.log.flash.pagesPerBlock)),
  },
  {
    name: "map into a new block",
    models: of(urgent),
    prepare(rig) {
      do {
        rig.reset();
        steps(1)(rig);
      } while (pagesLeft(rig, rig.log.map!.page) > 6);
    },
    act(rig) {
      rig.boot();
      const volume = rig.log;
      const { block } = volume.map!;
      rig.workUntil(() => {
        markStale(volume);
        return volume.map!.block !== block;
      });
    },
  },
  {
    name: "map into the next anchor",
    models: of(urgent),
    prepare: upTo(({ log: volume }) => {
      markStale(volume);
      const { anchor, map, flash } = volume;
      return anchor!.page >= flash.pagesPerBlock - 4 && map!.page >= flash.pagesPerBlock - 4;
    }),
    act(rig) {
      rig.boot();
      const volume = rig.log;
      const { block } = volume.anchor!;
      rig.workUntil(() => {
        markStale(volume);
        return volume.anchor!.block !== block;
      });
    },
  },
  {
    name: "index",
    models: of(paged),
    prepare: upTo(
      (rig) => chain(rig).head > 20 && rows(rig)[ChainField.Pending] >= rows(rig)[LogField.FanOut] - 2,
    ),
    act(rig) {
      steps(3)(rig);
      rig.workUntil(() => rows(rig)[ChainField.Pending] < 3);
    },
  },
  {
    name: "reclaim",
    models: of(paged),
    prepare: upTo(isNearlyFull),
    act: across((rig) => chain(rig).first),
  },
  {
    name: "reclaim beside a journal",
    models: of(mixed),
    prepare: upTo((rig) => chain(rig).first && isNearlyFull(rig)),
    act: across((rig) => chain(rig).first),
  },
  {
    name: "merging of roll-ups",
    models: of(sparse),
    prepare(rig) {
      // A rehearsal finds the step at which the first merge comes.
      const rehearsal = rig.fork();
      let count = 0;
      upTo((ahead) => ++count && rollUps(ahead)?.first)(rehearsal);
      steps(count - 2)(rig);
      assert(!rollUps(rig)!.first);
    },
    act: across((rig) => rollUps(rig)!.first),
  },
  { name: "close", models: of(mixed, ruled), prepare: steps(6), act: steps(1, close) },
  {
    name: "clear",
    models: of(mixed),
    prepare: steps(60),
    act(rig) {
      rig.boot({ clear: true });
      rig.work(2);
    },
  },
  {
    name: "refresh of a weak block",
    models: of(paged),
    prepare: upTo((rig) => chain(rig).head > 4),
    act(rig) {
      rig.boot();
      const volume = rig.log;
      const page = locate(volume, rows(rig), 0);
      rig.workUntil(() => {
        if (locate(volume, rows(rig), 0) !== page) return true;
        // Only NAND reports such a page, but any medium can have a block moved.
        volume.weak = page / volume.flash.pagesPerBlock;
        volume.chore = true;
      });
      rig.work(2);
    },
  },
  { name: "rules", models: of(ruled), prepare: steps(4), act: steps(6, flush) },
  { name: "raw bytes", models: of(bytes, { ...bytes, name: "more" }), prepare: steps(3), act: steps(4) },
  {
    name: "overwriting raw bytes",
    models: of({ ...bytes, deadline: "none", rows: 2, leastKept: 40 }),
    prepare: upTo(isNearlyFull),
    act: across((rig) => chain(rig).first),
  },
  {
    name: "recovery",
    models: of(mixed, ruled, bytes),
    prepare(rig) {
      steps(5)(rig);
      rig.cutInWrite(3);
      assert(rig.untilCut(() => rig.work(9)));
    },
    act: steps(1, flush),
  },
];
