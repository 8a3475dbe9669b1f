import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { compile } from "../../../scripts/build/compile.ts";
import { readManifest } from "../../../scripts/build/manifest.ts";
import { buildModules } from "../../../scripts/build/modules.ts";
import { runGuest } from "../../../scripts/engine/run.ts";
import { lacksInterpreter } from "../../interpreter.ts";
import { project } from "./project.ts";

const FIRMWARE = {
  "firmware/api.ts": "export interface Answer { publicTotal: number; byName: Record<string, number> }",
  "firmware/sizes.ts": `
    export const PAGE = 2048, HALF = PAGE / 2, BELOW = -HALF;
    export const enum Kind { First = 3, Second = First << 4 }`,
  "firmware/tally.ts": `
    export interface Tally { privateCount: number }
    let made = 0;
    export function tally(): Tally { return { privateCount: ++made + "shared once".length }; }
    export function unused(): string { return "never shipped"; }`,
  "firmware/varve.ts": `
    import type { Answer } from "./api.ts";
    import { scan } from "./scan.ts";
    import { extra } from "./extra.ts";
    import * as sizes from "./sizes.ts";
    import { tally } from "./tally.ts";
    import { pong } from "./pong.ts";
    const UNITS: Record<string, number> = { tableKey: 5 };
    const name = (n: number): number => n;
    export function ping(n: number): number { return n ? pong(n - 1) + 1 : 0; }
    export function open(unit: string): Answer {
      const later: (() => number)[] = [];
      for (let i = 0; i < 3; i++) later.push(() => name(i));
      const total = scan(tally()).privateCount + sizes.Kind.Second - sizes.BELOW + later[1]() + Math.round(-2.5);
      const stored = { storedKey: 1 }, other = { tableKey: 2 };
      const text = JSON.stringify(stored);
      return { publicTotal: total + ping(3), byName: { [text]: UNITS[unit] + stored.storedKey + other.tableKey } };
    }
    export const scanAgain = (): number => scan(tally()).privateCount;
    export function useExtra(): string { return extra(); }`,
  "firmware/pong.ts": `// @module varve-pong
    import { ping } from "./varve.ts";
    export function pong(n: number): number { return [n].map(ping).map((half) => half * 2)[0]; }`,
  "firmware/scan.ts": `// @module varve-scan cold
    import { HALF } from "./sizes.ts";
    import { tally, type Tally } from "./tally.ts";
    import { step } from "./step.ts";
    export function scan(given: Tally): Tally {
      const privateCount = given.privateCount + tally().privateCount + step(HALF);
      return { privateCount };
    }`,
  "firmware/step.ts": `const name = "only the scan uses this"; export const step = (n: number): number => n + name.indexOf("" + n);`,
  "firmware/extra.ts": `// @module varve-extra cold optional
    export function extra(): string { return "optional"; }`,
};

function build(files: Record<string, string>) {
  const manifest = readManifest(project(files));
  return compile(manifest, [manifest.modules.get("varve")!], { isNative: false, compresses: false }).files;
}

describe("a project of several modules", () => {
  const root = project(FIRMWARE);
  let files: Awaited<ReturnType<typeof buildModules>>;
  const holding = (text: string) => files.filter(({ code }) => code.includes(text)).map(({ name }) => name);
  beforeAll(async () => {
    files = await buildModules({ root, modules: ["varve"] });
  });

  test("ships what is used, but not what is optional", () => {
    expect(files.map(({ name }) => name).sort()).toEqual(["varve", "varve-pong", "varve-scan"]);
    expect(holding("never shipped")).toEqual([]);
  });

  test("puts a file in exactly one module", () => {
    expect(holding("++")).toEqual(["varve"]);
    expect(holding("only the scan")).toEqual(["varve-scan"]);
  });

  test("inlines constants, and shortens only the names that nothing outside can see", () => {
    expect(holding("1024")).toContain("varve-scan");
    expect([...holding("privateCount"), ...holding("Second")]).toEqual([]);
    for (const kept of ["publicTotal", "tableKey", "storedKey", "useExtra"])
      expect(holding(kept)).toEqual(["varve"]);
  });

  test.skipIf(lacksInterpreter("built modules on the real interpreter"))(
    "runs on Espruino as its source does in Node, and keeps no module but the core",
    async () => {
      const main = `var varve = require("varve");
        harness.result(varve.open("tableKey"));
        harness.result(Modules.getCached().filter(name => name.startsWith("varve")).sort());
        try { harness.result(varve.useExtra()); } catch (error) { harness.result(error.message); }`;
      const run = async (shipped: typeof files) =>
        (await runGuest({ files: [...shipped, { name: "main", bytes: Buffer.from(main) }] })).results;
      const inNode = (await import(join(root, "firmware/varve.ts"))).open("tableKey");

      expect(await run(files)).toEqual([inNode, ["varve"], 'Module "varve-extra" not found']);
      expect((await run(await buildModules({ root, modules: ["varve", "varve-extra"] })))[2]).toBe(
        "optional",
      );
    },
  );
});

test("a changed source is built again, not taken from the cache", async () => {
  const root = project({ "firmware/varve.ts": 'export const open = () => "before";' });
  await buildModules({ root, modules: ["varve"] });
  writeFileSync(join(root, "firmware/varve.ts"), 'export const open = () => "after";');
  expect((await buildModules({ root, modules: ["varve"] }))[0].code).toContain("after");
});

const USES_X = 'import { x } from "./x.ts"; export const open = () => x;';

test.each([
  ["// @module varve-x cold\nlet n = 0; export const x = () => n++;", /x.ts:2: varve-x is cold/],
  ["// @module varve-x chilly\nexport const x = [];", /"chilly" is not one of/],
  ["// @module varve-a-name-too-long-for-storage\nexport const x = [];", /at most 28/],
  ["// @module varve cold\nexport const x = [];", /must agree/],
  ["export const y = [];", /cannot find what x is imported from/],
  ["export const x = () => new Map();", /Espruino has no Map/],
  ["export const x = (bytes: Uint8Array) => bytes.slice(1);", /x.ts:1: slice on a typed array/],
])("refuses %j", (source, message) => {
  expect(() => build({ "firmware/varve.ts": USES_X, "firmware/x.ts": source })).toThrow(message);
});
