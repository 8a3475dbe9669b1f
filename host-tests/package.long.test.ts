// Varve as a user installs it, outside the checkout. By default the packed files are unpacked beside links to the
// declared dependencies, which needs no network. VARVE_INSTALL=pack or git has npm do it all; git takes the last commit.
import { spawnSync } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { beforeAll, expect, test } from "vitest";
import { PACKAGE_ROOT } from "../scripts/build/manifest.ts";
import { project } from "./scripts/build/project.ts";

const example = (page: string, start: string) =>
  readFileSync(join(PACKAGE_ROOT, "docs", page), "utf8")
    .split("```")
    .find((block) => block.includes(start))!
    .replace(/^\w+\n/, "");

const folder = project({
  "package.json": '{ "private": true, "type": "module" }',
  "tsconfig.json": JSON.stringify({
    compilerOptions: {
      strict: true,
      noEmit: true,
      module: "nodenext",
      target: "es2022",
      types: [],
      checkJs: true,
    },
    files: ["board.ts", "typed.ts", "by-hand.cjs"],
  }),
  "trace.csv": "time,temp\n2024-01-01T00:00:00Z,1.5\n2024-01-01T00:01:00Z,-2.5\n",
  "typed.ts": `import { defineBoard, type Board, type Store } from "varve";
    declare const [good, store]: [Board, Store];
    // @ts-expect-error
    defineBoard({ ...good, target: "PUCK" });
    require("varve-records").open(store).read("gain", (_error, values) => values?.length);
    // @ts-expect-error
    require("varve-tasks").create().evry("1s", print);
    store.records?.deleteAll();
    require("BME280").anything();`,
  "by-hand.cjs": `/// <reference types="varve" />
    const flash = require("varve-nand").connect(SPI1, D31);
    require("varve").open(flash, { room: { channels: { temp: {} } } }, (_error, store) => {
      store?.stream("room").append([21.5]);
      // @ts-expect-error
      store?.stream("room").append(21.5);
    });
    // @ts-expect-error
    require("varve-nor").connect(SPI1);`,
});

function run(command: string, args: string[], cwd = folder): string {
  const { status, stdout, stderr } = spawnSync(command, args, { cwd, encoding: "utf8" });
  expect(status, stdout + stderr).toBe(0);
  return stdout;
}
const varve = (line: string) => run(join(folder, "node_modules/.bin/varve"), line.split(" "));

beforeAll(() => {
  const how = process.env.VARVE_INSTALL;
  if (how === "git") return void run("npm", ["install", `git+${pathToFileURL(PACKAGE_ROOT)}`]);
  run("npm", ["pack", "--pack-destination", folder], PACKAGE_ROOT);
  const packed = readdirSync(folder).find((name) => name.endsWith(".tgz"))!;
  if (how === "pack") return void run("npm", ["install", `./${packed}`]);

  const modules = join(folder, "node_modules");
  for (const name of ["varve", ".bin"]) mkdirSync(join(modules, name), { recursive: true });
  run("tar", ["-xzf", packed, "-C", join(modules, "varve"), "--strip-components=1"]);
  const { bin, dependencies } = JSON.parse(readFileSync(join(modules, "varve/package.json"), "utf8"));
  symlinkSync(join(modules, "varve", bin.varve), join(modules, ".bin/varve"));
  for (const name in dependencies) symlinkSync(join(PACKAGE_ROOT, "node_modules", name), join(modules, name));
}, 900_000);

test("its help loads every verb, and it has every benchmark", () => {
  const names = (root: string, path: string) =>
    readdirSync(join(root, path)).map((name) => name.slice(0, -3));
  const help = varve("--help");
  for (const verb of names(PACKAGE_ROOT, "scripts/cli/verbs"))
    expect(help).toMatch(new RegExp(`^  ${verb} `, "m"));
  expect(varve("--version")).toMatch(/^\d+\.\d+\.\d+\n$/);
  expect(names(folder, "node_modules/varve/scripts/bench/runs")).toEqual(
    names(PACKAGE_ROOT, "scripts/bench/runs"),
  );
});

test("sim and query work", () => {
  varve("sim --trace trace.csv --image trace.img");
  expect(varve("query trace.img")).toBe(readFileSync(join(folder, "trace.csv"), "utf8"));
});

test("a starter file builds, and type-checks, as does code that uses the board's modules", () => {
  varve("init");
  varve("build --board board.ts --out built");
  expect(readdirSync(join(folder, "built/storage"))).toEqual(
    expect.arrayContaining([".bootcde", "varve-nand"]),
  );
  run("node", ["node_modules/typescript/bin/tsc"]);
});

test("plain Node runs the manual's examples of the fake chips and the image reader", () => {
  writeFileSync(join(folder, "cut.js"), example("library.md", "PowerCut, "));
  writeFileSync(join(folder, "logger.js"), example("library.md", "readImage("));
  expect(run("node", ["cut.js"])).toBe("true\n");
  expect(run("node", ["logger.js"])).toBe("20 22.25 24.5\n");
});

test("it exports little", () => {
  const names = run("node", ["-e", 'import("varve").then((all) => console.log(...Object.keys(all)))']);
  expect(names).toBe("Breach PowerCut VirtualClock createChip defineBoard open readImage saveImage\n");
});

test("it has a driver for ports without the espruino package, and that driver's licence", () => {
  const code = `import { register } from "tsx/esm/api";
    register({ tsconfig: false });
    const { loadDevice } = await import("./node_modules/varve/scripts/link/devices.ts");
    console.log(typeof loadDevice("node_socket").open);`;
  writeFileSync(join(folder, "driver.js"), code);
  expect(readdirSync(join(folder, "node_modules"))).not.toContain("espruino");
  expect(run("node", ["driver.js"])).toBe("function\n");
  const shipped = (path: string) => readFileSync(join(folder, "node_modules/varve", path), "utf8");
  expect(shipped("dist/espruino/LICENSE")).toContain("Apache License");
  expect(shipped("LICENSE")).toContain("The Varve authors");
});

test("whatever it installs has a licence that goes with MIT", () => {
  const { packages } = JSON.parse(readFileSync(join(PACKAGE_ROOT, "package-lock.json"), "utf8"));
  const permissive =
    /^(MIT|MIT\/X11|ISC|BSD-[23]-Clause|Apache-?2(\.0)?|BlueOak-1\.0\.0|Unlicense|\(.* OR BSD-3-Clause\))$/;
  const installed = Object.entries<{ dev?: boolean; license?: string | string[] }>(packages).filter(
    ([, { dev }]) => !dev,
  );
  const others = installed.filter(
    ([, { license }]) => ![license ?? ""].flat().every((name) => permissive.test(name)),
  );
  // These name theirs in another form: each is MIT, but for jsbi, which is Apache-2.0.
  const known = /\/(jsbi|map-stream|ms|chrome-native-messaging)$/;
  expect(installed.length).toBeGreaterThan(20);
  expect(others.map(([path]) => path).filter((path) => !known.test(path))).toEqual([]);
});
