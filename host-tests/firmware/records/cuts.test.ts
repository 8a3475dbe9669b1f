import assert from "node:assert/strict";
import { describe, expect, test } from "vitest";
import { type Chain, ChainField, RECORDS_CHAIN } from "../../../firmware/format/chain.ts";
import { SMALL_MEDIA } from "../../../scripts/bench/cuts/media.ts";
import { FAILING, type Mishap, PROTECTED, REMOVED } from "../../../scripts/bench/cuts/mishaps.ts";
import type { Rig } from "../../../scripts/bench/cuts/rig.ts";
import { RowsModel } from "../../../scripts/bench/cuts/rows-model.ts";
import {
  cutAtEveryOperation,
  mishapAtEveryOperation,
  type Scenario,
} from "../../../scripts/bench/cuts/sweep.ts";
import { arrayOf, counter, RecordsModel } from "./model.ts";

const chain = (rig: Rig): Chain => rig.log.chains[RECORDS_CHAIN];
const model = (rig: Rig): RecordsModel => rig.models[0] as RecordsModel;

/** Two small records that share a page, and one of two pages. */
function stock(rig: Rig): void {
  rig.boot();
  model(rig).create(rig, "large", arrayOf(Int16Array, 400, 1));
  model(rig).create(rig, "small", arrayOf(Float32Array, 5, 2));
  rig.work();
}

const doing = (name: string, act: (records: RecordsModel, rig: Rig) => void, prepare = stock): Scenario => ({
  name,
  models: () => [new RecordsModel(counter)],
  prepare,
  act(rig) {
    rig.boot();
    act(model(rig), rig);
  },
});

function spread(rig: Rig): void {
  stock(rig);
  rig.workUntil(() => chain(rig)[ChainField.First]);
}

/** Stops just short of the next block's release. */
function beforeCollection(rig: Rig): void {
  spread(rig);
  const frees = (): boolean => {
    const rehearsal = rig.fork();
    rehearsal.boot();
    rehearsal.work(2);
    return chain(rehearsal)[ChainField.First] > chain(rig)[ChainField.First];
  };
  rig.workUntil(frees);
}

const SCENARIOS: Scenario[] = [
  doing(
    "the first record",
    (_, rig) => rig.work(2),
    () => {},
  ),
  doing("create", (records, rig) => {
    records.create(rig, "shares", arrayOf(Uint8Array, 9, 3));
    records.create(rig, "own", arrayOf(Float64Array, 70, 4));
  }),
  doing("write whole", (records, rig) => records.write(rig, "large", arrayOf(Int16Array, 400, 5))),
  doing("write in part", (records, rig) => {
    records.write(rig, "large", arrayOf(Int16Array, 100, 6), 180);
    records.write(rig, "small", Float32Array.of(0.5), 3);
  }),
  doing("delete", (records, rig) => {
    records.delete(rig, "small");
    records.delete(rig, "large");
  }),
  doing(
    "collection",
    (_, rig) => {
      const first = chain(rig)[ChainField.First];
      rig.workUntil(() => chain(rig)[ChainField.First] > first);
    },
    beforeCollection,
  ),
  doing("delete all", (records, rig) => records.removeAll(rig, "deleteAll"), spread),
  doing("erase all", (records, rig) => records.removeAll(rig, "eraseAll"), spread),
  doing("close", (_, rig) => {
    rig.work();
    rig.close();
  }),
  doing(
    "recovery",
    (_, rig) => rig.work(),
    (rig) => {
      stock(rig);
      rig.work();
      rig.cutInWrite(2, 1, "complete");
      assert(rig.untilCut(() => rig.work(2)));
    },
  ),
  {
    name: "beside a log",
    models: () => [new RecordsModel(), new RowsModel({ name: "rows", deadline: 0, rows: 9 })],
    prepare(rig) {
      rig.boot();
      rig.work(4);
    },
    act(rig) {
      rig.boot();
      rig.work();
    },
  },
];

describe.each(SMALL_MEDIA)("a record is old or new after a cut at any operation, on $name", (medium) => {
  test.each(SCENARIOS)("$name", (scenario) => {
    expect(cutAtEveryOperation(scenario, medium).program).toBeGreaterThan(7);
  });
});

describe.each(SMALL_MEDIA)("records come through a failing medium without a reset, on $name", (medium) => {
  const scenario: Scenario = {
    ...doing("updates", (_, rig) => rig.work(3), beforeCollection),
    models: () => [new RecordsModel((records, rig, turn) => rig.attempt(() => counter(records, rig, turn)))],
  };
  // A NAND chip that was out while idle comes back locked, and refuses the next write.
  const removed: Mishap = { ...REMOVED, codes: [...REMOVED.codes, "PROTECTED"] };
  test.each([removed, PROTECTED, FAILING])("$name", (mishap) => {
    expect(mishapAtEveryOperation(scenario, medium, mishap, mishap.strikesReads ? 5 : 2)).toBeGreaterThan(3);
  });
});
