import type { Command } from "commander";
import { withStyleFlags } from "../../export/flags.ts";
import { withPortFlags } from "../../link/connect.ts";
import type { CommandFlags } from "../../pull/command.ts";
import { positiveDuration } from "../flags.ts";

export function register(program: Command): void {
  const command = withPortFlags(program.command("pull"));
  const port = command.options.find(({ long }) => long === "--port")!;
  port.argParser((name: string, earlier: string[] = []) => [...earlier, name]);
  port.description += ". Repeat it for several boards";
  command
    .description("Bring what is new on a board, or on many, while they go on logging")
    .option("--fleet <file>", "a board on each line: its port, and perhaps a name")
    .option("--out <file>", "append CSV, to a file for each stream; with several boards, a folder")
    .option("--image <file>", "keep a local image up to date; with several boards, a folder")
    .option("--to <url>", "write to InfluxDB or VictoriaMetrics")
    .option("--stream <name>", "only this stream")
    .option("--name <board>", "the database's board tag (default: the board's serial number)")
    .option("--set-clock", "correct the board's clock if it is out")
    .option("--follow", "keep pulling, through outages of the link and the database")
    .option("--every <duration>", "the pause between pulls (default: 5s)", positiveDuration)
    .option("--json", "print the counts as JSON");
  withStyleFlags(command).action(async (flags: CommandFlags) =>
    (await import("../../pull/command.ts")).pullCommand(flags),
  );
}
