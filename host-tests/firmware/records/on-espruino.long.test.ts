import { fileURLToPath } from "node:url";
import { describe, expect, test } from "vitest";
import { locate } from "../../../firmware/blocks/table.ts";
import { FIRST_LOG_CHAIN } from "../../../firmware/format/chain.ts";
import type { Chip } from "../../../hal/fake/chips.ts";
import { Rig } from "../../../scripts/bench/cuts/rig.ts";
import type { InterpreterSize } from "../../../scripts/engine/interpreter.ts";
import { runGuest } from "../../../scripts/engine/run.ts";
import { lacksInterpreter } from "../../interpreter.ts";
import type { Plan } from "./guests/exercise-guest.ts";
import { everyCall, STREAMS, updates } from "./guests/exercise.ts";
import { openRecords } from "./model.ts";

const program = fileURLToPath(new URL("guests/exercise-guest.ts", import.meta.url));
const modules = ["varve-nand", "varve-nor", "varve-sd", "varve-records", "varve-wear"];
const options = { blockCount: 16 };

const blank = (chip: string): Rig => new Rig({ name: chip, chip, options }, []);
const content = (chip: Chip) =>
  [...chip.cells.written()].map(([at, { bytes }]) => [at, bytes && Buffer.from(bytes).toString("latin1")]);

async function onEspruino({ chip }: Rig, task: Plan["task"], size?: InterpreterSize): Promise<unknown[]> {
  const plan: Plan = { task, driver: `varve-${chip.medium}`, options };
  return (await runGuest({ program, modules, chip, size, handlers: { plan: () => plan } })).results;
}

/** Returns the rig that Espruino ran on. */
async function expectOnBoth(start: Rig, task: "everyCall" | "updates", expected: unknown[]): Promise<Rig> {
  const [node, espruino] = [start.fork(), start.fork()];
  const results: unknown[] = [];
  ({ everyCall, updates })[task](node.chip.connect(), {
    platform: node.clock,
    wait: (call) => node.clock.wait(call),
    result: (value) => results.push(value),
  });
  expect(results).toEqual(expected);
  expect(await onEspruino(espruino, task)).toEqual(expected);
  expect(espruino.chip.counters).toEqual(node.chip.counters);
  expect(content(espruino.chip)).toEqual(content(node.chip));
  return espruino;
}

const EVERY_CALL = [
  ...["EXISTS", "WRONG_TYPE", "RANGE", "NOT_FOUND"],
  [4e9],
  ["1,count,Uint32Array,1", "2,gain\xb0,Float64Array,2", "4,table,Int16Array,1100"],
  [2],
  [0.5, -2],
  [0, -1, -2, -3],
  [],
  5,
];

describe.skipIf(lacksInterpreter("records and levelling on Espruino"))("Espruino leaves Node's bytes", () => {
  test("after every call of the records, on NAND", async () => {
    await expectOnBoth(blank("w25n01gv"), "everyCall", EVERY_CALL);
  });

  test("after updates that collect blocks and move the log to a worn one, on NOR", async () => {
    const rig = blank("w25q80");
    const firstPage = ({ log }: Rig): number => locate(log, log.chains[FIRST_LOG_CHAIN], 0);
    rig.mount(STREAMS);
    for (let n = 0; n < 5; n++) rig.store.stream("rows").append([n], n);
    rig.close();
    rig.mount(STREAMS);
    const records = openRecords(rig);
    rig.wait((done) => records.create("count", Uint32Array.of(0), (error) => done(error)));
    while (rig.store.status().wear < 16) rig.wait((done) => records.write("count", Uint32Array.of(0), done));
    // The boot's number decides which zone is looked at first, and here a zone is one block.
    const volume = rig.log;
    volume.boots = options.blockCount + Math.floor(firstPage(rig) / volume.flash.pagesPerBlock) - 1;
    rig.close();
    const after = await expectOnBoth(rig, "updates", [10, 5]);
    expect(firstPage(after.reader())).not.toBe(firstPage(rig));
  });
});

test.skipIf(lacksInterpreter("the RAM of records"))(
  "RAM does not grow with the number of records",
  async () => {
    const rig = blank("w25q80");
    rig.mount(STREAMS);
    const records = openRecords(rig);
    const weighAfter = async (count: number): Promise<number> => {
      while (count--) rig.wait((done) => records.create("", Uint8Array.of(1), (error) => done(error)));
      return (await onEspruino(rig.fork(), "weighRecords"))[0] as number;
    };
    const few = await weighAfter(10);
    expect(Math.abs((await weighAfter(200)) - few)).toBeLessThan(20);
  },
);

describe.skipIf(lacksInterpreter("the RAM of levelling", "small"))("with a board's variables", () => {
  test("levelling keeps at most 1 KiB for 4,000 blocks", async () => {
    const [bytes] = await onEspruino(blank("w25q80"), "weighLevelling", "small");
    expect(bytes).toBeGreaterThan(256);
    expect(bytes).toBeLessThanOrEqual(1024);
  });
});
