import type { Command } from "commander";
import { addNote } from "../../control/notes.ts";
import { printable } from "../../export/cells.ts";
import { type PortFlags, withBoard, withPortFlags } from "../../link/connect.ts";

export function register(program: Command): void {
  withPortFlags(program.command("note"))
    .description("Add a note to a board's log")
    .argument("<text>", "in quotes")
    .option("--stream <name>", "needed only when the board has several streams of text")
    .action(async (text: string, flags: PortFlags & { stream?: string }) => {
      const stream = await withBoard(flags, (session) => addNote(session, text, flags.stream));
      console.log(printable(`The note is in stream ${stream}.`));
    });
}
