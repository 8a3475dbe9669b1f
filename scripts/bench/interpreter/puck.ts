// The Puck.js logger, as `varve build` makes it, on an interpreter with a Puck's 2,630 variables.
import { type Chip, createChip } from "../../../hal/fake/chips.ts";
import { VirtualClock } from "../../../hal/fake/clock.ts";
import { seededRandom } from "../../../hal/fake/random.ts";
import { buildBoard } from "../../board/build.ts";
import type { FlashWiring } from "../../board/define.ts";
import { loadBoard } from "../../board/load.ts";
import { PROGRAM } from "../../build/modules.ts";
import type { InterpreterSize } from "../../engine/interpreter.ts";
import { runGuest } from "../../engine/run.ts";
import { pullCode, queryCode, ROWS_CHAIN, THE_MAP } from "./calls.ts";
import { beforeReclaim, fullChip, inspect, reclaimedRows } from "./full-chip.ts";
import { START_MS } from "./readings.ts";

const NAME = "room";
const EVERY_MS = 10_000;
const SENSORS = 'E.getTemperature = () => harness.call("noise"); global.Puck = { light: E.getTemperature };';
/** One line at a time, as at a console, so that no test program takes the logger's RAM. */
const RUNNER = 'for (var line; (line = harness.call("line")); ) eval(line);';
const NEWEST = 5;

export interface Shift {
  chip: string;
  blockCount?: number;
  /** Node fills the chip first, until reclaim is due within the first round. */
  startsFull: boolean;
  /** Each round samples, queries, pulls, and closes the store and opens it again. */
  rounds: number;
  rowsPerRound: number;
}

export interface ShiftOutcome {
  /** Rows that the interpreter logged, and that it turned into roll-ups. */
  sampled: number;
  reclaimed: number;
  /** Rows that the chip then holds one by one. */
  held: number;
  /** Sampled, less those that the store now accounts for. */
  lostRows: number;
  /** Variables in use at the end of each round, with the store closed. */
  resting: number[];
}

/** Rows and roll-ups together. */
function accountedRows(chip: Chip): number {
  let rows = 0;
  inspect(chip, (store, clock) =>
    clock.wait<unknown>((done) => store.stream(NAME).summarise({}, (summary) => (rows = summary.rows), done)),
  );
  return rows;
}

/** Noise fills a chip soonest. */
function noiseOf(seed: number): () => number {
  const random = seededRandom(seed);
  return () => random() * 1e7;
}

/** Rejects if the interpreter runs out of memory, or if a query or a pull goes wrong. */
export async function puckShift(
  shift: Shift,
  seed: number,
  size: InterpreterSize = "small",
): Promise<ShiftOutcome> {
  const loaded = await loadBoard("puckjs");
  const { blockCount, rounds, rowsPerRound, startsFull } = shift;
  const board = {
    ...loaded.board,
    flash: { ...(loaded.board.flash as FlashWiring), chip: shift.chip, blockCount },
  };
  const files = await buildBoard({ ...loaded, board });
  const { channels, deadline } = board.streams[NAME];
  const stream = { channels, deadline };
  const sensors =
    (noise = noiseOf(seed)) =>
    () => [noise(), noise()];
  const chip = startsFull
    ? beforeReclaim(
        fullChip(NAME, stream, seed, blockCount),
        { name: NAME, stream, everyMs: EVERY_MS, sensors },
        0,
        rowsPerRound / 2,
      )
    : createChip(shift.chip, new VirtualClock({ seed, timeMs: START_MS }), { blockCount });
  const [rowsBefore, reclaimedBefore] = startsFull
    ? [accountedRows(chip), reclaimedRows(chip, NAME)]
    : [0, 0];

  const answered = (code: string): string => `harness.result(harness.wait(done=>${code}))`;
  const pulled = (chain: number, ordinal: number): string =>
    `${pullCode(chain, ordinal)};harness.advance(50);harness.result(sent>0)`;
  const round = [
    "while (!varve.store) harness.advance(0.1)",
    `harness.advance(${rowsPerRound * EVERY_MS})`,
    answered(queryCode(NAME, "query", { last: NEWEST })),
    answered(queryCode(NAME, "summarise", { last: NEWEST })),
    "harness.wait(done=>varve.store.flush(done))",
    pulled(THE_MAP, 0),
    pulled(ROWS_CHAIN, startsFull ? (chip.blockCount * chip.pagesPerBlock) / 2 : 0),
    "harness.wait(done=>varve.stop(done))",
    "harness.result(process.memory().usage)",
  ];
  const lines = Array.from({ length: rounds }, (_, at) => (at ? ["varve.start()", ...round] : round)).flat();
  const noise = noiseOf(seed + 1);
  let reads = 0;
  const { results, output } = await runGuest({
    files: [...files, { name: PROGRAM, bytes: Buffer.from(RUNNER) }],
    chip,
    size,
    prelude: SENSORS,
    handlers: { noise: () => (reads++, noise()), line: () => lines.shift() },
  });

  const expected = [NEWEST, NEWEST, true, true];
  const isAnswer = (_: unknown, at: number): boolean => at % (expected.length + 1) < expected.length;
  if (output.includes("varve:") || `${results.filter(isAnswer)}` !== `${Array(rounds).fill(expected)}`) {
    throw new Error(`The shift went wrong: ${JSON.stringify(results)} ${output}`);
  }
  const [sampled, rowsAfter, reclaimed] = [reads / 2, accountedRows(chip), reclaimedRows(chip, NAME)];
  return {
    sampled,
    reclaimed: reclaimed - reclaimedBefore,
    held: rowsAfter - reclaimed,
    lostRows: rowsBefore + sampled - rowsAfter,
    resting: results.filter((result, at) => !isAnswer(result, at)) as number[],
  };
}
