// Bundles the command's own code for a browser, with stand-ins for the little of Node that it uses.
import { build, type Plugin } from "esbuild";
import { fileURLToPath } from "node:url";

const here = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

/** By a built-in's name. */
const STAND_INS: Record<string, string | undefined> = {
  "node:buffer": "./node/buffer.ts",
  "node:crypto": "./node/crypto.ts",
  "node:fs": "./node/fs.ts",
  "node:path": "path-browserify",
  "node:util": "./node/util.ts",
  "node:vm": "./node/vm.ts",
};
const BROWSER_PACKAGES = ["buffer", "comlink", "idb", "luxon", "path-browserify", "uplot"];
const OWN = Symbol("resolving");

/** A shared file may import anything. What the page does not use is dropped, and the rest must have a stand-in. */
const standIns: Plugin = {
  name: "stand-ins",
  setup({ onResolve, resolve }) {
    onResolve({ filter: /./ }, async ({ path, kind, importer, resolveDir, pluginData }) => {
      if (pluginData === OWN || kind === "entry-point" || !importer.endsWith(".ts")) return undefined;
      const standIn = path.endsWith("/cli/progress.ts") ? "./node/progress.ts" : STAND_INS[path];
      const isKnown = standIn || path.startsWith(".") || BROWSER_PACKAGES.includes(path);
      if (!isKnown) return { path, external: true, sideEffects: false };
      const options = { kind, resolveDir: standIn ? here(".") : resolveDir, pluginData: OWN };
      const found = await resolve(standIn ?? path, options);
      return { path: found.path, errors: found.errors, sideEffects: false };
    });
  },
};

/** `entry` is relative to this folder. `constants` replace the names that it declares. */
export async function bundle(entry: string, constants: Record<string, unknown> = {}): Promise<string> {
  const { outputFiles, metafile } = await build({
    entryPoints: [here(entry)],
    bundle: true,
    minify: true,
    write: false,
    metafile: true,
    target: "es2022",
    logLevel: "silent",
    tsconfigRaw: {},
    plugins: [standIns],
    inject: entry.endsWith(".ts") ? [here("node/globals.ts")] : [],
    define: Object.fromEntries(
      Object.entries(constants).map(([name, value]) => [name, JSON.stringify(value)]),
    ),
  });
  // Only a board's code calls `require`, for modules of Espruino's, and only when it runs on a board.
  const lacking = Object.values(metafile.outputs)
    .flatMap(({ imports }) => imports)
    .flatMap(({ kind, path }) => (kind === "require-call" ? [] : path));
  if (lacking.length) {
    throw new Error(
      `The field page reaches modules that a browser lacks: ${[...new Set(lacking)].join(", ")}`,
    );
  }
  return outputFiles[0].text;
}
