import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Failure } from "../../cli/errors.ts";
import { fillImage, weatherColumns } from "../export/full-image.ts";
import type { Benchmark } from "../figure.ts";
import { timedPage } from "../page/timed-page.ts";

const LEAST_ROWS = 1_000_000;
const FIRST_BLOCKS = 16;

/** On the smallest chip that holds that many. Returns the number of rows. */
function fillToMillion(image: string, columns: Int32Array[]): number {
  let [blocks, rows] = [FIRST_BLOCKS, fillImage(image, columns, FIRST_BLOCKS)];
  const blockRows = fillImage(image, columns, FIRST_BLOCKS + 1) - rows;
  while (rows < LEAST_ROWS)
    rows = fillImage(image, columns, (blocks += Math.ceil((LEAST_ROWS - rows) / blockRows)));
  return rows;
}

export const run: Benchmark = async (options) => {
  const folder = mkdtempSync(join(tmpdir(), "varve-bench-"));
  try {
    const image = join(folder, "million.img");
    const logged = fillToMillion(image, await weatherColumns(options));
    const { rows, openMs, openCpuMs, openMainMs, zoomMs } = await timedPage(image);
    if (rows !== logged)
      throw new Failure(`${logged} rows were logged, but the page shows ${rows || "none"}.`);
    zoomMs.sort((a, b) => a - b);
    const times = {
      "open.elapsed": openMs,
      "open.cpu": openCpuMs,
      "open.mainThread": openMainMs,
      "zoom.median": zoomMs[zoomMs.length >> 1],
      "zoom.worst": zoomMs[zoomMs.length - 1],
    };
    return [
      { name: "rows", value: rows, unit: "rows" },
      ...Object.entries(times).map(([name, ms]) => ({ name, value: Math.round(ms), unit: "ms" })),
    ];
  } finally {
    rmSync(folder, { recursive: true });
  }
};
