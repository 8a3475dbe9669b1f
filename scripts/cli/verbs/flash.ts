import type { Command } from "commander";
import { type PortFlags, withBoard, withPortFlags } from "../../link/connect.ts";
import { UsageError } from "../errors.ts";
import { positiveNumber } from "../flags.ts";

/** Espruino writes Storage a word at a time, and copies a chunk to its stack to do so. */
const CHUNK_BYTES = { multiple: 8, most: 2048 };

interface Flags extends PortFlags {
  board?: string;
  chunk?: number;
  json?: boolean;
}

export function register(program: Command): void {
  withPortFlags(program.command("flash"))
    .description("Install a board file's program on a board, and check that it logs")
    .option("--board <board>", "a name such as puckjs, or the path of a board file")
    .option("--chunk <bytes>", "how much to send before each acknowledgement (default: 384)", positiveNumber)
    .option("--json", "print what was written as JSON")
    .action(async (flags: Flags) => {
      if (!flags.port) return withBoard(flags, async () => {});
      if (!flags.board)
        throw new UsageError("Give --board a name such as puckjs, or the path of a board file");
      if (flags.chunk && (flags.chunk % CHUNK_BYTES.multiple || flags.chunk > CHUNK_BYTES.most))
        throw new UsageError(`Give --chunk a multiple of ${CHUNK_BYTES.multiple}, up to ${CHUNK_BYTES.most}`);
      const loaded = await (await import("../../board/load.ts")).loadBoard(flags.board);
      const files = await (await import("../../board/build.ts")).buildBoard(loaded);
      files.unshift(...(await (await import("../../board/secrets.ts")).secretFiles(loaded)));
      const lock = await (await import("../../deploy/lock.ts")).lockSecrets(loaded.board);
      const { flashBoard } = await import("../../deploy/flash.ts");
      const flashed = await withBoard({ ...flags, target: loaded.board.target }, (session) =>
        flashBoard(session, loaded, files, { chunkBytes: flags.chunk, lock, say: console.error }),
      );
      const { written, kept, bytes } = flashed;
      const summary = `Wrote ${written.length} files (${bytes} B) and kept ${kept.length}. The clock is set and the board is logging.`;
      console.log(flags.json ? JSON.stringify(flashed) : summary);
    });
}
