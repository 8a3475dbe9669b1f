// The manual's recipes, and what pandas, PyArrow and DuckDB make of the command's files.
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { seededRandom } from "../../../hal/fake/random.ts";
import { examplesOf } from "../../docs/pages.ts";
import { project } from "../build/project.ts";
import { boot, START_MS } from "../cli/samples.ts";
import { json, output } from "../cli/varve.ts";

const PAGE = "docs/analysing.md";

function lacksReaders(): boolean {
  if (spawnSync("python3", ["-c", "import pandas, pyarrow, duckdb"]).status === 0) return false;
  process.stderr.write(
    "\n*** SKIPPED, NOT PASSED: other programs' reading of CSV and Parquet.\n*** Give python3 pandas, pyarrow and duckdb.\n\n",
  );
  return true;
}

describe.skipIf(lacksReaders())("other programs", () => {
  const folder = project({});
  const image = join(folder, "garden.img");
  const random = seededRandom(2);
  // Enough for several row groups. Only one time, far from the start, has a fraction.
  const rows = Array.from({ length: 110_000 }, (_, i) => ({
    time: START_MS + 30_000 * i + (i === 50_000 ? 100 : 0),
    temp: i % 97 ? Math.floor(random() * 500 - 100) / 10 : null,
    rain: Math.floor(random() ** 20 * 5) / 5,
    n: i - 5,
  }));

  /** What the program's last expression gives, through JSON. */
  function python(program: string, result: string) {
    const code = `import json, duckdb, pandas, pyarrow.parquet\n${program}\nprint(json.dumps(${result}, default=str))`;
    const { status, stdout, stderr } = spawnSync("python3", ["-c", code], {
      cwd: folder,
      encoding: "utf8",
      maxBuffer: 1e8,
    });
    expect(status, stderr).toBe(0);
    return JSON.parse(stdout.trimEnd().split("\n").at(-1)!);
  }
  const days = () => json("query", image, "--summary", "--sum", "--every", "1d", "--zone", "Europe/Berlin");

  beforeAll(async () => {
    const channels = { temp: { unit: "C", step: 0.1 }, rain: { unit: "mm", step: 0.2 }, n: {} };
    boot(image, { garden: { channels } }, (store, clock) => {
      for (const { time, temp, rain, n } of rows) {
        store.stream("garden").append([temp, rain, n], time);
        clock.advance(50);
      }
    });
    await output("query", image, "--out", join(folder, "garden.csv"));
    await output("query", image, "--format", "parquet", "--out", join(folder, "garden.parquet"));
  });

  test("PyArrow finds every row, its types and its units", () => {
    const [types, groups, about, found] = python(
      'f = pyarrow.parquet.ParquetFile("garden.parquet"); t = f.read()',
      '[t.schema.types, f.num_row_groups, json.loads(f.metadata.metadata[b"varve"]), ' +
        't.set_column(0, "time", t["time"].cast("int64")).drop_columns("doubtful").to_pylist()]',
    );
    expect(types).toEqual(["timestamp[ms, tz=UTC]", "double", "double", "int64", "bool"]);
    expect(groups).toBeGreaterThan(1);
    expect(about).toMatchObject({ stream: "garden", columns: { temp: { unit: "C", step: 0.1 } } });
    expect(JSON.stringify(found) === JSON.stringify(rows)).toBe(true);
  });

  test("summaries, and an answer without rows, are Parquet too", async () => {
    const parquet = (name: string) => ["--format", "parquet", "--out", join(folder, name)];
    await output(
      "query",
      image,
      "--summary",
      "--sum",
      "--every",
      "1d",
      "--zone",
      "Europe/Berlin",
      ...parquet("days.parquet"),
    );
    await output("query", image, "--where", "temp>99", ...parquet("none.parquet"));
    const [found, none] = python(
      "read = pyarrow.parquet.read_table",
      '[read("days.parquet").to_pylist(), read("none.parquet").shape]',
    );
    const timed = (line) => ({ ...line, from: Date.parse(line.from), to: Date.parse(line.to) });
    expect([found.map(timed), none]).toEqual([(await days()).map(timed), [0, 5]]);
  });

  test("labels and notes are strings", async () => {
    const words = join(folder, "words.img");
    boot(
      words,
      { s: { channels: { pump: { labels: ["off", "on"] } } }, notes: { bytes: true, text: true } },
      (store) => {
        for (const pump of [1, null]) store.stream("s").append([pump], START_MS);
        store.stream("notes").append(Buffer.from("=20°C"), START_MS);
      },
    );
    for (const name of ["s", "notes"])
      await output("query", words, "--stream", name, "--format", "parquet", "--out", join(folder, name));
    expect(
      python(
        "read = pyarrow.parquet.read_table",
        '[read("s")["pump"].to_pylist(), read("notes")["text"].to_pylist()]',
      ),
    ).toEqual([["on", null], ["=20°C"]]);
  });

  test("the recipe for pandas gives the command's own local days", async () => {
    const [recipe] = await examplesOf(PAGE, "python");
    expect(python(recipe, "daily.values.tolist()")).toEqual(
      (await days()).map((day) => [day.temp_min, expect.closeTo(day.rain_sum, 6)]),
    );
  });

  test("and so does that for DuckDB", async () => {
    const [recipe] = await examplesOf(PAGE, "sql");
    expect(python("", `duckdb.sql(${JSON.stringify(recipe)}).fetchall()`)).toEqual(
      (await days()).map((day) => [day.from.slice(0, 10), day.temp_min, expect.closeTo(day.rain_sum, 6)]),
    );
  });
});
