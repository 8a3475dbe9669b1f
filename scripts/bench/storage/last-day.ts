// The last day's hourly means out of a month of minutes, on the ARM interpreter: from the store, and from CSV.
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { buildBoard } from "../../board/build.ts";
import { loadBoard } from "../../board/load.ts";
import type { StoredFile } from "../../engine/workplace.ts";
import { logFilesOf } from "../../virtual/watch-board.ts";
import { MeteredBoard } from "../meter/board.ts";
import { profileOf } from "../meter/profile.ts";
import { timeOf, type Weather } from "../peers/weather.ts";
import { csvLine, NAME, openStorage, STREAM, valuesOf } from "./room.ts";

const MINUTE_MS = 60_000;
const DAY_ROWS = 1440;
const ROWS = 30 * DAY_ROWS;
/** The interpreter's Storage has 256 KiB, so the store must fit beside the program, and the CSV comes in parts. */
const STORE_BYTES = 214_000;
const PART_ROWS = 5 * DAY_ROWS;
const LINES_AT_ONCE = 240;

const minuteOf = (row: number): number => timeOf(0) + row * MINUTE_MS;
const FROM_MS = minuteOf(ROWS - DAY_ROWS);

/** The trace is hourly, so the minutes between are on straight lines. */
function minuteValues(weather: Weather, row: number): number[] {
  const [before, after] = [0, 1].map((next) => valuesOf(weather, Math.floor(row / 60) + next));
  return before.map((value, at) => Math.round(10 * (value + ((after[at] - value) * (row % 60)) / 60)) / 10);
}

function expectMeans(weather: Weather, found: number[], source: string): void {
  const isRight = Array.from({ length: 24 }, (_, hour) => {
    const values = Array.from(
      { length: 60 },
      (_, at) => minuteValues(weather, ROWS - DAY_ROWS + 60 * hour + at)[0],
    );
    const known = values.filter((value) => !isNaN(value));
    return known.length ? [known.reduce((sum, value) => sum + value) / known.length] : [];
  }).flat();
  if (found.length !== isRight.length || isRight.some((mean, at) => Math.abs(mean - found[at]) > 1e-4))
    throw new Error(`${source} gave the means ${found}, not ${isRight}`);
}

async function programFiles(): Promise<StoredFile[]> {
  const folder = mkdtempSync(join(tmpdir(), "varve-bench-"));
  const board = {
    target: "JOLTJS",
    flash: { chip: "internal", bytes: STORE_BYTES },
    streams: { [NAME]: STREAM },
  };
  try {
    writeFileSync(join(folder, "board.ts"), `export default ${JSON.stringify(board)};`);
    return await buildBoard(await loadBoard(join(folder, "board.ts")));
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** In instructions. */
export async function storeCost(
  weather: Weather,
  profiles?: boolean,
): Promise<{ mount: number; query: number }> {
  const { chip, clock, store } = openStorage(STORE_BYTES, STREAM);
  const stream = store.stream(NAME);
  for (let row = 0; row < ROWS; row++) {
    stream.append(minuteValues(weather, row), minuteOf(row));
    clock.advance(MINUTE_MS);
  }
  clock.wait((done) => store.close(done));
  const log = [...logFilesOf(chip)].map(([name, bytes]) => ({ name, bytes: Buffer.from(bytes) }));
  const files = await programFiles();
  return MeteredBoard.run({ files: [...files, ...log], size: "roomy", profiles }, async (board) => {
    const mount = await board.measure(() => board.boot());
    await board.wait(10_000);
    await board.quietly("void(global.means=[])");
    const query = await board.measure(() =>
      board.job(
        `varve.store.stream("${NAME}").summarise({from:${FROM_MS},every:"1h"},` +
          `hour=>hour.channels.TEMP&&means.push(hour.channels.TEMP.mean),done)`,
      ),
    );
    expectMeans(weather, await board.quietly("means"), "The store");
    if (profiles) console.error(profileOf("The last day", query, files));
    return { mount: mount.instructions, query: query.instructions };
  });
}

/** A StorageFile cannot seek, so every line is read; those before the day cost only a comparison. */
export async function csvCost(weather: Weather): Promise<number> {
  const scan = `(function(){var line,cells,hour,sums=[],counts=[],file=require("Storage").open("log.csv","r");
    while(line=file.readLine())if(line>="${FROM_MS / 1000}"&&(cells=line.split(","))[1]){
      hour=(cells[0]-${FROM_MS / 1000})/3600|0;sums[hour]=(sums[hour]||0)+ +cells[1];counts[hour]=(counts[hour]|0)+1}
    line=[];for(hour in sums)line.push(sums[hour]/counts[hour]);done(null,line)})()`;
  let instructions = 0;
  let means: number[] = [];
  for (let first = 0; first < ROWS; first += PART_ROWS) {
    await MeteredBoard.run({ size: "roomy" }, async (board) => {
      await board.quietly('void(global.file=require("Storage").open("log.csv","a"))');
      for (let from = first; from < first + PART_ROWS; from += LINES_AT_ONCE) {
        const lines = Array.from({ length: LINES_AT_ONCE }, (_, at) =>
          csvLine(minuteOf(from + at), minuteValues(weather, from + at)),
        );
        await board.quietly(`${JSON.stringify(lines)}.forEach(line=>file.write(line))`);
      }
      instructions += (await board.measure(async () => (means = await board.job(scan)))).instructions;
    });
  }
  expectMeans(weather, means, "The CSV");
  return instructions;
}
