import { expect, test } from "vitest";
import { read } from "./pages.ts";

test("the manual lists just what the package exports", () => {
  const entry = read("scripts/index.ts");
  const exported = [...entry.matchAll(/^export (?:type )?\{([^}]+)\}/gm)].flatMap(([, names]) =>
    names.match(/\b(?!type\b)\w+/g),
  );
  const listed = read("docs/library.md")
    .split("## What the package exports")[1]
    .match(/(?<=`)\w+(?=`)/g)!;
  expect(entry).not.toMatch(/^export (?!(type )?\{)/m);
  expect(listed.sort()).toEqual(exported.sort());
});
