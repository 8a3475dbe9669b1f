import { type Command, InvalidArgumentError, Option } from "commander";
import type { BaseFlags } from "../../net/serve.ts";
import type { SimFlags } from "../../net/sim/simulate.ts";
import { UsageError } from "../errors.ts";
import { positiveDuration, positiveNumber, wholeNumber } from "../flags.ts";

const MOST_NODES = 1000;

function upTo(most: number, parse: (text: string) => number): (text: string) => number {
  return (text) => {
    if (parse(text) > most) throw new InvalidArgumentError(`Give no more than ${most}.`);
    return parse(text);
  };
}

function decimal(text: string): number {
  if (!/^(\d+\.?\d*|\.\d+)$/.test(text))
    throw new InvalidArgumentError("Give a number, 0 or more, such as 2.5.");
  return Number(text);
}

const percent = upTo(100, (text) => decimal(text.replace(/%$/, "")));

function withThresholds(command: Command): Command {
  return command
    .option("--data-threshold <percent>", "send a reading that has moved by more (default: 1)", percent)
    .option(
      "--histogram-threshold <percent>",
      "send a summary whose mean has moved by more (default: 20)",
      percent,
    )
    .option("--floor <value>", "never send a change of this size or less (default: 0)", upTo(2e6, decimal));
}

export function register(program: Command): void {
  const net = program
    .command("net")
    .description("Run a network's base station, make its key, or simulate a network");

  net
    .command("key")
    .description("Make the key of a new network")
    .argument("[file]", "the file to write", "network.key")
    .action(async (file: string) => {
      if (!(await import("../../net/key.ts")).writeNewKey(file))
        throw new UsageError(
          `${file} exists already, and nodes may be using it. Give another name, or remove it`,
        );
      console.log(
        `Wrote ${file}. Keep it secret. Flash every node with it, and give it to varve net base --key`,
      );
    });

  const base = net
    .command("base")
    .description("Run the base station, and answer the requests on standard input as lines of JSON")
    .requiredOption("--port <port>", "the radio module's serial device, or tcp://HOST:PORT")
    .option("--baud <rate>", "of the radio modules", positiveNumber, 9600)
    .option("--network <number>", "as given to each node's radio", upTo(65535, wholeNumber), 0)
    .option("--key <file>", "the network's key, as the nodes were flashed with")
    .option("--history <dir>", "keep assignments and readings here, so that the past outlasts a restart");
  withThresholds(base).action(async (flags: BaseFlags) => {
    const stop = new AbortController();
    for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => stop.abort());
    const { serveBase } = await import("../../net/serve.ts");
    const warn = (line: string): void => console.error(`varve: ${line}`);
    const terminal = { input: process.stdin, print: console.log, warn, signal: stop.signal };
    await serveBase(flags, terminal).finally(() => process.stdin.destroy());
  });

  const nodes = new Option("--nodes <n>", "on a synthetic field").argParser(upTo(MOST_NODES, positiveNumber));
  const sim = net
    .command("sim")
    .description("Simulate a network, and draw its field and repositories in an HTML page")
    .option("--out <file>", "the page", "network.html")
    .addOption(nodes.default(100).conflicts("data"))
    .option("--data <dir>", "use the real motes of intel-lab/ in this folder")
    .addOption(new Option("--duration <duration>").argParser(positiveDuration).default(2_400_000, "40m"))
    .addOption(new Option("--query-every <duration>").argParser(positiveDuration).default(15_000, "15s"))
    .option("--loss <percent>", "of frames", percent, 0)
    .option("--reboot-every <duration>", "so often, a node loses power for a few seconds", positiveDuration)
    .option("--keyed", "give the network a key")
    .option("--seed <n>", "decides all that is random", wholeNumber, 1)
    .option("--json", "print the figures as JSON");
  withThresholds(sim).action(async (flags: SimFlags & { json?: boolean }) => {
    const { describe, simulate } = await import("../../net/sim/simulate.ts");
    const report = await simulate(flags);
    console.log(flags.json ? JSON.stringify(report) : describe(report));
  });
}
