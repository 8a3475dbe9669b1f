import { resolve } from "node:path";
import { Failure } from "../cli/errors.ts";
import { cached } from "./cache.ts";
import { PACKAGE_ROOT, readManifest, type ModuleSpec } from "./manifest.ts";
import type { StorageFile } from "./storage-file.ts";

/** The module that a `program` becomes. */
export const PROGRAM = "main";

export interface BuildRequest {
  /** Shipped with their public exports, and with every module that they use and that is not optional. */
  modules?: string[];
  /** The path of a TypeScript file that imports firmware as firmware does. Its property names are kept. */
  program?: string;
  /** The folder that holds firmware/ and hal/. Default: Varve's own. */
  root?: string;
  /** Default "portable". */
  kernel?: Kernel;
  /** With a native kernel: keeps most pieces compressed, which saves Storage and costs some RAM and time. */
  compress?: boolean;
  /** `false` leaves on-board queries out. */
  queries?: boolean;
}

/** The kernel as ARM Thumb code; or interpreted, which packs the same but slowly; or none, and plain chunks. */
export type Kernel = "native" | "portable" | "none";

/** Builds modules that work together. Files from different builds must never be mixed. */
export async function buildModules(request: BuildRequest): Promise<StorageFile[]> {
  const manifest = readManifest(request.root ?? PACKAGE_ROOT);
  const kernel = request.kernel ?? "portable";
  // These come with the core unless the request says otherwise.
  const implied = [
    kernel === "none" ? "varve-plain" : "varve-packed",
    ...(request.queries === false ? [] : ["varve-query"]),
  ];
  for (const spec of manifest.modules.values()) if (implied.includes(spec.name)) spec.optional = false;
  const wanted = [...new Set(request.modules)].map((name): ModuleSpec => {
    const spec = manifest.modules.get(name);
    if (spec) return spec;
    throw new Failure(`There is no module ${name}. There are: ${[...manifest.modules.keys()].join(", ")}`);
  });
  if (request.program) {
    const files = [resolve(request.program)];
    wanted.push({
      name: PROGRAM,
      cold: false,
      optional: false,
      isProgram: true,
      files,
      entries: files,
    });
  }
  return cached([wanted, kernel, implied, request.compress], [...manifest.sources], async () =>
    (await import("./compile.ts")).compile(manifest, wanted, {
      isNative: kernel === "native",
      compresses: !!request.compress,
    }),
  );
}
