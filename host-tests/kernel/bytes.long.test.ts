import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { GATE_BYTES } from "../../firmware/kernel/bridge/native.ts";
import { compileKernel, TOOLCHAIN } from "../../scripts/kernel/compile.ts";
import { KERNEL_PATH } from "../../scripts/kernel/file.ts";
import { COMPILER, lacksTools } from "./tools.ts";

test.skipIf(lacksTools("the kernel's bytes against its source", COMPILER))(
  "the checked-in bytes are what the source compiles to, and `start` follows the gate",
  () => {
    let symbols = "";
    const bytes = compileKernel((folder) => {
      symbols = execFileSync(`${TOOLCHAIN}nm`, ["kernel.elf"], { cwd: folder, encoding: "utf8" });
    });
    const advice = "thumb.bin is stale: run `npm run kernel`, with Debian 12's gcc 12.2";
    expect(bytes.equals(readFileSync(KERNEL_PATH)), advice).toBe(true);
    expect(parseInt(/^(\w+) T start$/m.exec(symbols)![1], 16)).toBe(GATE_BYTES);
    // Only code and constants reach the board, so the kernel can have no variables of its own.
    expect(symbols.split("\n").filter((line) => / [bdu] (?!_GLOBAL_OFFSET_TABLE_)/i.test(line))).toEqual([]);
  },
);
