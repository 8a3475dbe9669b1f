// What a row costs on its way in, and a query on its way out, against CSV lines.
import type { StreamOptions } from "../../../firmware/api.ts";
import { type Chip, createChip } from "../../../hal/fake/chips.ts";
import { VirtualClock } from "../../../hal/fake/clock.ts";
import type { StoredFile } from "../../engine/workplace.ts";
import type { BenchOptions, Figure } from "../figure.ts";
import { inLeastRoom, MeteredBoard } from "../meter/board.ts";
import { profileOf } from "../meter/profile.ts";
import { Tally } from "../meter/tally.ts";
import { csvCosts, csvTimerCost, evenTime, type Fed, feed, FILE_ROWS, senseOf } from "./baseline.ts";
import { copyOf, inspect } from "./full-chip.ts";
import { inUnits, RARE, readings, START_MS, STREAM } from "./readings.ts";
import { EVERY_MS, NAME, shippedFiles } from "./shipped.ts";

const ROWS = 5000;
const BATCH_ROWS = 250;
const DEADLINE_ROWS = 60;
const SAMPLED_ROWS = 30 * DEADLINE_ROWS;
const FLUSH = "varve.store.flush(done)";
const GET_STREAM = `void(global.stream=varve.store.stream("${NAME}"))`;

const unevenTime = (row: number): number => evenTime(row) + ((row * row) % 7);
const ratio = (name: string, value: number): Figure => ({ name, value, unit: "x" });
const perRow = (name: string, value: number): Figure => ({
  name: `${name}.perRow`,
  value,
  unit: "instructions",
});

/** Throws unless the chip holds these rows, in steps, and no others. */
function expectRows(chip: Chip, rows: number[][], timeOf?: (row: number) => number): void {
  const stored: string[] = [];
  inspect(chip, (store, clock) =>
    clock.wait<unknown>((done) =>
      store
        .stream(NAME)
        .query(
          {},
          ({ time, values }) =>
            stored.push(`${timeOf && time} ${Object.values(values).map((value) => value.toFixed(1))}`),
          done,
        ),
    ),
  );
  const given = rows.map((row, at) => `${timeOf?.(at)} ${inUnits(row).map((value) => value.toFixed(1))}`);
  if (stored.join() !== given.join())
    throw new Error(`The chip's ${stored.length} rows are not the ${rows.length} given`);
}

/** One run's rows and baseline. Each method is a group of figures. */
export class Speed {
  private readonly rows: number[][];
  private csv?: ReturnType<typeof csvCosts>;
  private evenRun?: Promise<{ chip: Chip; perRow: number }>;

  constructor(private readonly options: BenchOptions) {
    this.rows = readings(ROWS, options.seed);
  }

  async append(): Promise<Figure[]> {
    const [csv, even] = await Promise.all([this.baseline(), this.even()]);
    return [
      ratio("append.ratio", even.perRow / csv.append),
      perRow("append", even.perRow),
      perRow("csv", csv.append),
    ];
  }

  async uneven(): Promise<Figure[]> {
    const [csv, uneven] = await Promise.all([this.baseline(), this.appended("uneven", unevenTime)]);
    return [ratio("append.ratio.uneven", uneven.perRow / csv.append), perRow("uneven", uneven.perRow)];
  }

  async batch(): Promise<Figure[]> {
    const ready = `(store) => { const stream = store.stream("${NAME}"); global.give = (batch) => stream.appendBatch(batch); }`;
    const files = await shippedFiles({ stream: STREAM, ready });
    const run = await this.logged("batch", files, ROWS, async (board) => {
      const tally = new Tally();
      for (let first = 0; first < ROWS; first += BATCH_ROWS) {
        const rows = this.rows.slice(first, first + BATCH_ROWS);
        await board.quietly(`void(global.batch={steps:[],time:${evenTime(first)},every:${EVERY_MS}})`);
        for (const channel of rows[0].keys())
          await board.quietly(`batch.steps.push(new Int16Array([${rows.map((row) => row[channel])}]))`);
        await board.start("give(batch)");
        await board.measure(() => board.wait(100), tally);
      }
      await board.measure(() => board.job(FLUSH), tally);
      return { tally, perRow: tally.instructions / ROWS };
    });
    expectRows(run.chip, this.rows, evenTime);
    return [ratio("batch.ratio", run.perRow / (await this.baseline()).append), perRow("batch", run.perRow)];
  }

