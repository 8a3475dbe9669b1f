// Turns a board file into the program that Espruino runs at power-on.
import { readFileSync } from "node:fs";
import { dirname } from "node:path";
import type { Plugin } from "esbuild";
import MagicString from "magic-string";
import ts from "typescript";
import { BOOT_FILE, type StorageFile } from "../build/storage-file.ts";
import { bundleBoard } from "./bundle.ts";
import { bootModuleOf, controlCode, controlFeatures } from "./control.ts";
import { sleepCode } from "./deep-sleep.ts";
import type { Board } from "./define.ts";
import { driverOf } from "./features.ts";
import type { LoadedBoard } from "./load.ts";
import { finishScript } from "./script.ts";
import { spellInUtf8 } from "./utf8.ts";
import { partsCode, WATCH_PROGRAM } from "./watch.ts";
import { busSetup, driverArguments } from "./wiring.ts";

/** Fields that only the host reads. On a board they would cost Storage and RAM. */
const HOST_FIELDS = [
  "target",
  "flash",
  "link",
  "queries",
  "kernel",
  "lock",
  "zone",
  "records",
  "wear",
  "net",
  "tasks",
  "deepSleep",
  "watchdog",
];

function withoutHostFields(path: string, isUtf8: boolean): string {
  const file = ts.createSourceFile(path, readFileSync(path, "utf8"), ts.ScriptTarget.Latest, true);
  const text = new MagicString(file.text);
  const nameOf = (property: ts.ObjectLiteralElementLike): string => property.name?.getText() ?? "";

  /** Removes the named properties, and returns the others. */
  function strip(literal: ts.Node | undefined, names: string[]): ts.ObjectLiteralElementLike[] {
    if (!literal || !ts.isObjectLiteralExpression(literal)) return [];
    return literal.properties.filter((property, index, all) => {
      if (!names.includes(nameOf(property))) return true;
      text.remove(property.getStart(), all[index + 1]?.getStart() ?? literal.end - 1);
    });
  }
  const valueOf = (property?: ts.Node): ts.Node | undefined =>
    property && ts.isPropertyAssignment(property) ? property.initializer : undefined;

  if (isUtf8) spellInUtf8(file, text);
  function visit(node: ts.Node): void {
    if (!ts.isCallExpression(node) || node.expression.getText() !== "defineBoard")
      return ts.forEachChild(node, visit);
    const streams = strip(node.arguments[0], HOST_FIELDS).find((property) => nameOf(property) === "streams");
    for (const stream of strip(valueOf(streams), [])) strip(valueOf(stream), ["synthetic"]);
  }
  visit(file);
  return text.toString();
}

/** Code that starts the modules which the board file switches on, each time the store opens, before its `ready`. */
function starters({ records, wear }: Board): string {
  const call = (module: string, start: string, options: Board["records" | "wear"]): string =>
    options
      ? `require("${module}").${start}(store, ${JSON.stringify(options === true ? {} : options)});`
      : "";
  const calls = call("varve-records", "open", records) + call("varve-wear", "level", wear);
  return (
    calls && `const ready = board.ready; board.ready = (store) => { ${calls} if (ready) ready(store); };`
  );
}

export async function buildBootFile({ path, board, target }: LoadedBoard): Promise<StorageFile> {
  const { notes, labels, settings } = controlFeatures(board);
  const trim: Plugin = {
    name: "trim",
    setup(bundler) {
      bundler.onLoad({ filter: /\.[jt]s$/, namespace: "file" }, (file) => ({
        contents: withoutHostFields(file.path, notes || labels || settings),
        loader: "ts",
      }));
    },
  };
  const boot = `require("${bootModuleOf(board)}").boot(flash, board)`;
  const start = `${busSetup(board.flash)}
    const flash = require("${driverOf(board.flash.chip)}").connect(${driverArguments(board)});
    global.varve = ${board.watchdog ? `require("varve-watchdog").guard(() => ${boot})` : boot};
    // Their exports have done their work, and hold RAM.
    ["${driverOf(board.flash.chip)}", "varve-boot"].forEach(Modules.removeCached);`;
  const contents = `
    import board from ${JSON.stringify(path)};
    ${await sleepCode({ path, board })}
    ${starters(board)}
    ${controlCode(board)}
    ${target.isWatch ? partsCode(board) : start}`;
  const script = await bundleBoard(path, { stdin: { contents, resolveDir: dirname(path) }, plugins: [trim] });
  return finishScript(target.isWatch ? WATCH_PROGRAM : BOOT_FILE, script);
}
