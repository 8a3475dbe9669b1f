import { PACKAGE_ROOT, readManifest } from "../build/manifest.ts";
import { buildModules } from "../build/modules.ts";
import { storageBytes, type StorageFile } from "../build/storage-file.ts";
import { Failure } from "../cli/errors.ts";
import { withArticle } from "../cli/words.ts";
import { buildBootFile } from "./boot-file.ts";
import { hasKernel, modulesFor } from "./features.ts";
import type { LoadedBoard } from "./load.ts";
import { ramWarning } from "./ram.ts";
import { checkRoomForLog } from "./room.ts";
import { secretBytes } from "./secrets.ts";
import { sensorModules } from "./sensor-modules.ts";
import { withWatchFiles } from "./watch.ts";

const TIGHT_STORAGE_BYTES = 64 * 1024;

/** Every file that the board's Storage needs, with the boot file last. Fails if they cannot fit, and warns if RAM may not do. */
export async function buildBoard(loaded: LoadedBoard): Promise<StorageFile[]> {
  const bootFile = await buildBootFile(loaded);
  const sensors = sensorModules(loaded, bootFile.code);
  const code = [bootFile, ...sensors].map((file) => `(function () {${file.code}\n});`).join("");
  const modules = await buildModules({
    modules: modulesFor(loaded.board, code),
    kernel: hasKernel(loaded.board) ? "native" : "none",
    compress: loaded.target.storageBytes <= TIGHT_STORAGE_BYTES,
    queries: loaded.board.queries,
  });
  const own = [...modules, ...sensors, bootFile];
  const files = loaded.target.isWatch ? await withWatchFiles(own) : own;

  checkRoomForLog(loaded, files);
  const { title, storageBytes: limit } = loaded.target;
  const needed = storageBytes(files) + secretBytes(loaded.board);
  if (needed > limit) {
    const specs = readManifest(PACKAGE_ROOT).modules;
    const optional = modules.filter(({ name }) => specs.get(name)?.optional);
    const withParts = (name: string): StorageFile[] =>
      files.filter((file) => `${file.name}-`.startsWith(`${name}-`));
    const fixes = [
      ...optional.map(({ name }) => `do without ${name} (${storageBytes(withParts(name))} bytes)`),
      ...sensors.map((file) => `do without ${file.name} (${storageBytes([file])} bytes)`),
      `shorten the board file's code (${storageBytes([bootFile])} bytes)`,
    ];
    throw new Failure(
      `${loaded.path}: target is ${withArticle(title)} with ${limit} bytes of Storage, and this needs ${needed}. ` +
        `To fit, ${fixes.join(", or ")}`,
    );
  }
  const warning = ramWarning(loaded, sensors);
  if (warning) console.error(warning);
  return files;
}
