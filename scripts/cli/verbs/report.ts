import type { Command } from "commander";
import { momentFlag, zoneFlag } from "../../export/flags.ts";
import type { ReportFlags } from "../../report/command.ts";

export function register(program: Command): void {
  program
    .command("report")
    .description("Write one self-contained HTML page of charts for an image")
    .argument("<image>", "a dump of the chip, or an SD card's device")
    .requiredOption("--out <file>", "the page to write")
    .option("--stream <name>", "only this stream")
    .option("--from <time>", "inclusive; ISO 8601, or back from now as in -7d", momentFlag)
    .option("--to <time>", "exclusive", momentFlag)
    .option(
      "--zone <zone>",
      "of the charts and of those times, such as Europe/Berlin, +01:00 or local (default: UTC)",
      zoneFlag,
    )
    .option("--json", "print what was written as JSON")
    .action(async (image: string, flags: ReportFlags) =>
      (await import("../../report/command.ts")).report(image, flags),
    );
}
