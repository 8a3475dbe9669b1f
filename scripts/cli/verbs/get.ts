import type { Command } from "commander";
import { getSettings, settingNamed } from "../../control/settings.ts";
import { printable } from "../../export/cells.ts";
import { type PortFlags, withBoard, withPortFlags } from "../../link/connect.ts";

export function register(program: Command): void {
  withPortFlags(program.command("get"))
    .description("Show a board's settings")
    .argument("[name]", "print only this one's value")
    .option("--json", "print an object by name")
    .action(async (name: string | undefined, flags: PortFlags & { json?: boolean }) => {
      const all = await withBoard(flags, getSettings);
      const settings = name === undefined ? all : { [name]: settingNamed(all, name) };
      if (flags.json) return console.log(JSON.stringify(settings));
      if (!Object.keys(settings).length) console.error("The board has no settings.");
      for (const [each, value] of Object.entries(settings))
        console.log(printable(name === undefined ? `${each} = ${value}` : String(value)));
    });
}
