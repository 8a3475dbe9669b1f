// A virtual board to pull from, and a plain list of what it was given to compare with.
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import type { Program } from "../../../firmware/boot.ts";
import { type ChipOptions, createChip } from "../../../hal/fake/chips.ts";
import { VirtualClock } from "../../../hal/fake/clock.ts";
import { seededRandom } from "../../../hal/fake/random.ts";
import { query } from "../../../scripts/export/command.ts";
import { pull, type PullFlags } from "../../../scripts/pull/board.ts";
import type { Pulled } from "../../../scripts/pull/round.ts";
import { startNodeBoard } from "../../../scripts/virtual/node-board.ts";
import { project } from "../build/project.ts";
import { inFakeTime, NOW_MS, sessionOver, type Wire } from "../link/wire.ts";

const START_MS = Date.UTC(2024, 0, 1);
export const ROOM = { channels: { a: {}, b: {} } };
export const iso = (timeMs: number) => new Date(timeMs).toISOString().replace(".000", "");

export function rig(
  streams: Program["streams"] = { room: ROOM },
  chipId = "w25n01gv",
  options: ChipOptions = {},
) {
  const clock = new VirtualClock({ timeMs: NOW_MS, seed: options.seed });
  const chip = createChip(chipId, clock, { blockCount: 32, ...options });
  const random = seededRandom(5);
  const folder = project({});
  const given: Record<string, string[]> = {};
  const warnings: string[] = [];
  /** Apart from the others, because logging moves the board's clock and not the computer's. */
  const drifts: string[] = [];
  let nextMs = START_MS;
  let board = start(streams);

  function start(streams: Program["streams"]) {
    const started = startNodeBoard(chip, { streams });
    while (!started.logger!.store) clock.step();
    return started;
  }

  const self = {
    clock,
    chip,
    given,
    warnings,
    drifts,
    path: (name: string) => join(folder, name),
    read: (name: string) => (existsSync(self.path(name)) ? readFileSync(self.path(name), "utf8") : ""),
    lines: (name: string) => self.read(name).split("\n").slice(1, -1),
    board: () => board,
    store: () => board.logger!.store!,
    flush: () => clock.wait(self.store().flush),

    /** Appends at once, without letting any timer run. */
    append(stream = "room", values = [Math.floor(random() * 100), Math.floor(random() * 60_000)]) {
      if (
        !self
          .store()
          .stream(stream)
          .append(values, (nextMs += 60_000))
      )
        throw new Error("A row was refused");
      (given[stream] ??= []).push([iso(nextMs), ...values].join());
    },
    log(rows: number, stream = "room", values?: number[]) {
      for (let row = 0; row < rows; row++) {
        self.append(stream, values);
        clock.advance(50);
      }
    },
    /** As a power cut does, unless the store has been closed. */
    reboot(next = streams) {
      board.halt();
      clock.reset();
      chip.powerOn();
      board = start(next);
    },

    async pull(flags: PullFlags = { out: "log.csv" }, wire: Wire = {}, meanwhile?: () => void) {
      const paths = { out: flags.out && self.path(flags.out), image: flags.image && self.path(flags.image) };
      const session = sessionOver(board, wire);
      let pulled!: Pulled;
      const options = {
        connect: async () => session,
        warn: (line: string) => void (/this computer/.test(line) ? drifts : warnings).push(line),
        onPulled: (outcome: Pulled) => (pulled = outcome),
      };
      await inFakeTime(pull({ ...flags, ...paths, port: "wire" }, options), meanwhile);
      return { ...pulled, ...session.traffic };
    },
    /** What `varve query` prints for a pulled image. */
    async query(image: string, stream?: string) {
      await query(self.path(image), { format: "csv", out: self.path("query.csv"), stream });
      return self.read("query.csv");
    },
  };
  return self;
}
