import { describe, expect, it, onTestFinished, vi } from "vitest";
import { createChip } from "../../../hal/fake/chips.ts";
import { VirtualClock } from "../../../hal/fake/clock.ts";
import { Channel } from "../../../hal/fake/radio-ports.ts";
import { connect } from "../../../hal/uart-radio.ts";
import { BLOCKS, nodeFiles, standIns, wiring, withoutKernel } from "../../../scripts/bench/net/real-node.ts";
import { buildBoard } from "../../../scripts/board/build.ts";
import { loadBoard } from "../../../scripts/board/load.ts";
import { TARGETS } from "../../../scripts/board/targets.ts";
import { storageBytes } from "../../../scripts/build/storage-file.ts";
import { startConsole } from "../../../scripts/engine/console.ts";
import { BaseStation } from "../../../scripts/net/base.ts";
import { START_MS } from "../../../scripts/net/sim/network.ts";
import { Timeline } from "../../../scripts/net/sim/timeline.ts";
import { lacksInterpreter } from "../../interpreter.ts";

const BAUD = 19200;
const PICO = TARGETS.PICO_R1_3;

it("a node and its logger fit a Pico's Storage", async () => {
  const files = await buildBoard(await loadBoard("piconode"));
  expect(files.map(({ name }) => name)).toEqual(
    expect.arrayContaining(["varve", "varve-net", "varve-net-uart"]),
  );
  expect(storageBytes(files)).toBeLessThanOrEqual(PICO.storageBytes);
});

describe.skipIf(lacksInterpreter("a network of real interpreters"))(
  "three real interpreters in a row",
  () => {
    it("route readings over two hops to a repository, which answers from its log", async () => {
      const builds = [];
      for (const id of [1, 2, 3]) builds.push(await nodeFiles(id, BAUD, undefined, withoutKernel));
      const timeline = new Timeline();
      const channel = new Channel(timeline, {
        baud: BAUD,
        latencyMs: 5,
        hears: (a, b) => Math.abs(a - b) === 1,
      });
      const temperatures = [21.5, 22.25, -3.125];
      let printed = "";
      for (const [at, files] of builds.entries()) {
        const board = await startConsole({
          chip: createChip("w25q128", new VirtualClock(), { blockCount: BLOCKS }),
          files,
          prelude: standIns(30),
          handlers: wiring(channel.port(at + 1), () => temperatures[at]),
        });
        onTestFinished(() => board.stop());
        board.output.on("data", (text) => (printed += text));
      }

      const platform = timeline.boot(1, START_MS);
      const base = new BaseStation(connect(channel.port(0), { id: 0, baud: BAUD, platform }), platform, {
        holdMs: 0,
        // This runs in real time, and no frame is lost.
        flightMs: 0,
        plan: ({ producers }) => ({ low: 0, width: 10_000, places: producers.length === 3 ? [1, 3] : [0] }),
      });
      const startMs = performance.now();
      const pace = setInterval(() => timeline.advance(performance.now() - startMs - timeline.nowMs), 4);
      onTestFinished(() => clearInterval(pace));
      const until = (check: () => void) => vi.waitFor(check, { timeout: 60_000, interval: 200 });
      async function read(low: number, high: number, atMs?: number) {
        const { missing, readings } = await new Promise((resolve) => base.query(low, high, atMs, resolve));
        return { missing, ...Object.fromEntries(readings.map(({ sensor, value }) => [sensor, value])) };
      }

      await until(() => expect(base.census.topology.routeTo(3), printed).toEqual([1, 2, 3]));
      base.renew();
      await until(() => expect(base.history.current.assignment.places).toEqual([1, 3]));
      await until(async () =>
        expect(await read(-10, 30)).toEqual({ missing: [], 1: 21.5, 2: 22.25, 3: -3.125 }),
      );
      const before = platform.now();

      await new Promise((resolve) => setTimeout(resolve, 1000));
      temperatures[0] = 4;
      await until(async () => expect(await read(11, 30)).toEqual({ missing: [], 2: 22.25 }));
      expect(await read(0, 10)).toEqual({ missing: [], 1: 4 });
      expect(await read(11, 30, before)).toEqual({ missing: [], 1: 21.5, 2: 22.25 });
      expect(base.history.current.readings(Infinity).size).toBe(0);
      expect(printed).not.toMatch(/Uncaught|varve:/);
    }, 180_000);
  },
);
