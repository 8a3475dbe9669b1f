// A logger's whole round on a full chip: a mount after a power cut, sampling, reclaim, queries and a pull.
import type { StreamOptions } from "../../../firmware/api.ts";
import type { Chip } from "../../../hal/fake/chips.ts";
import { seededRandom } from "../../../hal/fake/random.ts";
import type { StoredFile } from "../../engine/workplace.ts";
import type { BenchOptions } from "../figure.ts";
import { BOARD_INSTRUCTIONS_PER_SECOND, inLeastRoom, MeteredBoard } from "../meter/board.ts";
import { profileOf } from "../meter/profile.ts";
import { Tally } from "../meter/tally.ts";
import { pullCode, queryCode, ROWS_CHAIN, THE_MAP } from "./calls.ts";
import { beforeReclaim, copyOf, reclaimedRows } from "./full-chip.ts";
import { inUnits, RARE, START_MS } from "./readings.ts";
import { EVERY_MS, NAME, shippedFiles } from "./shipped.ts";

const DEADLINE = "1m";
/** Node logs at least so many rows, and stops so many before reclaim is due. */
const [EARLIER_ROWS, MARGIN_ROWS] = [1000, 100];
/** Enough to fill some pages, and with rules to fill the pool. */
const ROWS = 700;
/** More than two blocks hold. */
const MOST_ROWS = 50_000;
/** Reads belong to one piece of work unless the board has slept this long between them. */
const QUIET_MS = 500;
const POLL_MS = 200;
/** Reclaim is interrupted after this share of its reads. Its roll-ups then take more RAM than earlier on. */
const LATE_SHARE = 0.9;
const WINDOW_ROWS = 30;
const WINDOW = { from: START_MS + 10 * EVERY_MS, to: START_MS + (10 + WINDOW_ROWS) * EVERY_MS };
const HOUR_MS = 3_600_000;
/** A page of noise is nearly full. */
const LEAST_PAGE_BYTES = 1500;

export const PHASES = ["mount", "log", "query", "pull", "overlap"] as const;

export interface Round {
  phases: Record<(typeof PHASES)[number], Tally>;
  /** The most that was in use between samples, with no work under way. */
  restVariables: number;
}

/** The first channel moves over every rule's range. Two others are noise, so that pages fill soon. */
function sensors(): () => number[] {
  const random = seededRandom(1);
  return () =>
    inUnits([-120 + random() * 490, random() * 1e9, random() * 1e9, random() * 100].map(Math.floor));
}

async function expectQuery(
  board: MeteredBoard,
  call: "query" | "summarise",
  options: object,
  rows: number,
): Promise<void> {
  const found = await board.job<number>(queryCode(NAME, call, options));
  if (found !== rows) throw new Error(`${call}(${JSON.stringify(options)}) gave ${found} rows, not ${rows}`);
}

/** Sends a page from the middle of the chip, then the map. */
async function pull(board: MeteredBoard, chip: Chip): Promise<void> {
  const middle = (chip.blockCount * chip.pagesPerBlock) / 2;
  for (const [code, leastBytes] of [
    [pullCode(ROWS_CHAIN, middle), LEAST_PAGE_BYTES],
    [pullCode(THE_MAP, 0), chip.blockCount],
  ] as const) {
    await board.start(code);
    await board.until(`global.sent>${leastBytes}`);
    await board.until("global.seen===(global.seen=sent)");
    await board.quietly("delete global.sent,delete global.seen");
  }
}

/** When reclaim began, and the chip's count of reads at which to interrupt it. */
interface Moment {
  startMs: number;
  reads: number;
}

/** Logs until rows have been reclaimed. */
async function logThroughReclaim(board: MeteredBoard, chip: Chip): Promise<Moment> {
  const before = reclaimedRows(chip, NAME);
  let start: Moment | undefined;
  let { reads } = chip.counters;
  let [lastMs, hasSlept] = [board.uptimeMs, true];
  board.onTurn = ({ instructions }) => {
    hasSlept ||= board.uptimeMs - lastMs - (1000 * instructions) / BOARD_INSTRUCTIONS_PER_SECOND > QUIET_MS;
    lastMs = board.uptimeMs;
    if (reads === (reads = chip.counters.reads)) return;
    if (hasSlept) start = { startMs: board.uptimeMs, reads };
    hasSlept = false;
  };
  for (let rows = 0; rows < MOST_ROWS; rows++) {
    const { operations } = chip;
    await board.wait(EVERY_MS);
    if (chip.operations === operations || reclaimedRows(chip, NAME) === before) continue;
    board.onTurn = undefined;
    return { startMs: start!.startMs, reads: start!.reads + LATE_SHARE * (reads - start!.reads) };
  }
  throw new Error("The logger reclaimed nothing");
}

