// The files that `varve flash` puts on a Puck.js, for a board file of the benchmark's own.
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { StreamOptions } from "../../../firmware/api.ts";
import { buildBoard } from "../../board/build.ts";
import { loadBoard } from "../../board/load.ts";
import type { StorageFile } from "../../build/storage-file.ts";

export const NAME = "log";
export const EVERY_MS = 1000;
/** Four sensors, each one native call. */
export const READ = "() => [sense(), sense(), sense(), sense()]";

interface Logger {
  stream: StreamOptions;
  /** The sampler reads the sensors at `EVERY_MS`. */
  isSampled?: boolean;
  /** The board file's `ready`, as code. */
  ready?: string;
  blockCount?: number;
}

export async function shippedFiles({ stream, isSampled, ready, blockCount }: Logger): Promise<StorageFile[]> {
  const { board } = await loadBoard("puckjs");
  const sampling = isSampled ? `, every: ${EVERY_MS}, read: ${READ}` : "";
  const folder = mkdtempSync(join(tmpdir(), "varve-bench-"));
  const path = join(folder, "board.ts");
  try {
    writeFileSync(
      path,
      `import { defineBoard } from "varve";
      export default defineBoard({
        target: "PUCKJS",
        flash: ${JSON.stringify({ ...board.flash, blockCount })},
        streams: { ${NAME}: { ${JSON.stringify(stream).slice(1, -1)}${sampling} } },
        ${ready ? `ready: ${ready}` : ""}
      });`,
    );
    return await buildBoard(await loadBoard(path));
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
