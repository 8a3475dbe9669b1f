// A simulated year of sensor faults, busy spells, clock resets, cuts, stalls, restarts and pulls. A plain list of what
// the sensors gave, and a count of what was due, must account for every sample.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterEach, expect, test, vi } from "vitest";
import type { Store } from "../../../firmware/api.ts";
import { boot, type Program } from "../../../firmware/boot.ts";
import type { Reading } from "../../../firmware/sampler/state.ts";
import { createChip, PowerCut } from "../../../hal/fake/chips.ts";
import { seededRandom } from "../../../hal/fake/random.ts";
import { boardStatus } from "../../../scripts/deploy/status.ts";
import { pull } from "../../../scripts/pull/board.ts";
import { startNodeBoard } from "../../../scripts/virtual/node-board.ts";
import { project } from "../../scripts/build/project.ts";
import { inFakeTime, NOW_MS, sessionOver, useFakeTime } from "../../scripts/link/wire.ts";
import { BoardClock } from "./board-clock.ts";

useFakeTime();
afterEach(() => vi.restoreAllMocks());

const MINUTE_MS = 60_000;
const HOUR_MS = 60 * MINUTE_MS;
const YEAR_MS = 365 * 24 * HOUR_MS;
/** Counts other than of skipped samples wait for the next check-up. */
const UNSAVED_MS = MINUTE_MS + 10_000;

interface Given {
  /** The uptime at which the sampler had the row, or knew that the read had failed. */
  atMs: number;
  cells: string;
  fault?: "read" | "value";
}

/** What one stream's sensor gave, and what must have become of it. */
class Ledger {
  due = 0;
  /** Since the store last opened. */
  run: Given[] = [];
  kept: Given[] = [];
  lastSeq = 0;
  cutOff = 0;
  /** Lost in a cut, though their deadline had passed. */
  overdue: Given[] = [];
  /** The least and the most that the chip may have counted. */
  faults = { read: [0, 0], value: [0, 0] };

  constructor(
    readonly periodMs: number,
    readonly deadlineMs: number,
  ) {}

  /** The store has opened again and `seqs` are its newest rows. The last run ended at `endMs`. */
  settle(seqs: number[], endMs: number, isStall: boolean) {
    const stored = this.run.splice(0, seqs.filter((seq) => seq > this.lastSeq).length);
    this.lastSeq = seqs.at(-1) ?? 0;
    const lost = this.run.splice(0);
    this.kept.push(...stored);
    if (!isStall) {
      this.overdue.push(...lost.filter(({ atMs }) => endMs - atMs > this.deadlineMs));
      this.cutOff += lost.length;
    }
    for (const { fault, atMs } of [...stored, ...lost]) {
      if (!fault) continue;
      this.faults[fault][1]++;
      if (endMs - atMs > UNSAVED_MS) this.faults[fault][0]++;
    }
  }
}

/** VARVE_SEEDS=N runs so many years, on NAND and NOR in turn. */
const YEARS = Array.from({ length: Number(process.env.VARVE_SEEDS ?? 1) }, (_, at) =>
  at % 2 ? ([at + 1, "w25q80", 64] as const) : ([at + 1, "w25n01gv", 16] as const),
);

