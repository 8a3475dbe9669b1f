// What a trace tells the store about itself, as the other verbs then see it.
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { cells, json, output, scratch, varve } from "../cli/varve.ts";

const file = scratch();

async function logged(image: string, lines: string[], ...flags: string[]): Promise<string> {
  await output("sim", "--image", image, "--trace", file("trace.csv", lines.join("\n") + "\n"), ...flags);
  return image;
}

/** Which of the verbs speak of doubtful times, and how many rows `check` counts as such. */
async function doubts(image: string) {
  const page = file("report.html");
  await output("report", image, "--out", page);
  const [rows, summary] = [await varve("query", image), await varve("query", image, "--summary")];
  return {
    query: /doubtful/.test(rows.out + rows.err),
    summary: /doubtful/.test(summary.err),
    report: readFileSync(page, "utf8").includes("Their times are doubtful"),
    check: (await json("check", image)).streams[0].doubtful,
  };
}

const NONE = { query: false, summary: false, report: false, check: 0 };

test("real dates before 2004 are not doubtful, and stay so when later rows are added", async () => {
  const early = [
    "time,t",
    "1998-02-03T04:00:00Z,1.5",
    "2003-12-31T23:00:00Z,2.5",
    "2004-01-01T01:00:00Z,3.5",
  ];
  const image = await logged(file("dated.img"), early);
  expect(await output("query", image)).toBe(early.join("\n") + "\n");
  expect(await doubts(image)).toEqual(NONE);

  await logged(image, ["time,t", "2024-05-06T07:00:00Z,4.5"]);
  expect(await doubts(image)).toEqual(NONE);
  const [, ...found] = cells(await output("query", image, "--to", "2000-01-01"));
  expect(found).toEqual([["1998-02-03T04:00:00Z", "1.5"]]);
  const [, ...summaries] = cells(await output("query", image, "--summary"));
  expect(summaries.map((summary) => summary.slice(2, 5))).toEqual([["4", "1.5", "4.5"]]);
});

test("a count from power-on stays doubtful, also beside real dates", async () => {
  const image = await logged(file("unset.img"), ["millis,t", "800,1.5", "1800,2.5"]);
  expect(await doubts(image)).toEqual({ query: true, summary: true, report: true, check: 2 });
  await logged(image, ["time,t", "1998-02-03T04:00:00Z,1.5"]);
  expect(await doubts(image)).toMatchObject({ query: true, check: 2 });
});

test("a total is summed, and an angle's mean is a direction", async () => {
  const lines = ["time,wind,rain", "2024-05-06 07:00,340,0.5", "2024-05-06 08:00,40,1.5"];
  const image = await logged(file("kinds.img"), lines, "--channels", "wind:1:angle,rain:0.5:total");
  const [names, values] = cells(await output("query", image, "--summary"));
  expect(["wind_mean", "rain_sum"].map((name) => Number(values[names.indexOf(name)]))).toEqual([10, 2]);
});
