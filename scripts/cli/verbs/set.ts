import type { Command } from "commander";
import { setSetting } from "../../control/settings.ts";
import { printable } from "../../export/cells.ts";
import { type PortFlags, withBoard, withPortFlags } from "../../link/connect.ts";
import { UsageError } from "../errors.ts";

interface Flags extends PortFlags {
  default?: boolean;
  json?: boolean;
}

export function register(program: Command): void {
  withPortFlags(program.command("set"))
    .description("Change one of a board's settings, for good")
    .argument("<name>", "as varve get lists it")
    .argument("[value]", "a number, true or false, a period or text, as the setting's default is")
    .option("--default", "go back to the board file's value")
    .option("--json", "print the new value in an object by name")
    .action(async (name: string, text: string | undefined, flags: Flags) => {
      if ((text === undefined) === !flags.default) throw new UsageError("Give either a value or --default");
      const value = await withBoard(flags, (session) => setSetting(session, name, text));
      console.log(flags.json ? JSON.stringify({ [name]: value }) : printable(`${name} = ${value}`));
    });
}
