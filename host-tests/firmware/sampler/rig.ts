// A booted logger on a fake chip, and what its chip holds after a power cut.
import { vi } from "vitest";
import type { Row } from "../../../firmware/api.ts";
import { boot, type Program } from "../../../firmware/boot.ts";
import { createChip } from "../../../hal/fake/chips.ts";
import { VirtualClock } from "../../../hal/fake/clock.ts";
import { storedHealth } from "../../../scripts/health/stored.ts";
import { mountImage } from "../../../scripts/image/store-reader.ts";
import { BoardClock } from "./board-clock.ts";

export const START_MS = 1_700_000_000_000;

export function rig(program: Program, clock = new BoardClock({ timeMs: START_MS })) {
  const chip = createChip("w25n01gv", clock, { blockCount: 32 });
  const said: string[] = [];
  vi.spyOn(console, "log").mockImplementation((line) => said.push(line));
  const self = {
    clock,
    chip,
    said,
    logger: boot(chip.connect(), program, clock),
    /** Runs until the store is open. Returns the time at which a first read is then due. */
    open() {
      while (!self.logger.store) clock.step();
      return clock.now();
    },
    rows(stream = "s") {
      const rows: Row[] = [];
      clock.wait((done) =>
        self.logger.store!.stream(stream).query(
          {},
          (row) => rows.push(row),
          (error) => done(error),
        ),
      );
      return rows;
    },
    /** From a copy of the chip as it is now, so only what has been saved. */
    health: () => storedHealth(mountImage(chip.clone(new VirtualClock()), "the chip")),
    reboot(next = program) {
      clock.reset();
      clock.wantsRestart = false;
      chip.powerOn();
      self.logger = boot(chip.connect(), next, clock);
    },
  };
  return self;
}
