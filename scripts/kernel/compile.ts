// Compiles the kernel to position-independent Thumb-2 for a Cortex-M3, with Debian's cross compiler and no library.
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Column } from "../../firmware/format/chunk.ts";
import {
  FILE_BITS,
  FIRST_PARAMETER,
  MOST_PARAMETERS,
  OFFSET_BITS,
  WORD_BYTES,
} from "../../firmware/format/piece.ts";
import { Lane, Row } from "../../firmware/kernel/blocks.ts";
import { BRIDGE_FOLDER } from "./source.ts";
import { translate } from "./translate.ts";

export const TOOLCHAIN = "arm-linux-gnueabi-";

/** The third line turns off passes that make this code longer. */
const FLAGS =
  `-mthumb -march=armv7-m -mfloat-abi=soft -munaligned-access -Oz -fpic -mpic-data-is-text-relative -fwrapv
  -fno-strict-aliasing -ffreestanding -nostdlib -fno-stack-protector -fno-unwind-tables -fno-tree-loop-distribute-patterns
  -fno-thread-jumps -fno-move-loop-invariants -fno-tree-loop-im -fno-schedule-insns2 -fno-tree-loop-optimize -fno-tree-vrp
  -Wall -Wno-parentheses -Werror -Wl,--build-id=none -Wl,--no-warn-rwx-segments -static`.split(/\s+/);

/** The gate comes first, and `start` right after it. */
const LAYOUT = `SECTIONS { .text 0 : { KEEP(*(.gate)) KEEP(*(.start)) *(.text*) *(.rodata*) } }`;

/** The places in a lane and in the table of pieces that the glue uses. */
const PLACES = {
  LANE_IS_OPEN: Lane.IsOpen,
  LANE_NEXT_TIME: Lane.NextTime,
  ROW_CHANNELS: Row.Channels,
  FIRST_VALUE: Row.Cells + Column.Channels,
  FILE_BITS,
  OFFSET_BITS,
  WORD_BYTES,
  FIRST_PARAMETER,
  MOST_PARAMETERS,
};

/** `inspect` is given the folder with the translation and the linked file, before it is removed. */
export function compileKernel(inspect?: (folder: string) => void): Buffer {
  const folder = mkdtempSync(join(tmpdir(), "varve-kernel-"));
  const run = (tool: string, ...words: string[]): Buffer =>
    execFileSync(TOOLCHAIN + tool, words, { cwd: folder });
  try {
    writeFileSync(join(folder, "translated.h"), translate());
    writeFileSync(join(folder, "layout.ld"), LAYOUT);
    const defines = Object.entries(PLACES).map(([name, place]) => `-D${name}=${place}`);
    run(
      "gcc",
      ...FLAGS,
      ...defines,
      "-I.",
      "-Tlayout.ld",
      "-estart",
      join(BRIDGE_FOLDER, "glue.c"),
      "-okernel.elf",
    );
    run("objcopy", "-Obinary", "-j.text", "kernel.elf", "kernel.bin");
    inspect?.(folder);
    return readFileSync(join(folder, "kernel.bin"));
  } finally {
    rmSync(folder, { recursive: true });
  }
}
