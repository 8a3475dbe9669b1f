// Follows the README from top to bottom in an empty folder, with a virtual board at PORT.
import { readFileSync, writeFileSync } from "node:fs";
import { expect, onTestFinished, test, vi } from "vitest";
import { loadBoard } from "../../scripts/board/load.ts";
import { startVirtual } from "../../scripts/virtual/virtual.ts";
import { project } from "../scripts/build/project.ts";
import { cells, varve } from "../scripts/cli/varve.ts";
import { examplesOf, partsOf, read, tablesOf } from "./pages.ts";

const PAGE = "README.md";
const VARVE = "npx varve ";
const MINUTE_MS = 60_000;
const folder = project({});

const linesOf = (script: string) => script.split("\n").map((line) => line.replace(/\s+#.*/, ""));

test("the commands work as written, on the board file as written", async () => {
  const home = process.cwd();
  process.chdir(folder);
  onTestFinished(() => process.chdir(home));
  const printed: Record<string, string> = {};
  let port = "";
  const realNow = Date.now;
  const now = vi.spyOn(Date, "now");
  onTestFinished(() => now.mockRestore());

  async function connect(path: string) {
    const { board } = await loadBoard(path);
    // The watch's first row is due at a round minute, so one is brought near.
    const shiftMs = MINUTE_MS - ((realNow() + 2000) % MINUTE_MS);
    now.mockImplementation(() => realNow() + shiftMs);
    const virtual = await startVirtual({ image: `${path}.img`, listen: 0, engine: "node", board });
    onTestFinished(virtual.stop);
    const hasRow = async () => cells((await varve("query", "--port", virtual.address)).out).length > 1;
    await vi.waitUntil(hasRow, { timeout: 100_000, interval: 500 });
    return virtual.address;
  }

  for (const { lang, value } of await partsOf(PAGE, "code")) {
    expect(lang).toMatch(/^(sh|ts)$/);
    if (lang === "ts") writeFileSync("board.ts", value!);
    for (const line of linesOf(value!).filter((line) => line.startsWith(VARVE))) {
      if (line.includes(" init ")) port = "";
      if (line.includes("PORT")) port ||= await connect(/--board (\S+)/.exec(line)![1]);
      const words = line.slice(VARVE.length).replace("PORT", port).split(" ");
      const { status, out, err } = await varve(...words);
      // This board has no interpreter, so `flash` gets as far as asking what it is. deploy/story.long.test.ts goes on from there.
      if (words[0] === "flash") expect(err).toContain("--engine espruino");
      else expect(status, `${line}\n${err}`).toBe(0);
      printed[words[0]] = out;
    }
  }

  expect(printed.build).toContain("varve-nand");
  const [header, ...days] = cells(printed.query);
  const rows = days.reduce((sum, day) => sum + +day[header.indexOf("temp_count")], 0);
  // Two days at 10 s, and each of three cuts loses at most the deadline's minute.
  expect(days).toHaveLength(2);
  expect(rows).toBeLessThanOrEqual(2 * 8640);
  expect(rows).toBeGreaterThanOrEqual(2 * 8640 - 3 * 7);
  expect(readFileSync("room.csv", "utf8")).toMatch(/^time,temp,light\n\d{4}-\S+Z,2[01]\.\d\d,[01]\.\d\d\n/);
  expect(readFileSync("wrist.csv", "utf8")).toMatch(/^time,heart,steps,battery,lat,lon\n\d{4}-\S+Z,\d+,/);
  expect(readFileSync("wrist.html", "utf8")).toContain("heart");
  expect(readFileSync("room.html", "utf8")).toContain("light");
}, 300_000);

test("the other commands are the package's scripts, and the install that package.long.test.ts makes", async () => {
  const others = (await examplesOf(PAGE, "sh")).flatMap(linesOf).filter((line) => !line.startsWith(VARVE));
  expect(others).toEqual(["npm start", "npm test", "npm install git+file:///path/to/varve"]);
  expect(JSON.parse(read("package.json")).scripts.start).toMatch(/ demo$/);
});

test("each figure beside the peers' is the comparison's, for that store and chip", async () => {
  const [header, ...rows] = (await tablesOf(PAGE)).find(([first]) => first.includes("littlefs"))!;
  const compared = (await tablesOf("docs/benchmarks/peers.md")).flat();
  const stale = rows.flatMap(([chip, what, ...figures]) =>
    figures.flatMap((figure, at) => {
      const store = `${header[2 + at]} ${chip} `;
      const known = compared
        .filter(([name]) => name.startsWith(store) && name.endsWith("durable") === what.includes("safe"))
        .flatMap((row) => row.flatMap((cell) => cell.split(" / ")));
      return figure && !known.includes(figure) ? [`${store}${what}: ${figure}`] : [];
    }),
  );
  expect(rows.length).toBeGreaterThan(0);
  expect(stale).toEqual([]);
});
