import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { spawnSync } from "node:child_process";
import { expect, test } from "vitest";
import { cells, json, output, scratch } from "../cli/varve.ts";

const file = scratch();

test("the demo logs a year, shows commands that print what it shows, and ends with its report", async () => {
  const folder = file("demo");
  const { status, stdout } = spawnSync(process.execPath, ["scripts/varve.js", "demo", "--out", folder], {
    encoding: "utf8",
  });
  expect(status).toBe(0);
  const { ok, boots, streams } = await json("check", `${folder}/demo.img`);
  expect([ok, boots > 3]).toEqual([true, true]);
  expect(streams).toMatchObject([{ from: "2025-01-01T00:00:00Z", to: "2025-12-31T23:58:00Z" }]);
  // It says that the rows of January are gone.
  expect(streams[0].rolledUp).toBeGreaterThan(31 * 720);
  expect(stdout).toContain(`oldest ${streams[0].rolledUp.toLocaleString("en-US")} rows became roll-ups`);

  const shown = [...stdout.matchAll(/\$ npx varve (.*)\n((?:.+\n)+)/g)];
  expect(shown).toHaveLength(2);
  for (const [, command, table] of shown) {
    const lines = table
      .trim()
      .split("\n")
      .map((line) => line.trim().split(/ +/));
    const printed = cells(await output(...command.replaceAll('"', "").split(" ")));
    expect(printed.map((line) => line.slice(0, lines[0].length))).toEqual(lines);
  }
  expect(readFileSync(fileURLToPath(/file:\S+(?=\n$)/.exec(stdout)![0]), "utf8")).toContain("greenhouse");
});
