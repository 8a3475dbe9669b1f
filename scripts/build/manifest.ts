// Which source files make up which modules. A file says so itself, in a marker on its first line.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join, resolve, sep } from "node:path";
import { fileURLToPath } from "node:url";
import { Failure } from "../cli/errors.ts";

export const PACKAGE_ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const CORE = "varve";

/** The longest name that Espruino's Storage takes. */
export const MAX_NAME_LENGTH = 28;

export interface ModuleSpec {
  name: string;
  /** Holds no state, so that its constants too can be made at each use. */
  cold: boolean;
  /** Shipped only when asked for, however many modules refer to it. */
  optional: boolean;
  /** Its top level runs when it is required, and may have effects. */
  isProgram?: boolean;
  files: string[];
  /** The files whose exports keep their names, for `require` by hand. */
  entries: string[];
}

export interface Manifest {
  modules: Map<string, ModuleSpec>;
  /** The text of every source file, by path. */
  sources: Map<string, string>;
}

const BUILT_IN_MARKERS: Record<string, string> = {
  "firmware/varve.ts": "varve public",
  "hal/nand.ts": "varve-nand public",
  "hal/nor.ts": "varve-nor public",
  "hal/sd.ts": "varve-sd public",
};
export const DRIVERS = ["varve-nand", "varve-nor", "varve-sd"];
const FLAGS = ["cold", "optional", "public"];
const VALUE_IMPORT = /^(?:import|export)\s+(?!type\b)[^;]*?from\s+"(\.[^"]*)"/gm;

/** Reads the markers in a project's firmware/ and hal/. */
export function readManifest(root: string): Manifest {
  const sources = new Map(sourceFiles(root).map((file) => [file, readFileSync(file, "utf8")]));
  const imported = new Set<string>();
  for (const [file, text] of sources) {
    for (const match of text.matchAll(VALUE_IMPORT)) imported.add(resolve(dirname(file), match[1]));
  }
  const builtIn = new Map(Object.entries(BUILT_IN_MARKERS).map(([file, words]) => [join(root, file), words]));

  const modules = new Map<string, ModuleSpec>();
  for (const [file, text] of sources) {
    const marker = builtIn.get(file) ?? /^\/\/ @module\b(.*)/.exec(text)?.[1];
    if (marker === undefined) continue;
    const [name, ...flags] = marker.trim().split(/\s+/);
    if (!/^varve(-[a-z0-9]+)*$/.test(name) || name.length > MAX_NAME_LENGTH) {
      throw new Failure(`${file}: name the module varve-something, in at most ${MAX_NAME_LENGTH} characters`);
    }
    const unknown = flags.find((flag) => !FLAGS.includes(flag));
    if (unknown) throw new Failure(`${file}: "${unknown}" is not one of ${FLAGS.join(", ")}`);

    const [cold, optional] = [flags.includes("cold"), flags.includes("optional")];
    const spec = modules.get(name) ?? { name, cold, optional, files: [], entries: [] };
    if (spec.cold !== cold || spec.optional !== optional) {
      throw new Failure(`${file} and ${spec.files[0]} must agree on whether ${name} is cold and optional`);
    }
    spec.files.push(file);
    if (flags.includes("public") || !imported.has(file)) spec.entries.push(file);
    modules.set(name, spec);
  }
  return { modules, sources };
}

function sourceFiles(root: string): string[] {
  return ["firmware", "hal"]
    .map((folder) => join(root, folder))
    .filter((folder) => existsSync(folder))
    .flatMap((folder) =>
      readdirSync(folder, { recursive: true, encoding: "utf8" })
        .filter((file) => /(?<!\.d)\.ts$/.test(file) && !file.startsWith("fake" + sep))
        .map((file) => join(folder, file)),
    )
    .sort();
}
