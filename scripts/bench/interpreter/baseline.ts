// What Varve is measured against: an empty loop, and CSV lines in a short StorageFile on a board that holds nothing else.
import { MeteredBoard } from "../meter/board.ts";
import type { Tally } from "../meter/tally.ts";
import { createChip } from "../../../hal/fake/chips.ts";
import { VirtualClock } from "../../../hal/fake/clock.ts";
import { inUnits, RARE, START_MS } from "./readings.ts";
import { EVERY_MS, READ } from "./shipped.ts";

const TURNS = 1000;
/** So few that they leave a Puck.js its RAM. */
const ROWS_AT_ONCE = 20;
/** About what a Puck's Storage holds. */
export const FILE_ROWS = 1000;
const FILE = 'require("Storage").open("log.csv", ';

/** The instructions of one turn of an empty loop. */
export function loopTurn(): Promise<number> {
  const loop = (turns: number): string => `(function(){for(var i=0;i<${turns};i++);})();done()`;
  return MeteredBoard.run({}, async (board) => {
    const none = await board.measure(() => board.job(loop(0)));
    const many = await board.measure(() => board.job(loop(TURNS)));
    return (many.instructions - none.instructions) / TURNS;
  });
}

export interface Fed {
  tally: Tally;
  /** Without the loop that hands out the rows. */
  perRow: number;
}

/** Runs `statement` for each `row`, in units, and its `time`. The board rests after every few. `ending` is a job. */
export async function feed(
  board: MeteredBoard,
  rows: number[][],
  timeOf: (row: number) => number,
  statement: string,
  ending = "done()",
): Promise<Fed> {
  async function pass(body: string): Promise<void> {
    for (let first = 0; first < rows.length; first += ROWS_AT_ONCE) {
      const some = rows.slice(first, first + ROWS_AT_ONCE);
      // An array is a linked list, so it is taken from its end.
      const list = some.flatMap((row, at) => [inUnits(row), timeOf(first + at)]).reverse();
      await board.quietly(`void(global.list=${JSON.stringify(list)})`);
      await board.start(`(function(){for(var row,time;row=list.pop();){time=list.pop();${body}}})()`);
      await board.wait(100);
    }
  }
  const bare = await board.measure(() => pass(""));
  const tally = await board.measure(() => pass(statement).then(() => board.job(ending)));
  return { tally, perRow: (tally.instructions - bare.instructions) / rows.length };
}

/** Gives the rows' values in units, one at each call. */
export function senseOf(rows: number[][]): () => number {
  const values = rows.flatMap(inUnits);
  let next = 0;
  return () => values[next++ % values.length];
}

export const evenTime = (row: number): number => START_MS + row * EVERY_MS;

/** The instructions for each row: to append its line, and to read it back in search of the rare values. */
export function csvCosts(rows: number[][]): Promise<{ append: number; scan: number }> {
  return MeteredBoard.run({}, async (board) => {
    await board.quietly(`void(global.file=${FILE}"a"))`);
    const { perRow } = await feed(board, rows, evenTime, 'file.write(time+","+row+"\\n")');
    let found = 0;
    const { instructions } = await board.measure(async () => {
      found = await board.job(`(function(){var line,found=0,file=${FILE}"r");
        while(line=file.readLine())if(+line.split(",")[1]>=${RARE})found++;done(null,found)})()`);
    });
    const expected = rows.filter((row) => inUnits(row)[0] >= RARE).length;
    if (!found || found !== expected) throw new Error(`The scan found ${found} rows, not ${expected}`);
    return { append: perRow, scan: instructions / rows.length };
  });
}

/** For a timer that reads the sensors and writes a line: the instructions of each turn, and its variables. */
export function csvTimerCost(rows: number[][]): Promise<{ perRow: number; rest: number; peak: number }> {
  // The chip is there only for its clock, which makes the times as long as real ones.
  const chip = createChip("w25q80", new VirtualClock({ timeMs: START_MS }));
  return MeteredBoard.run({ chip, sense: senseOf(rows), watchesHeap: true }, async (board) => {
    await board.quietly(`global.file=${FILE}"a");global.read=${READ.replaceAll(" ", "")};
      void setInterval(()=>file.write(Math.floor(Date.now())+","+read()+"\\n"),${EVERY_MS})`);
    const tally = await board.measure(() => board.wait((rows.length + 0.5) * EVERY_MS));
    const rest = board.restingVariables;
    const lines = await board.quietly<number>(`for(var lines=0,f=${FILE}"r");f.readLine();)lines++;lines`);
    if (lines !== rows.length) throw new Error(`The timer wrote ${lines} lines, not ${rows.length}`);
    return { perRow: tally.instructions / rows.length, rest, peak: tally.peakVariables };
  });
}
