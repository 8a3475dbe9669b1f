// What `varve build` prints and writes.
import { existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { BOOT_FILE, MINIMUM_FIRMWARE, storageBytes, type StorageFile } from "../build/storage-file.ts";
import { Failure } from "../cli/errors.ts";
import { withArticle } from "../cli/words.ts";
import { appFolder } from "./app-folder.ts";
import { buildBoard } from "./build.ts";
import { hasKernel } from "./features.ts";
import { installScript } from "./installer.ts";
import type { LoadedBoard } from "./load.ts";
import { secretBytes } from "./secrets.ts";
import type { Target } from "./targets.ts";
import { APP, ICON_FILE, INFO_FILE } from "./watch.ts";

export function sizeReport(files: StorageFile[], { board, target }: LoadedBoard): object {
  return {
    target: board.target,
    minimumFirmware: MINIMUM_FIRMWARE,
    bytes: storageBytes(files),
    limit: target.storageBytes,
    files: files.map((file) => ({ name: file.name, bytes: storageBytes([file]) })),
  };
}

export function sizeTable(files: StorageFile[], target: Target): string {
  const percent = (bytes: number): string => ((100 * bytes) / target.storageBytes).toFixed(1) + "%";
  const line = (name: string, bytes: number, note: string): string =>
    `${name.padEnd(28)} ${String(bytes).padStart(7)} B ${percent(bytes).padStart(6)}  ${note}`.trimEnd();
  return [
    ...files.map((file) => line(file.name, storageBytes([file]), "")),
    line(
      "total",
      storageBytes(files),
      `of ${target.storageBytes} B of Storage on ${withArticle(target.title)}`,
    ),
  ].join("\n");
}

const INSTALLER = "install.js";

function writeFiles(folder: string, files: StorageFile[]): void {
  const storage = join(folder, "storage");
  const textPath = (name: string): string =>
    join(folder, name === BOOT_FILE ? "boot.js" : `${name.replace(/\.js$/, "")}.js`);
  mkdirSync(storage, { recursive: true });
  // A module from an earlier build would not work with these.
  for (const stale of readdirSync(storage).filter((name) => /^varve-[a-z0-9-]+$/.test(name))) {
    rmSync(join(storage, stale));
    rmSync(textPath(stale), { force: true });
  }
  for (const file of files) {
    if (![ICON_FILE, INFO_FILE].includes(file.name)) writeFileSync(textPath(file.name), file.code);
    writeFileSync(join(storage, file.name), file.bytes);
  }
}

/** Returns what to tell the user. Only `varve flash` can give a board a secret, so such a board gets no installer. */
function writeInstallers(folder: string, files: StorageFile[] | undefined, loaded: LoadedBoard): string {
  const script = join(folder, INSTALLER);
  const app = join(folder, "apps", APP.id);
  if (existsSync(app))
    for (const stale of readdirSync(app))
      if (/^varve.*\.bin$|^metadata\.json$/.test(stale)) rmSync(join(app, stale));
  if (!files || secretBytes(loaded.board)) {
    rmSync(script, { force: true });
    const cause = files ? "has a lock or a key" : "fits only with the native kernel";
    return `This board ${cause}, which ${INSTALLER} could not give it. Install it with: varve flash`;
  }
  writeFileSync(script, installScript(files, loaded));
  const advice = `To install with the Web IDE or the espruino command, send ${script} to RAM. It does without the native kernel, which only varve flash can test. The other files work only from Storage.`;
  if (!loaded.target.isWatch) return advice;
  mkdirSync(app, { recursive: true });
  for (const [name, content] of appFolder(files, loaded.board)) writeFileSync(join(app, name), content);
  return `${advice}\nFor the App Loader, copy ${app} into its apps folder.`;
}

/** A kernel that has not been tried on a board could crash it at every start. Nothing if the program then does not fit. */
async function withoutKernel(files: StorageFile[], loaded: LoadedBoard): Promise<StorageFile[] | undefined> {
  if (!hasKernel(loaded.board)) return files;
  try {
    return await buildBoard({ ...loaded, board: { ...loaded.board, kernel: false } });
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
  }
}

/** Writes each file as text, and under storage/ as the bytes that the board holds. Returns how to install them. */
export async function writeBuild(folder: string, files: StorageFile[], loaded: LoadedBoard): Promise<string> {
  const installable = await withoutKernel(files, loaded);
  try {
    writeFiles(folder, files);
    return writeInstallers(folder, installable, loaded);
  } catch (error) {
    throw new Failure(
      `Cannot write to ${folder}: ${(error as Error).message}. Give --out a folder that you can write`,
    );
  }
}
