import { type Command, Option } from "commander";
import type { QueryFlags } from "../../export/command.ts";
import { conditionFlag, everyFlag, momentFlag, withStyleFlags } from "../../export/flags.ts";
import { withPortFlags } from "../../link/connect.ts";
import { wholeNumber } from "../flags.ts";

export function register(program: Command): void {
  const command = withStyleFlags(program.command("query"));
  withPortFlags(command, "ask a board: a serial device, a Bluetooth address or tcp://HOST:PORT")
    .description("Print or export rows and summaries from an image or a board")
    .argument("[image]", "a dump of the chip, or an SD card's device")
    .option("--stream <name>", "needed only when there are several, not counting notes")
    .option("--from <time>", "inclusive; ISO 8601, or back from now (-7d) or midnight (today-1d)", momentFlag)
    .option("--to <time>", "exclusive", momentFlag)
    .option("--where <condition>", "such as 'TEMP>=38' or pump=fault; repeat it for \"and\"", conditionFlag)
    .option("--channels <names>", "only these, between commas", (list, earlier: string[] = []) => [
      ...earlier,
      list,
    ])
    .option("--last <n>", "the newest so many matches", wholeNumber)
    .option("--summary", "count, minimum, maximum and mean, from rows and roll-ups together")
    .option("--every <duration>", "one summary for each such interval, or each 1w, 1mo or 1y", everyFlag)
    .option("--sum", "add each channel's sum to a summary")
    .addOption(
      new Option("--records", "print the records, in place of a stream's rows").conflicts([
        "stream",
        "from",
        "to",
        "where",
        "last",
        "summary",
        "every",
        "sum",
        "channels",
        "zone",
        "spreadsheet",
        "decimal",
      ]),
    )
    .addOption(
      new Option("--format <format>", "raw joins the rows of a stream of bytes")
        .choices(["csv", "jsonl", "influx", "parquet", "raw"])
        .default("csv"),
    )
    .addOption(new Option("--json", "print one JSON array").conflicts("format"))
    .option("--out <file>", "write there instead of to standard output")
    .option("--stats", "end standard error with the reads that it took, as JSON")
    .action(async (image: string | undefined, flags: QueryFlags) =>
      (await import("../../export/command.ts")).query(image, flags),
    );
}
