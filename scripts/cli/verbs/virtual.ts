import { type Command, Option } from "commander";
import type { VirtualOptions } from "../../virtual/virtual.ts";
import { UsageError } from "../errors.ts";
import { wholeNumber } from "../flags.ts";

const LAST_PORT = 65_535;

export function register(program: Command): void {
  program
    .command("virtual")
    .description("Serve a simulated board's console on loopback, until interrupted")
    .requiredOption("--image <file>", "its chip; created if absent, and kept up to date")
    .requiredOption("--listen <port>", "the port on 127.0.0.1, or 0 for any", wholeNumber)
    .addOption(
      new Option(
        "--engine <engine>",
        "espruino is the real interpreter, with empty Storage; bangle is the watch's emulator",
      )
        .choices(["node", "espruino", "bangle"])
        .default("node"),
    )
    .option("--board <board>", "take the chip from this board file, and in Node log its synthetic sensors")
    .option("--chip <id>", "default: the image's or the board's, else w25n01gv")
    .action(async (flags: Omit<VirtualOptions, "board"> & { board?: string }) => {
      if (flags.listen > LAST_PORT) throw new UsageError(`Give --listen a port up to ${LAST_PORT}`);
      const board = flags.board ?? (flags.engine === "bangle" ? "banglejs2" : undefined);
      const loaded = board ? await (await import("../../board/load.ts")).loadBoard(board) : undefined;
      const { startVirtual } = await import("../../virtual/virtual.ts");
      const virtual = await startVirtual({ ...flags, board: loaded?.board });
      // A failure to stop comes out of `ended` too.
      for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => virtual.stop().catch(() => {}));
      console.log(`Listening on ${virtual.address}`);
      await virtual.ended;
    });
}
