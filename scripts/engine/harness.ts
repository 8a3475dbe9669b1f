// The Storage file that makes a Linux build stand in for a board. It runs from Storage, and keeps few variables.
import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { BOOT_FILE } from "../build/storage-file.ts";
import type { StoredFile } from "./workplace.ts";

const LINUX_PIN_COUNT = 32;
const NRF52832_VARIABLES = 2950;

const numbered = (port: string, from: number, to: number): string[] =>
  Array.from({ length: to - from + 1 }, (_, index) => port + (from + index));

/** Every pin that a supported board offers and a Linux build lacks. */
const BOARD_PINS = [...numbered("A", 0, 10), ...numbered("B", 0, 15), ...numbered("D", 33, 47)];

/** Each takes two variables. So unless there is a console and room to spare, only those that the program names are made. */
const standInPins = (
  hasConsole: boolean,
): string => `((areAll, program) => "${BOARD_PINS}".split(",").forEach((name, at) => {
  if (areAll || program.includes(name)) global[name] = Pin(at % ${LINUX_PIN_COUNT});
}))(${hasConsole} && process.memory().total > ${NRF52832_VARIABLES}, require("Storage").read("${BOOT_FILE}") || "");`;

/** Some builds drive the pins of the machine that they run on, if it has any. */
const MACHINE_PINS = "/sys/class/gpio";
const NO_MACHINE_PINS =
  "global.pinMode = global.digitalRead = Pin.prototype.mode = Pin.prototype.read = Pin.prototype.toggle = () => 0;";

/** Espruino runs .boot0 before the program, and after reset() too. */
export async function harnessFile(mode: "virtual-time" | "real-time", prelude: string): Promise<StoredFile> {
  // Not minified beyond its spaces, because a minifier relies on hoisting.
  const { outputFiles } = await build({
    entryPoints: [fileURLToPath(new URL(`inside/${mode}.ts`, import.meta.url))],
    bundle: true,
    format: "esm",
    minifyWhitespace: true,
    write: false,
  });
  const pins = standInPins(mode === "real-time") + (existsSync(MACHINE_PINS) ? NO_MACHINE_PINS : "");
  return { name: ".boot0", bytes: Buffer.from(outputFiles[0].text + pins + prelude) };
}
