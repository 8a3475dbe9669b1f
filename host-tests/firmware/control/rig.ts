// A board that boots a program with varve-control, on a fake chip and in virtual time.
import { vi } from "vitest";
import type { Row } from "../../../firmware/api.ts";
import type { ControlledLogger, ControlledProgram, SettingValue } from "../../../firmware/control/api.ts";
import { boot } from "../../../firmware/control/control.ts";
import { createChip } from "../../../hal/fake/chips.ts";
import { VirtualClock } from "../../../hal/fake/clock.ts";

export const START_MS = Date.UTC(2030, 0, 1);

/** `program` is called at each power-on, as a board runs its file afresh. */
export function rig(program: () => ControlledProgram, { chipId = "w25q80", seed = 1 } = {}) {
  const clock = new VirtualClock({ timeMs: START_MS, seed });
  const chip = createChip(chipId, clock, { blockCount: 32, seed });
  const said: string[] = [];
  vi.spyOn(console, "log").mockImplementation((line) => said.push(line));

  const board = {
    clock,
    chip,
    said,
    logger: undefined as unknown as ControlledLogger,
    /** Cuts the power first, if it is on. */
    powerOn(next = program) {
      clock.reset();
      chip.powerOn();
      board.logger = boot(chip.connect(), next(), clock);
      while (!board.logger.store) {
        if (board.logger.error) throw board.logger.error;
        clock.step();
      }
    },
    stream: (name: string) => board.logger.store!.stream(name),
    flush: () => clock.wait((done) => board.logger.store!.flush(done)),
    set: (name: string, value?: SettingValue) => clock.wait((done) => board.logger.set!(name, value, done)),
    rows(name: string) {
      const rows: Row[] = [];
      clock.wait((done) =>
        board.stream(name).query(
          {},
          (row) => rows.push(row),
          (error) => done(error),
        ),
      );
      return rows;
    },
    column: (name: string, channel: string) => board.rows(name).map(({ values }) => values[channel]),
  };
  board.powerOn();
  return board;
}
