import type { Command } from "commander";
import { statusText } from "../../deploy/status-text.ts";
import { acknowledgeTrouble, boardStatus } from "../../deploy/status.ts";
import { printable } from "../../export/cells.ts";
import { type PortFlags, withBoard, withPortFlags } from "../../link/connect.ts";

interface Flags extends PortFlags {
  check?: boolean;
  acknowledge?: boolean;
  json?: boolean;
}

export function register(program: Command): void {
  withPortFlags(program.command("status"))
    .description("Show a board's health, latest values, fill, wear and clock")
    .option("--check", "exit 1 unless it is healthy")
    .option("--acknowledge", "take the trouble counted so far as seen, so that only new trouble is a problem")
    .option("--json", "print them as JSON")
    .action(async (flags: Flags) => {
      const status = await withBoard(flags, async (session) => {
        for (const problem of flags.acknowledge ? await acknowledgeTrouble(session) : [])
          console.error(`varve: acknowledged: ${printable(problem)}`);
        return boardStatus(session);
      });
      console.log(flags.json ? JSON.stringify(status) : statusText(status));
      if (flags.check && !status.healthy) process.exitCode = 1;
    });
}
