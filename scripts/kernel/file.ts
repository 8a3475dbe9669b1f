// The kernel as a board's Storage holds it. Its bytes are checked in, so that a build needs no compiler.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { KERNEL_FILE } from "../../firmware/kernel/bridge/native.ts";
import { PACKAGE_ROOT } from "../build/manifest.ts";
import type { StorageFile } from "../build/storage-file.ts";

export const KERNEL_PATH = join(PACKAGE_ROOT, "firmware/kernel/bridge/thumb.bin");

export function kernelFile(): StorageFile {
  return { name: KERNEL_FILE, code: "// ARM Thumb code.", bytes: readFileSync(KERNEL_PATH) };
}
