// Compiles the QEMU plugin in plugin/ for this machine, once for each process.
import { spawnSync } from "node:child_process";
import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { Failure } from "../../cli/errors.ts";

const SOURCES = fileURLToPath(new URL("plugin/", import.meta.url));
/** From this release on, QEMU refuses plugins of version 1. Before it, it refuses version 2. */
const QEMU_OF_VERSION_2 = 9;

let compiled: string | undefined;

function outputOf(command: string, args: string[]): string {
  const { error, status, stdout, stderr } = spawnSync(command, args, { encoding: "utf8" });
  if (error)
    throw new Failure(`Counting instructions needs ${command}. On Debian, install gcc and qemu-user`);
  if (status) throw new Failure(`${command} failed: ${stderr}`);
  return stdout;
}

export function pluginPath(): string {
  if (compiled) return compiled;
  const qemu = Number(/version (\d+)/.exec(outputOf("qemu-arm", ["--version"]))?.[1]);
  const folder = mkdtempSync(join(tmpdir(), "varve-meter-"));
  process.once("exit", () => rmSync(folder, { recursive: true, force: true }));
  const path = join(folder, "meter.so");
  outputOf("cc", [
    ...["-O2", "-shared", "-fPIC", "-Wl,-Bsymbolic", `-DPLUGIN_VERSION=${qemu < QEMU_OF_VERSION_2 ? 1 : 2}`],
    ...readdirSync(SOURCES).flatMap((name) => (name.endsWith(".c") ? [join(SOURCES, name)] : [])),
    ...["-o", path],
  ]);
  return (compiled = path);
}
