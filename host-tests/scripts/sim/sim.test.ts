import { existsSync, readFileSync } from "node:fs";
import { beforeAll, describe, expect, test } from "vitest";
import { boardFile, csvOf, HOUR_MS, iso, START_MS, table } from "../cli/samples.ts";
import { cells, json, output, scratch, varve } from "../cli/varve.ts";

const file = scratch();
const ROWS = table(600);
const TRACE = file("trace.csv", csvOf(ROWS));
const rowsOf = async (image: string, ...flags: string[]) =>
  cells(await output("query", image, ...flags)).slice(1);

async function simulated(...flags: (string | number)[]) {
  const image = file("sim.img");
  return { image, ...(await json("sim", "--image", image, ...flags)) };
}

describe.each([
  ["w25n01gv", 2048],
  ["w25q80", undefined],
  ["sd", undefined],
])("on a %s", (chip, programBytes) => {
  test("a trace comes back as it went in, and a second run appends", async () => {
    const { image, rows, dropped, cuts, flash } = await simulated("--trace", TRACE, "--chip", chip);
    expect([rows, dropped, cuts]).toEqual([600, 0, 0]);
    expect(flash.bytesProgrammed).toBeGreaterThan(600);
    if (programBytes) expect(flash.bytesProgrammed).toBe(flash.programs * programBytes);
    const later = table(50, 600);
    const second = await json("sim", "--image", image, "--trace", file("later.csv", csvOf(later)));
    expect(second).toMatchObject({ rows: 50, chip });
    expect(await output("query", image)).toBe(csvOf([...ROWS, ...later]));
  });

  test("with --deadline 0, a cut costs at most the row in flight", async () => {
    const flags = ["--trace", TRACE, "--chip", chip, "--deadline", 0, "--cuts", 20];
    const { image, rows, dropped, cuts } = await simulated(...flags);
    const stored = await rowsOf(image);
    expect([cuts, stored.length, rows + dropped]).toEqual([20, rows, 600]);
    expect(dropped).toBeLessThanOrEqual(20);
    expect(stored).toEqual(ROWS.filter((row) => stored.some(([time]) => time === row[0])));
  });
});

test("--repeat puts each pass one step after the last", async () => {
  const { image } = await simulated("--trace", TRACE, "--repeat", 3, "--stream", "shed");
  expect(await rowsOf(image, "--stream", "shed")).toEqual(
    [...ROWS, ...ROWS, ...ROWS].map(([, ...values], i) => [iso(START_MS + i * HOUR_MS), ...values]),
  );
});

test("each of --rules drops --threshold readings, then keeps one", async () => {
  const { image, dropped } = await simulated("--trace", TRACE, "--rules", "temp:0,20", "--threshold", 3);
  const seen = [0, 0, 0];
  const kept = ROWS.filter(([, temp]) => !temp || ++seen[+temp < 0 ? 0 : +temp < 20 ? 1 : 2] % 4 === 0);
  expect(await rowsOf(image)).toEqual(kept);
  expect(dropped).toBe(600 - kept.length);
});

test("the seed decides the image", async () => {
  const images = [];
  for (const seed of [5, 5, 6])
    images.push((await simulated("--trace", TRACE, "--cuts", 2, "--seed", seed)).image);
  const [first, same, other] = images.map((image) => readFileSync(image));
  expect([first.equals(same), first.equals(other)]).toEqual([true, false]);
});

test("a board's sensors run on from the newest row", async () => {
  const stream = `s: { every: "1m", channels: { minute: {} }, read: () => [0], synthetic: (ms) => [(ms / 60000) % 60] }`;
  const board = file("board.ts", boardFile("w25q80", stream));
  const { image, chip } = await simulated("--board", board, "--for", "10m", "--start", iso(START_MS));
  expect(await output("sim", "--board", board, "--for", "5m", "--image", image)).toContain("Stored 5 rows");
  expect(chip).toBe("w25q80");
  expect(await rowsOf(image)).toEqual(
    Array.from({ length: 15 }, (_, i) => [iso(START_MS + i * 60_000), `${i}`]),
  );
});

describe("bad input gets one message that names the cause, and nothing is written", () => {
  const broken = file("broken.csv", csvOf(ROWS.slice(0, 300)) + "2030-01-01T00:00:00Z,1\n".repeat(3));
  const wide = file(
    "wide.csv",
    `time,${Array.from({ length: 200 }, (_, i) => "c" + i)}\n2024-01-01${",1".repeat(200)}\n`,
  );
  const image = file("used.img");
  beforeAll(() => output("sim", "--image", image, "--trace", TRACE));

  test.each<[string, string[], number, RegExp]>([
    ["no source", [], 2, /--trace/],
    ["an unknown flag", ["--trace", TRACE, "--fast"], 2, /--fast/],
    ["a channel", ["--trace", TRACE, "--channels", "wind"], 2, /"wind".*"temp"/],
    ["a step", ["--trace", TRACE, "--channels", "temp:1e-9"], 2, /larger step/],
    ["a chip", ["--trace", TRACE, "--chip", "w99"], 2, /"w99".*w25n01gv/],
    ["a deadline", ["--trace", TRACE, "--deadline", "soon"], 2, /'soon'.*10s/],
    ["falling edges", ["--trace", TRACE, "--rules", "temp:5,1"], 2, /rising edges/],
    ["a rule's channel", ["--trace", TRACE, "--rules", "wind:5"], 2, /"wind"/],
    ["a threshold alone", ["--trace", TRACE, "--threshold", "2"], 2, /--rules/],
    ["no passes", ["--trace", TRACE, "--repeat", "0"], 2, /1 or more/],
    ["too many channels", ["--trace", wide], 2, /--channels/],
    ["an absent trace", ["--trace", "absent.csv"], 2, /absent.csv.*no such file/],
    ["a broken trace", ["--trace", broken], 2, /line 302/],
    ["an absent board", ["--board", "toaster"], 2, /toaster/],
    [
      "a wrong board",
      ["--board", file("board.ts", boardFile("w25q80", 's: { every: "often" }'))],
      2,
      /streams\.s/,
    ],
  ])("%s", async (_, flags, status, message) => {
    const fresh = file("fresh.img");
    const before = readFileSync(image);
    for (const path of [fresh, image]) {
      const result = await varve("sim", "--image", path, ...flags);
      expect(result).toMatchObject({ status, out: "", err: expect.stringMatching(message) });
      expect(result.err.match(/^(varve|error):/gm)).toHaveLength(1);
    }
    expect([existsSync(fresh), readFileSync(image).equals(before)]).toEqual([false, true]);
  });

  test("a file that is no image is left alone", async () => {
    const result = await varve("sim", "--trace", TRACE, "--image", TRACE);
    expect(result).toMatchObject({ status: 1, err: expect.stringContaining("not a Varve image") });
    expect(readFileSync(TRACE, "utf8")).toBe(csvOf(ROWS));
  });
});

test("rows that have expired since do not count as dropped", async () => {
  const stream = `s: { every: "1m", keep: "1h", keepRollUps: "2h", channels: { v: {} }, read: () => [0] }`;
  const board = file("board.ts", boardFile("w25q80", stream));
  expect(await simulated("--board", board, "--for", "2d")).toMatchObject({ rows: 2880, dropped: 0 });
});
