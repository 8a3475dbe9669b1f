// Which of the firmware's modules a board file calls for.
import { NAND_PARTS } from "../../hal/nand-parts.ts";
import { CORE, PACKAGE_ROOT, readManifest } from "../build/manifest.ts";
import { UsageError } from "../cli/errors.ts";
import { controlFeatures } from "./control.ts";
import type { Board, BoardStream } from "./define.ts";
import { checkKeyed } from "./network-key.ts";
import { isPlainRead } from "./plain-read.ts";
import { isOwnModule, requiredBy } from "./sensor-modules.ts";
import { isWatchModule } from "./watch.ts";

const hasTraits = ({ text, dated, channels = {} }: BoardStream): unknown =>
  text || dated || Object.values(channels).some((channel) => channel.kind || channel.labels);

/** The native kernel is ARM Thumb code, which an ESP32 cannot run. */
export const hasKernel = ({ target, kernel }: Board): boolean => kernel !== false && target !== "ESP32";

export function driverOf(chip: string): string {
  if (chip === "internal") return "varve-internal";
  return Object.hasOwn(NAND_PARTS, chip) ? "varve-nand" : chip === "sd" ? "varve-sd" : "varve-nor";
}

/**
 * A feature `x` is the optional module `varve-x` and every `varve-x-...`. `code` is all of the user's that will run
 * on the board: a module that it requires by name is shipped too.
 */
export function modulesFor(board: Board, code: string): string[] {
  const streams = Object.values(board.streams);
  const control = controlFeatures(board);
  const features = {
    ...control,
    link: board.link !== false,
    records: board.records || control.settings,
    wear: board.wear,
    net: board.net,
    tasks: board.tasks,
    batch: /\bappendBatch\b/.test(code),
    setup: board.setup,
    answers: streams.some(({ read }) => read && !isPlainRead(read)),
    align: streams.some((stream) => stream.align),
    bytes: streams.some((stream) => stream.bytes || stream.text),
    traits: streams.some(hasTraits),
    keep: streams.some((stream) => stream.keep !== undefined || stream.keepRollUps !== undefined),
    late: streams.some((stream) => stream.dropLate),
    stop: streams.some((stream) => stream.whenFull === "stop"),
    rules: streams.some((stream) => stream.rules),
  };
  const modules = [...readManifest(PACKAGE_ROOT).modules.values()];
  const known = modules.filter((spec) => spec.entries.length).map(({ name }) => name);
  const required = requiredBy(code).filter((name) => isOwnModule(name) && !isWatchModule(name));
  const unknown = required.find((name) => !known.includes(name));
  if (unknown)
    throw new UsageError(
      `require("${unknown}") names no module of Varve's. Choose from: ${known.join(", ")}`,
    );

  checkKeyed(board, required);

  const prefixes = [
    ...Object.entries(features).flatMap(([name, isOn]) => (isOn ? [`${CORE}-${name}`] : [])),
    ...required.filter((name) => name !== CORE),
  ];
  const chosen = modules
    .filter(
      ({ name, optional }) => optional && prefixes.some((prefix) => `${name}-`.startsWith(`${prefix}-`)),
    )
    .map(({ name }) => name);
  return [...new Set([CORE, driverOf(board.flash.chip), "varve-boot", ...chosen, ...required])];
}
