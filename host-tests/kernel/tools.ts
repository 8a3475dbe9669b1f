import { spawnSync } from "node:child_process";
import { TOOLCHAIN } from "../../scripts/kernel/compile.ts";

export const COMPILER = `${TOOLCHAIN}gcc`;
export const EMULATOR = "qemu-arm";

/** For `skipIf`. Says loudly when it is true. */
export function lacksTools(what: string, ...tools: string[]): boolean {
  const missing = tools.filter((tool) => spawnSync(tool, ["--version"]).error);
  if (!missing.length) return false;
  process.stderr.write(
    `\n*** SKIPPED, NOT PASSED: ${what}.\n*** It needs ${missing.join(" and ")}. ` +
      `On Debian 12, install gcc-arm-linux-gnueabi, libc6-dev-armel-cross and qemu-user.\n\n`,
  );
  return true;
}
