// A virtual board in Node that samples, behind a console, in fake time.
import { vi } from "vitest";
import type { Program } from "../../../firmware/boot.ts";
import { createChip } from "../../../hal/fake/chips.ts";
import { VirtualClock } from "../../../hal/fake/clock.ts";
import { boardStatus } from "../../../scripts/deploy/status.ts";
import type { Session } from "../../../scripts/link/session.ts";
import { startNodeBoard } from "../../../scripts/virtual/node-board.ts";
import { inFakeTime, NOW_MS, sessionOver } from "../link/wire.ts";

export function desk(program: Program, timeMs = NOW_MS) {
  vi.spyOn(console, "log").mockImplementation(() => {});
  const clock = new VirtualClock({ timeMs });
  const chip = createChip("w25n01gv", clock, { blockCount: 32 });
  let board = startNodeBoard(chip, program);
  const on = <Result>(work: (session: Session) => Promise<Result>, meanwhile?: () => void) =>
    inFakeTime(work(sessionOver(board, { timeoutMs: 4000 })), meanwhile);
  return {
    clock,
    chip,
    on,
    logger: () => board.logger!,
    status: () => on(boardStatus),
    pass: (ms: number) => void vi.advanceTimersByTime(ms),
    /** As a power cut does. */
    reboot(next = program) {
      board.halt();
      clock.reset();
      chip.powerOn();
      board = startNodeBoard(chip, next);
    },
  };
}
