// Keeps finished builds beside the dependencies, because loading the compiler alone takes a second.
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { KERNEL_PATH } from "../kernel/file.ts";
import { PACKAGE_ROOT } from "./manifest.ts";
import type { StorageFile } from "./storage-file.ts";

const FOLDER = join(PACKAGE_ROOT, "node_modules/.cache/varve");
const BUILDER = join(PACKAGE_ROOT, "scripts/build");

interface Entry {
  inputs: string[];
  digest: string;
  files: (Omit<StorageFile, "bytes"> & { bytes: string })[];
}

const hash = (value: unknown): string => createHash("sha256").update(JSON.stringify(value)).digest("hex");

function digestOf(inputs: string[]): string {
  const tools = [
    ...readdirSync(BUILDER).map((file) => join(BUILDER, file)),
    join(PACKAGE_ROOT, "package-lock.json"),
    KERNEL_PATH,
  ];
  return hash([...tools, ...inputs].map((path) => existsSync(path) && readFileSync(path, "latin1")));
}

/** Calls `build`, unless it last ran for the same `request` and `state`, and none of its inputs has changed since. */
export async function cached(
  request: unknown,
  state: unknown,
  build: () => Promise<{ files: StorageFile[]; inputs: string[] }>,
): Promise<StorageFile[]> {
  const path = join(FOLDER, hash(request) + ".json");
  try {
    const entry = JSON.parse(readFileSync(path, "utf8")) as Entry;
    if (entry.digest === hash([state, digestOf(entry.inputs)])) {
      return entry.files.map((file) => ({ ...file, bytes: Buffer.from(file.bytes, "base64") }));
    }
  } catch {
    // A missing or damaged entry is built again.
  }
  const { files, inputs } = await build();
  const stored = files.map((file) => ({ ...file, bytes: file.bytes.toString("base64") }));
  try {
    mkdirSync(FOLDER, { recursive: true });
    const entry: Entry = { inputs, digest: hash([state, digestOf(inputs)]), files: stored };
    writeFileSync(`${path}.${process.pid}`, JSON.stringify(entry));
    renameSync(`${path}.${process.pid}`, path);
  } catch {
    // An installation may be read-only, and works without a cache.
  }
  return files;
}
