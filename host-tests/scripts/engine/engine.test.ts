import { fileURLToPath } from "node:url";
import { afterEach, describe, expect, onTestFinished, test, vi } from "vitest";
import { Breach, createChip, PowerCut } from "../../../hal/fake/chips.ts";
import { VirtualClock } from "../../../hal/fake/clock.ts";
import { startConsole } from "../../../scripts/engine/console.ts";
import { findInterpreter } from "../../../scripts/engine/interpreter.ts";
import { runGuest, type GuestRun } from "../../../scripts/engine/run.ts";
import { runsThumb } from "../../../scripts/engine/thumb.ts";
import { lacksInterpreter } from "../../interpreter.ts";
import { writePages } from "./guests/pages.ts";

const guest = (name: string) => fileURLToPath(new URL(`guests/${name}.ts`, import.meta.url));
const newChip = () => createChip("w25n01gv", new VirtualClock({ seed: 7 }), { blockCount: 8 });
const content = (chip: ReturnType<typeof newChip>) =>
  Buffer.concat(Array.from({ length: 3 * 64 }, (_, page) => chip.peek(page))).toString("latin1");
const probe = (scenario: string, run: GuestRun = {}) =>
  runGuest({ ...run, program: guest("probe"), handlers: { ...run.handlers, scenario: () => scenario } });

afterEach(() => vi.unstubAllEnvs());

test("a wrong ESPRUINO_BIN is an error, not a skip", () => {
  vi.stubEnv("ESPRUINO_BIN", "/no/such/program");
  expect(() => findInterpreter()).toThrow(/ESPRUINO_BIN is \/no\/such\/program/);
});

describe.skipIf(lacksInterpreter("the harness in virtual time"))("in virtual time", () => {
  test("a scenario with a power cut leaves the same bytes, counts and time as in Node", async () => {
    const [inNode, onEspruino] = [newChip(), newChip()];
    const clock = inNode.clock as VirtualClock;
    const expected: unknown[] = [];
    inNode.cutAt(6);
    writePages(inNode.connect(), clock, 1, (value) => expected.push(value));
    expect(() => clock.settle()).toThrow(PowerCut);
    clock.reset();
    inNode.powerOn();
    writePages(inNode.connect(), clock, 2, (value) => expected.push(value));
    clock.settle();

    let block = 1;
    onEspruino.cutAt(6);
    const outcome = await runGuest({
      program: guest("pages-guest"),
      chip: onEspruino,
      handlers: { block: () => block },
      onPowerCut: () => block++,
    });
    expect(outcome).toMatchObject({ boots: 2, results: expected });
    expect(onEspruino.counters).toEqual({ ...inNode.counters, programs: 9 });
    expect(onEspruino.clock.uptime()).toBe(clock.uptime());
    expect(content(onEspruino) === content(inNode)).toBe(true);
  });

  test("timers run by due time, then in the order set", async () => {
    expect((await probe("timers")).results).toEqual([["d0", "a5", "c5"]]);
  });

  test("a throw, a breach and a hang each fail the run", async () => {
    await expect(probe("throws")).rejects.toThrow(/not pending/);
    await expect(probe("breaches", { chip: newChip() })).rejects.toThrow(Breach);
    await expect(probe("spins", { silenceLimitMs: 300 })).rejects.toThrow(/silent/);
  });
});

describe.skipIf(lacksInterpreter("the harness within a Puck.js's RAM", "small"))(
  "with 2,630 variables",
  () => {
    test("many rows pass through without filling RAM", async () => {
      let batches = 200;
      const rows = () => new Float64Array(batches-- > 0 ? 256 : 0).fill(0.25);
      const outcome = await probe("rows", { size: "small", handlers: { rows }, watchMemory: true });
      expect(outcome.results).toEqual([100]);
      expect(outcome.peakVariables).toBeGreaterThan(20);
      expect(outcome.peakVariables).toBeLessThan(400);
    });

    test("it is found to run Thumb code", async () => {
      expect(await runsThumb("small")).toBe(true);
    });

    test("running out of memory fails the run", async () => {
      await expect(probe("hoards", { size: "small" })).rejects.toThrow(/memory/i);
    });
  },
);

test.skipIf(lacksInterpreter("the harness in real time"))(
  "a console keeps its chip, its clock and its Storage across reset() and load()",
  async () => {
    const board = await startConsole({ chip: newChip() });
    let heard = "";
    board.output.on("data", (text) => (heard += text));
    async function ask(expression: string) {
      heard = "";
      board.type(`\x10setTimeout(()=>print("<"+"<"+JSON.stringify(${expression})+">"+">"),5)\n`);
      return JSON.parse(await vi.waitFor(() => /<<(.*)>>/.exec(heard)![1], { timeout: 30_000 }));
    }
    async function restart(call: string) {
      heard = "";
      board.type(`\x10${call}\n`);
      await vi.waitFor(() => expect(heard).toMatch(/espruino.com|booted/), { timeout: 30_000 });
    }
    const ID = [0xef, 0xaa, 0x21];

    try {
      expect(await ask('require("Storage").list(/^[^.]/)')).toEqual([]);
      expect(await ask("getTime()")).toBeLessThan(1000);
      await ask(`[setTime(1e9),require("Storage").write(".bootcde","var kept=1;print('boo'+'ted')")]`);
      await restart("reset()");
      expect(await ask("SPI1.send([0x9f,0,0,0,0],D31).slice(2)")).toEqual(ID);
      await restart("load()");
      expect(await ask("(B10.reset(),SPI2.write(0x9f,0),id=SPI2.send([0,0,0]),B10.set(),id)")).toEqual(ID);
      expect(await ask("[kept,Math.floor(getTime()/1000)]")).toEqual([1, 1e6]);
    } finally {
      await board.stop();
    }
  },
);

test.skipIf(lacksInterpreter("typing at the interpreter"))(
  "a console takes long lines whole and in order while its timers run, and Ctrl-C breaks into its code",
  async () => {
    const board = await startConsole();
    onTestFinished(board.stop);
    let heard = "";
    board.output.on("data", (text) => (heard += text));
    const hears = (text: string) => vi.waitFor(() => expect(heard).toContain(text), { timeout: 60_000 });
    const lengths = Array.from({ length: 12 }, (_, at) => 150 * at);

    board.type("\x10var lengths=[];setInterval(()=>{},2)\n");
    for (const length of lengths) board.type(`\x10lengths.push("${"x".repeat(length)}".length)\n`);
    board.type('\x10print("<"+lengths+">");for(;;);\n');
    await hears(`<${lengths}>`);
    // The Linux build notes Ctrl-C from a thread that takes no lock, so it can miss one, or act on it late.
    const typesUntil = (typed: string, text: string) =>
      vi.waitFor(() => (heard.includes(text) || board.type(typed), expect(heard).toContain(text)), {
        timeout: 60_000,
        interval: 1000,
      });
    await typesUntil("\x03", "Interrupted");
    await typesUntil("\x10print(6*7+'!')\n", "42!");
  },
);
