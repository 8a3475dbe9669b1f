import { finish } from "../build/compile.ts";
import { compress, mangle } from "../build/minify.ts";
import type { StorageFile } from "../build/storage-file.ts";

/** Makes a bundle into a Storage file. The function keeps its names out of the global scope, which the console shares. */
export function finishScript(name: string, script: string): StorageFile {
  return finish(name, mangle(compress(`(function () {\n${script}\n})();`, "global"), "global"));
}