/** Starts a query and a pull late in reclaim. The query waits at its first row until the pull is over. */
async function overlap(board: MeteredBoard, chip: Chip, moment: Moment): Promise<void> {
  const before = reclaimedRows(chip, NAME);
  await board.wait(moment.startMs - board.uptimeMs);
  // The defragmenter may hold up one life and not the other, so the time says too little.
  while (chip.counters.reads < moment.reads) await board.wait(POLL_MS);
  if (reclaimedRows(chip, NAME) !== before) throw new Error("Reclaim was over before the query began");
  await board.start(
    `var rows=0,query=varve.store.stream("${NAME}").query(${JSON.stringify(WINDOW)},()=>rows++||query.pause(),done)`,
  );
  await pull(board, chip);
  await board.until("rows");
  await board.job("query.resume()");
  const rows = await board.quietly<number>("rows");
  await board.quietly("delete global.rows,delete global.query");
  await board.wait(60 * EVERY_MS);
  if (rows !== WINDOW_ROWS || reclaimedRows(chip, NAME) === before)
    throw new Error(`The query during reclaim gave ${rows} rows, or reclaim never ended`);
}

/** Lives twice from the same power cut. The first life finds out when reclaim runs, and the second interrupts it. */
async function live(
  start: Chip,
  files: StoredFile[],
  size: "small" | "roomy",
  profiles?: boolean,
): Promise<Round> {
  const phases = Object.fromEntries(PHASES.map((phase) => [phase, new Tally()])) as Round["phases"];
  let restVariables = 0;
  let moment: Moment;

  function life(use: (board: MeteredBoard, chip: Chip) => Promise<void>): Promise<void> {
    const chip = copyOf(start);
    const read = sensors();
    const values: number[] = [];
    const sense = (): number => (values.length || values.push(...read()), values.shift()!);
    const instructionsPerSecond = BOARD_INSTRUCTIONS_PER_SECOND;
    return MeteredBoard.run(
      { files, chip, size, sense, instructionsPerSecond, watchesHeap: true, profiles },
      (board) => use(board, chip),
    );
  }

  /** A sample or a write may be under way at any one instant, so the lowest of a few is taken. */
  async function rest(board: MeteredBoard): Promise<void> {
    const counts: number[] = [];
    await board.measure(async () => {
      for (let look = 0; look < 5; look++)
        counts.push((await board.wait(1.3 * EVERY_MS), board.restingVariables));
    }, phases.log);
    restVariables = Math.max(restVariables, Math.min(...counts));
  }

  await life(async (board, chip) => {
    await board.measure(() => board.boot(), phases.mount);
    await board.measure(async () => {
      moment = await logThroughReclaim(board, chip);
      await board.wait(ROWS * EVERY_MS);
    }, phases.log);
    await rest(board);
    await board.measure(async () => {
      await expectQuery(board, "query", WINDOW, WINDOW_ROWS);
      await expectQuery(board, "query", { from: START_MS, where: [["a", ">=", RARE]] }, 0);
      await expectQuery(board, "query", { last: 10 }, 10);
      await expectQuery(board, "summarise", { ...WINDOW, every: HOUR_MS }, WINDOW_ROWS);
    }, phases.query);
    await board.measure(
      () => board.job("varve.store.flush(done)").then(() => pull(board, chip)),
      phases.pull,
    );
    await rest(board);
    await board.measure(() => board.job("varve.stop(done)"), phases.log);
  });
  await life(async (board, chip) => {
    await board.boot();
    await board.measure(() => overlap(board, chip, moment), phases.overlap);
    await rest(board);
  });
  return { phases, restVariables };
}

export async function round(
  title: string,
  full: Chip,
  options: StreamOptions,
  bench: BenchOptions,
): Promise<Round> {
  const stream = { ...options, deadline: DEADLINE };
  const blockCount = bench.quick ? full.blockCount : undefined;
  const files = await shippedFiles({ stream, isSampled: true, blockCount });
  const start = beforeReclaim(
    full,
    { name: NAME, stream, everyMs: EVERY_MS, sensors },
    EARLIER_ROWS,
    MARGIN_ROWS,
  );
  const outcome = await inLeastRoom((size) => live(start, files, size, bench.profile));
  if (bench.profile)
    for (const phase of PHASES) console.error(profileOf(`${title}, ${phase}`, outcome.phases[phase], files));
  return outcome;
}
