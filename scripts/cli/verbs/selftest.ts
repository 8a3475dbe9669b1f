import type { Command } from "commander";
import { type PortFlags, withBoard, withPortFlags } from "../../link/connect.ts";

export function register(program: Command): void {
  withPortFlags(program.command("selftest"))
    .description("Test a board's chip and wiring, on free space")
    .requiredOption("--board <board>", "a name such as puckjs, or the path of a board file")
    .option("--json", "print the result as JSON")
    .action(async (flags: PortFlags & { board: string; json?: boolean }) => {
      const loaded = await (await import("../../board/load.ts")).loadBoard(flags.board);
      const { selftest } = await import("../../deploy/selftest.ts");
      const result = await withBoard({ ...flags, target: loaded.board.target }, (session) =>
        selftest(session, loaded, flags.json ? console.error : console.log),
      );
      if (flags.json) return console.log(JSON.stringify(result));
      const { block, pageBytes, eraseMs, programMs, readMs } = result;
      console.log(`Erase    ${eraseMs.toFixed(1)} ms for block ${block}`);
      console.log(`Program  ${programMs.toFixed(1)} ms for ${pageBytes} bytes`);
      console.log(`Read     ${readMs.toFixed(1)} ms, and the same bytes came back`);
      console.log(
        result.chip === "internal" ? "The board's Storage works." : "The chip and its wiring work.",
      );
    });
}
