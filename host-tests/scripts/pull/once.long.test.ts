// Rows and roll-ups that were pulled add up to what was logged, although a roll-up may hold rows of an earlier pull.
import { parse } from "csv-parse/sync";
import { writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { seededRandom } from "../../../hal/fake/random.ts";
import { sumOf } from "../export/calendar.ts";
import { useFakeTime } from "../link/wire.ts";
import { rig } from "./rig.ts";

useFakeTime();
/** Noise that no coding can shrink fills the chip quickly. */
const ROOM = { channels: { a: {}, b: {}, x: {}, y: {}, z: {} } };
const SMALL = ["w25q80", { blockCount: 16 }] as const;

/** `b` is missing in a tenth of the rows. */
function logger(board: ReturnType<typeof rig>) {
  const random = seededRandom(3);
  const noise = () => Math.floor(random() * 1e9);
  return (rows: number) => {
    for (let row = 0; row < rows; row++) {
      const b = noise();
      board.log(1, "room", [Math.floor(random() * 100), b % 10 ? b % 1e6 : NaN, b, noise(), noise()]);
    }
    board.clock.advance(10_000);
  };
}

function pulled(board: ReturnType<typeof rig>, name: string) {
  const table = (path: string): Record<string, string>[] => parse(board.read(path), { columns: true });
  const values = table("log.csv").flatMap((row) => (row[name] ? Number(row[name]) : []));
  const rollUps = table("log.rollups.csv").map((line) =>
    [line[`${name}_count`], line[`${name}_mean`]].map(Number),
  );
  return {
    count: values.length + sumOf(rollUps.map(([count]) => count)),
    sum: sumOf(values) + sumOf(rollUps.map(([count, mean]) => Math.round(count * mean))),
  };
}

function totalsOf(lines: string[], at: number) {
  const values = lines.map((line) => Number(line.split(",")[at])).filter((value) => !Number.isNaN(value));
  return { count: values.length, sum: sumOf(values) };
}

test.each([
  ["one chain", {}, 0],
  ["rules", { rules: { channel: "a", ranges: [{ to: 40 }] } }, 0],
  ["a threshold", { rules: { channel: "a", ranges: [{ to: 40, threshold: 1 }] } }, 1],
])("counts and sums are exact with %s", async (_, options, threshold) => {
  const board = rig({ room: { ...ROOM, ...options } }, SMALL[0], {
    blockCount: "rules" in options ? 22 : 16,
  });
  const log = logger(board);
  let laps = 0;
  for (const rows of [1234, 12_000, 77, 9000]) {
    log(rows);
    const [{ rolledUpRows, isEstimated }] = (await board.pull()).deliveries;
    laps += rolledUpRows ? 1 : 0;
    let low = 0;
    const kept = board.given.room.filter(
      (line) => !threshold || Number(line.split(",")[1]) >= 40 || low++ % 2,
    );
    expect([pulled(board, "a"), pulled(board, "b")]).toEqual([totalsOf(kept, 1), totalsOf(kept, 2)]);
    expect(isEstimated).toBeFalsy();
  }
  expect(laps).toBe(2);
});

test("a cursor without totals or a checksum still gives exact counts, and says that a mean is missing", async () => {
  const board = rig({ room: ROOM }, ...SMALL);
  const log = logger(board);
  log(1234);
  await board.pull();
  const older = (key: string, value: unknown) => (key === "totals" || key === "digest" ? undefined : value);
  writeFileSync(
    board.path("log.csv.cursor"),
    JSON.stringify(JSON.parse(board.read("log.csv.cursor")), older),
  );
  for (const isEstimated of [true, false]) {
    log(9000);
    expect((await board.pull()).deliveries).toMatchObject([{ isEstimated }]);
    expect(pulled(board, "a").count).toBe(board.given.room.length);
    expect(board.lines("log.rollups.csv").filter((line) => line.endsWith(","))).toHaveLength(1);
  }
});
