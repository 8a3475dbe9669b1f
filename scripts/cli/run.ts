import { Command, CommanderError } from "commander";
import { readFileSync } from "node:fs";
import { printable } from "../export/cells.ts";
import { UsageError } from "./errors.ts";
import { plugIns } from "./plug-ins.ts";

/** Each file in verbs/ adds its command to the program. Only the one asked for is loaded, to start quickly. */
const VERBS = plugIns<{ register(program: Command): void }>(new URL("verbs/", import.meta.url));
const PACKAGE = new URL("../../package.json", import.meta.url);

/** Runs one call of the command, and sets `process.exitCode` if it fails. */
export async function runCommand(args: string[]): Promise<void> {
  const program = new Command("varve")
    .description("A data logger for Espruino boards with SPI NAND, NOR, SD or their own flash")
    .version((JSON.parse(readFileSync(PACKAGE, "utf8")) as { version: string }).version, "--version")
    .exitOverride();
  try {
    const verbs = Object.hasOwn(VERBS, args[0]) ? [VERBS[args[0]]] : Object.values(VERBS);
    for (const load of verbs) (await load()).register(program);
    await program.parseAsync(args, { from: "user" });
  } catch (error) {
    if (error instanceof CommanderError) return void (process.exitCode = error.exitCode === 0 ? 0 : 2);
    const lines = (error instanceof Error ? error.message : String(error)).split(/\r?\n/);
    console.error(process.env.VARVE_DEBUG ? error : `varve: ${lines.map(printable).join("\n")}`);
    process.exitCode = error instanceof UsageError ? 2 : 1;
  }
}