test.each(YEARS)(
  "seed %i on a %s: every sample that was due is stored, counted, or within the deadline before a cut",
  async (seed, id, blockCount) => {
    vi.spyOn(console, "log").mockImplementation(() => {});
    vi.spyOn(console, "error").mockImplementation(() => {});
    const random = seededRandom(seed);
    const clock = new BoardClock({ timeMs: NOW_MS, seed });
    const chip = createChip(id, clock, { blockCount, seed });
    const folder = project({});
    const air = new Ledger(15 * MINUTE_MS, 30 * MINUTE_MS);
    const soil = new Ledger(10 * MINUTE_MS, HOUR_MS);
    const events = { cuts: 0, resets: 0, stalls: 0, outOfMemory: 0, failedSetups: 0, pulls: 0 };
    let serial = 0;
    let setupFailures = 0;

    /** The schedules: `air` is due at the clock's round times, `soil` every period from when its store opened. */
    let airSinceMs: number | undefined;
    let soilSinceMs: number | undefined;
    function countAir() {
      if (airSinceMs !== undefined)
        air.due += Math.ceil(clock.now() / air.periodMs) - Math.ceil(airSinceMs / air.periodMs);
      airSinceMs &&= clock.now();
    }
    function countSoil() {
      if (soilSinceMs !== undefined) soil.due += Math.ceil((clock.uptime() - soilSinceMs) / soil.periodMs);
      soilSinceMs = undefined;
    }
    const setClock = clock.setClock.bind(clock);
    clock.setClock = (timeMs) => {
      countAir();
      airSinceMs &&= timeMs;
      setClock(timeMs);
    };

    /** Now and then a value is bad, or the read fails. */
    function sense(ledger: Ledger, failsAfterMs: number): Reading | undefined {
      const [n, luck, level] = [++serial, random(), Math.floor(random() * 60_000)];
      const fault = luck < 0.02 ? "read" : luck < 0.04 ? "value" : undefined;
      const cells = fault === "read" ? "," : `${n},${fault ? "" : level}`;
      ledger.run.push({ atMs: clock.uptime() + (fault === "read" ? failsAfterMs : 0), cells, fault });
      const bad = [[n, Infinity], [n, "wet"], [n, ""], [n, 1e12], [n]][n % 5] as Reading;
      return fault === "read" ? undefined : fault ? bad : [n, level];
    }

    let ended: { atMs: number; isStall: boolean } | undefined;
    /** Sampling waits while the rows of the last run are looked for. */
    function settle(store: Store, next: () => void, ledgers = Object.entries({ air, soil })): void {
      if (!ended || !ledgers.length) return next();
      const [[name, ledger], ...rest] = ledgers;
      const seqs: number[] = [];
      store.stream(name).query(
        { last: ledger.run.length + 1 },
        ({ seq }) => seqs.push(seq),
        (error) => {
          // On a chip this small, reclaim does not wait for a query.
          if (error?.code === "OVERTAKEN") return settle(store, next, ledgers);
          expect(error).toBeFalsy();
          ledger.settle(seqs, ended!.atMs, ended!.isStall);
          settle(store, next, rest);
        },
      );
    }
    function opened() {
      ended = undefined;
      countSoil();
      soilSinceMs = Math.floor(clock.uptime());
      airSinceMs ??= clock.now();
    }

    const channels = { n: {}, level: {} };
    const program: Program = {
      setup() {
        if (!setupFailures) return;
        setupFailures--;
        events.failedSetups++;
        throw new Error("no ACK");
      },
      prepare: settle,
      ready: opened,
      streams: {
        air: {
          every: air.periodMs,
          align: true,
          deadline: air.deadlineMs,
          channels,
          read(answer) {
            const reading = sense(air, air.periodMs);
            if (reading) clock.later(() => answer(reading), 750);
          },
        },
        soil: {
          every: soil.periodMs,
          deadline: soil.deadlineMs,
          channels,
          read: () => sense(soil, 0) ?? JSON.parse("{"),
        },
      },
    };
    let board = startNodeBoard(chip, program, { boot });
    function endSchedules() {
      countAir();
      countSoil();
      airSinceMs = undefined;
    }
    function reboot(offMs = 0, losesClock = false) {
      endSchedules();
      ended ??= { atMs: clock.uptime(), isStall: false };
      board.halt();
      clock.reset();
      clock.wantsRestart = false;
      chip.powerOn();
      clock.advance(offMs);
      if (losesClock) setClock(1000);
      // After running out of memory the board is on for a while before it opens its store, and a round time may pass.
      if (clock.hasRunOut) airSinceMs = clock.now();
      board = startNodeBoard(chip, program, { boot });
      clock.hasRunOut &&= (live(MINUTE_MS), false);
    }
    function live(durationMs: number) {
      const endMs = clock.uptime() + durationMs;
      while (clock.step(endMs)) if (clock.wantsRestart) reboot();
      clock.advance(Math.max(0, endMs - clock.uptime()));
    }
    async function pullAll() {
      events.pulls++;
      vi.setSystemTime(NOW_MS + Math.floor(clock.uptime()));
      const session = sessionOver(board);
      const options = { connect: async () => session, warn() {}, onPulled() {} };
      await inFakeTime(pull({ out: join(folder, "log.csv"), port: "wire" }, options));
    }

    const mishaps: (() => void)[] = [
      () => clock.block(random() * 3 * HOUR_MS),
      () => (events.cuts++, reboot(random() * HOUR_MS)),
      () => (events.resets++, reboot(random() * 10 * HOUR_MS, true)),
      function cutInMidWrite() {
        events.cuts++;
        chip.cutAt(1 + Math.floor(random() * 3));
        expect(() => live(24 * HOUR_MS)).toThrow(PowerCut);
        reboot(1000);
      },
      function stall() {
        events.stalls++;
        vi.spyOn(board.logger!.flash, "program").mockImplementationOnce(() => {
          ended = { atMs: clock.uptime(), isStall: true };
        });
      },
      function runOutOfMemory() {
        events.outOfMemory++;
        clock.hasRunOut = true;
        reboot();
      },
      function unplugASensor() {
        setupFailures = 1 + Math.floor(random() * 8);
        events.cuts++;
        reboot(1000);
      },
      function pullTheChipOut() {
        chip.remove();
        live(random() * 5 * HOUR_MS);
        chip.insert();
      },
    ];
    for (let turn = 1; clock.uptime() < YEAR_MS; turn++) {
      live((3 + 40 * random()) * HOUR_MS);
      if (turn % 6) mishaps[Math.floor(random() * mishaps.length)]();
      else await pullAll();
    }
    live(3 * HOUR_MS);
    endSchedules();
    clock.wait(board.logger!.stop);
    reboot();
    while (!board.logger!.store) clock.step();
    for (const ledger of [air, soil]) ledger.run = [];
    await pullAll();
    const status = await inFakeTime(boardStatus(sessionOver(board)));

    expect(Math.min(...Object.values(events))).toBeGreaterThan(20);
    const { stalls, outOfMemory, failedSetups } = events;
    expect(status).toMatchObject({
      healthy: false,
      stalls,
      outOfMemory,
      failedSetups,
      restarts: outOfMemory + failedSetups,
    });
    for (const [name, ledger] of Object.entries({ air, soil })) {
      const { skipped, dropped, lost, failedReads, badValues } = status.streams[name];
      const rows = readFileSync(join(folder, `log.${name}.csv`), "utf8")
        .split("\n")
        .slice(1, -1);
      const pulled = rows.map((line) => line.split(",").slice(1, 3).join()).slice(0, ledger.kept.length);
      expect(pulled).toEqual(ledger.kept.map(({ cells }) => cells));
      expect(ledger.overdue).toEqual([]);
      expect(skipped).toBeGreaterThan(20);
      expect(pulled.length + skipped + dropped + lost + ledger.cutOff).toBe(ledger.due);
      for (const [counted, [least, most]] of [
        [failedReads, ledger.faults.read],
        [badValues.level, ledger.faults.value],
      ] as const) {
        expect(counted).toBeGreaterThanOrEqual(least);
        expect(counted).toBeLessThanOrEqual(most + 1);
      }
    }
  },
  600_000,
);