  async sample(): Promise<Figure[]> {
    const stream: StreamOptions = { ...STREAM, deadline: DEADLINE_ROWS * EVERY_MS };
    const files = await shippedFiles({ stream, isSampled: true });
    let rows = 0;
    const run = await this.logged("sample", files, SAMPLED_ROWS, async (board) => {
      // The first deadline takes the journal's first block.
      await board.wait((DEADLINE_ROWS + 1.5) * EVERY_MS);
      const tally = await board.measure(() => board.wait(SAMPLED_ROWS * EVERY_MS));
      await board.job("varve.stop(done)");
      rows = DEADLINE_ROWS + 2 + SAMPLED_ROWS;
      return { tally, perRow: tally.instructions / SAMPLED_ROWS };
    });
    expectRows(run.chip, this.rows.slice(0, rows));
    const timer = await csvTimerCost(this.rows.slice(0, FILE_ROWS));
    return [
      ratio("sample.ratio", run.perRow / timer.perRow),
      perRow("sample", run.perRow),
      perRow("csvTimer", timer.perRow),
      { name: "csvTimer.restVariables", value: timer.rest, unit: "variables" },
      { name: "csvTimer.peakVariables", value: timer.peak, unit: "variables" },
    ];
  }

  async query(): Promise<Figure[]> {
    const [csv, { chip }] = await Promise.all([this.baseline(), this.even()]);
    const files = await shippedFiles({ stream: STREAM });
    const expected = this.rows.flatMap((row, at) => (inUnits(row)[0] >= RARE ? [evenTime(at)] : []));
    const search = (name: string, from: Chip): Promise<{ chip: Chip; perRow: number }> =>
      this.logged(
        name,
        files,
        ROWS,
        async (board) => {
          // What the mount has left to do is no part of the query.
          await board.wait(10_000);
          await board.quietly(`${GET_STREAM},void(global.found=[])`);
          const tally = await board.measure(() =>
            board.job(`stream.query({where:[["a",">=",${RARE}]]},row=>found.push(row.time),done)`),
          );
          const found = await board.quietly<number[]>("found");
          if (`${found}` !== `${expected}`) throw new Error(`The query found ${found}, not ${expected}`);
          await board.job("varve.stop(done)");
          return { tally, perRow: tally.instructions / ROWS };
        },
        from,
      );
    const afterCut = await search("query after a power cut", chip);
    const afterClose = await search("query", afterCut.chip);
    return [
      ratio("valueQuery.speedup", csv.scan / afterClose.perRow),
      ratio("valueQuery.speedup.afterCut", csv.scan / afterCut.perRow),
      perRow("valueQuery", afterClose.perRow),
      perRow("csvScan", csv.scan),
    ];
  }

  /** The file has the rows around the rare ones. */
  private baseline(): ReturnType<typeof csvCosts> {
    const first = this.rows.findIndex((row) => inUnits(row)[0] >= RARE) - FILE_ROWS / 2;
    return (this.csv ??= csvCosts(this.rows.slice(first, first + FILE_ROWS)));
  }

  private even(): Promise<{ chip: Chip; perRow: number }> {
    return (this.evenRun ??= this.appended("append", evenTime));
  }

  private async appended(
    name: string,
    timeOf: (row: number) => number,
  ): Promise<{ chip: Chip; perRow: number }> {
    const files = await shippedFiles({ stream: STREAM });
    const run = await this.logged(name, files, ROWS, async (board) => {
      await board.quietly(GET_STREAM);
      return feed(board, this.rows, timeOf, "stream.append(row,time)", FLUSH);
    });
    expectRows(run.chip, this.rows, timeOf);
    return run;
  }

  /** Boots a logger, on a blank chip or a copy of `from`, and gives the chip as `work` leaves it. */
  private logged(
    title: string,
    files: StoredFile[],
    rows: number,
    work: (board: MeteredBoard) => Promise<Fed>,
    from?: Chip,
  ): Promise<{ chip: Chip; perRow: number }> {
    const { seed, profile } = this.options;
    return inLeastRoom((size) => {
      const chip = from ? copyOf(from) : createChip("w25n01gv", new VirtualClock({ seed, timeMs: START_MS }));
      return MeteredBoard.run(
        { files, chip, size, sense: senseOf(this.rows), profiles: profile },
        async (board) => {
          await board.boot();
          const fed = await work(board);
          if (profile) console.error(profileOf(`${title}, for each row`, fed.tally, files, rows));
          return { chip, perRow: fed.perRow };
        },
      );
    });
  }
}
