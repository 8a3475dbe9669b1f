import type { Command } from "commander";
import type { AppFlags } from "../../app/command.ts";
import { wholeNumber } from "../flags.ts";

export function register(program: Command): void {
  program
    .command("app")
    .description("Write or serve the field page, which collects and charts a board's data in a browser")
    .option("--out <dir>", "write the site there; its entry is index.html")
    .option("--listen <port>", "serve it on loopback; 0 takes any free port", wholeNumber)
    .option("--json", "print what was written, and where it is served, as JSON")
    .action(async (flags: AppFlags) => (await import("../../app/command.ts")).app(flags));
}
