import { Argument, type Command } from "commander";
import type { Benchmark, BenchOptions } from "../../bench/figure.ts";
import { wholeNumber } from "../flags.ts";
import { plugIns } from "../plug-ins.ts";

const BENCHMARKS = plugIns<{ run: Benchmark }>(new URL("../../bench/runs/", import.meta.url));

export function register(program: Command): void {
  program
    .command("bench")
    .description("run a benchmark and print its figures")
    .addArgument(new Argument("<name>").choices(Object.keys(BENCHMARKS)))
    .option("--data <dir>", "folder of real traces, with weather/, accel/ and intel-lab/")
    .option("--seed <n>", "decides all that is random", wholeNumber, 1)
    .option(
      "--only <groups>",
      "of interpreter and storage: some groups of figures, such as append,memory",
      (list) => list.split(","),
    )
    .option("--quick", "of interpreter: fill a chip of 32 blocks in place of 1,024")
    .option("--profile", "of interpreter, request-cost and storage: say where the instructions go")
    .option("--json", "print the figures as JSON")
    .action(async (name: string, flags: BenchOptions & { json?: boolean }) => {
      const figures = await (await BENCHMARKS[name]()).run(flags);
      if (flags.json) return console.log(JSON.stringify(figures));
      const width = Math.max(...figures.map((figure) => figure.name.length));
      for (const figure of figures) {
        console.log(`${figure.name.padEnd(width)}  ${Number(figure.value.toFixed(3))} ${figure.unit}`);
      }
    });
}
