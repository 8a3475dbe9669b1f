import { type Command, InvalidArgumentError, Option } from "commander";
import iconv from "iconv-lite";
import { TIME_UNITS } from "../../import/options.ts";
import { DATE_ORDERS, readZone } from "../../import/stamps.ts";
import type { SimFlags } from "../../sim/command.ts";
import { deadline, oneOf, positiveDuration, positiveNumber, time, wholeNumber } from "../flags.ts";

function zone(text: string): string {
  if (readZone(text)) return text;
  throw new InvalidArgumentError("Give a zone such as UTC, +02:00 or Europe/Prague.");
}

function encoding(text: string): string {
  if (iconv.encodingExists(text)) return text;
  throw new InvalidArgumentError("Give an encoding such as utf-8, windows-1250 or shift_jis.");
}

export function register(program: Command): void {
  const separator = oneOf({ comma: ",", semicolon: ";", tab: "\t", bar: "|", space: " " });
  program
    .command("sim")
    .description("Run the firmware on a simulated chip, from a trace or a board's synthetic sensors")
    .requiredOption("--image <file>", "the chip's content; an existing image is appended to")
    .option("--trace <file>", "a logger's or a spreadsheet's export; - for standard input")
    .option("--board <board>", "a name such as puckjs, or the path of a board file")
    .addOption(
      new Option("--for <duration>", "how long the board's sensors run (default: 7d)")
        .argParser(positiveDuration)
        .conflicts("trace"),
    )
    .option("--start <time>", "when the sensors start, or a trace whose times have no date", time)
    .option("--chip <id>", "(default: the image's or the board's, else w25n01gv)")
    .option("--blocks <n>", "use only so many of a new chip's blocks", positiveNumber)
    .option(
      "--deadline <duration>",
      "0 confirms each row; none waits for a full page (default: the board's, else none)",
      deadline,
    )
    .option("--rules <name:edge,...>", "TEMP:0,38 keeps below 0, 0 up to 38, and 38 on apart")
    .option("--threshold <n>", "each rule drops so many readings, then keeps one", wholeNumber)
    .option("--cuts <n>", "cut the power at so many random flash operations", wholeNumber, 0)
    .option("--seed <n>", "decides all that is random", wholeNumber, 1)
    .addOption(new Option("--engine <engine>").choices(["node", "espruino"]).default("node"))
    .option("--json", "print the outcome as JSON")
    .optionsGroup("Traces:")
    .option("--stream <name>", "the stream that it goes to (default: trace)")
    .option("--time <columns>", "the time column, or those that make it up; names or numbers from 1")
    .option(
      "--channels <name[:step[:kind]],...>",
      "what to log (default: every numeric column); a kind is total or angle",
    )
    .option("--sensor <columns>", "the column that names each line's sensor, or none (default: detected)")
    .option("--ragged", "take cells from the left, even if the rows change their shape for good")
    .option("--future", "keep dates that are over ten years ahead")
    .option("--repeat <n>", "replay it so many times, each pass one step after the last", positiveNumber)
    .addOption(new Option("--date-order <order>").choices(DATE_ORDERS))
    .addOption(new Option("--time-unit <unit>", "of a time that is one number").choices(TIME_UNITS))
    .option("--zone <zone>", "of times that have none (default: UTC)", zone)
    .addOption(
      new Option("--every <duration>", "the rows' spacing, if the file has no times")
        .argParser(positiveDuration)
        .conflicts("time"),
    )
    .option("--decimal <mark>", "point or comma", oneOf({ point: ".", comma: "," }))
    .option("--separator <sign>", "comma, semicolon, tab, bar or space", separator)
    .option("--encoding <name>", "such as windows-1250", encoding)
    .option("--missing <text>", "one more spelling of a missing value", (text, all: string[] = []) => [
      ...all,
      text,
    ])
    .action(async (flags: SimFlags) => (await import("../../sim/command.ts")).sim(flags));
}
