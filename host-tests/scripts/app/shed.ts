// A virtual board on loopback, and a plain list of the rows that it was given.
import { onTestFinished } from "vitest";
import type { ControlledProgram } from "../../../firmware/control/api.ts";
import { createChip } from "../../../hal/fake/chips.ts";
import { VirtualClock } from "../../../hal/fake/clock.ts";
import { seededRandom } from "../../../hal/fake/random.ts";
import { storedName } from "../../../scripts/export/names.ts";
import { startNodeBoard } from "../../../scripts/virtual/node-board.ts";
import { serveConsole } from "../../../scripts/virtual/server.ts";

export const MARKUP = "<img src=x onerror=alert(1)>";
/** Summer time begins two days later. */
const START_MS = Date.UTC(2025, 2, 28);

interface Options {
  blockCount?: number;
  password?: string;
  more?: ControlledProgram;
}

export async function shed({ blockCount = 64, password, more }: Options = {}) {
  const clock = new VirtualClock({ timeMs: Date.now() });
  const chip = createChip("w25q80", clock, { blockCount });
  const channels = { n: {}, [MARKUP]: { unit: storedName("°C"), step: 0.01 } };
  const board = startNodeBoard(
    chip,
    { ...more, streams: { shed: { channels }, ...more?.streams } },
    { password },
  );
  const logger = board.logger!;
  while (!logger.store) clock.step();
  const { address, close } = await serveConsole(board, 0);
  onTestFinished(() => (close(), board.halt()));
  const random = seededRandom(3);
  const given: [time: number, n: number, value: number][] = [];

  return {
    address,
    given,
    clock,
    /** One a minute. The board's clock is left right. */
    log(rows: number) {
      for (let row = 0; row < rows; row++) {
        given.push([
          START_MS + 60_000 * given.length,
          Math.floor(random() * 1e6),
          Math.floor(random() * 1e6) / 100,
        ]);
        const [time, ...values] = given.at(-1)!;
        if (!logger.store!.stream("shed").append(values, time)) throw new Error("A row was refused");
        clock.advance(50);
      }
      clock.setClock(Date.now());
    },
    latest: () => [String(given.at(-1)![1]), `${given.at(-1)![2].toFixed(2)} °C`],
    /** Restarts the board with its chip or without. */
    restart(hasChip: boolean) {
      clock.wait(logger.stop);
      if (hasChip) chip.insert();
      else chip.remove();
      clock.wait((done) => logger.start(false, () => done()));
    },
  };
}
