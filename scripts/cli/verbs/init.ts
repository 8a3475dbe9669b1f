import type { Command } from "commander";
import { boardNames } from "../../board/load.ts";
import { writeStarter } from "../../board/starter.ts";

export function register(program: Command): void {
  program
    .command("init")
    .description("Write a starter board file")
    .argument("[file]", "the file to write", "board.ts")
    .option("--board <name>", `the board to start from: ${boardNames().join(", ")}`, "puckjs")
    .action(async (file: string, options: { board: string }) => {
      writeStarter(options.board, file);
      await (await import("../../board/network-key.ts")).supplyKey(file, console.log);
      console.log(`Wrote ${file}. Wire the chip if it has a table for that, name your sensors, then:`);
      console.log(`  varve build --board ${file}`);
      console.log(`  varve flash --board ${file} --port PORT`);
    });
}
