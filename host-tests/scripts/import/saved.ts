import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { TraceOptions } from "../../../scripts/import/options.ts";
import { readTrace } from "../../../scripts/import/trace.ts";

/** A trace's rows as [ISO time, ...values], with null for a missing value. */
export async function readPath(path: string, options?: TraceOptions) {
  const trace = await readTrace(path, options);
  const rows = Array.from(trace.replay(), ({ time, steps }) => [
    new Date(time).toISOString().replace(".000", ""),
    ...Array.from(steps, (count, i) =>
      Number.isNaN(count) ? null : Number((count * trace.channels[i].step).toPrecision(12)),
    ),
  ]);
  trace.close();
  const names = trace.channels.map(({ name }) => name);
  return { ...trace, rows, names, times: rows.map((row) => row[0]), said: trace.notes.join("\n") };
}

export async function readSaved(content: string | Uint8Array, options?: TraceOptions) {
  const folder = mkdtempSync(join(tmpdir(), "varve-test-"));
  try {
    writeFileSync(join(folder, "trace.csv"), content);
    return await readPath(join(folder, "trace.csv"), options);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** The line numbers that a message names, as in "line 4; also lines 7, 9 to 12". */
export function linesNamed(message: string): Set<number> {
  const spans = [...message.matchAll(/\blines? (\d+(?:(?:, | to )\d+)*)/g)].flatMap(([, list]) =>
    list.split(", "),
  );
  return new Set(
    spans.flatMap((span) => {
      const [from, to = from] = span.split(" to ").map(Number);
      return Array.from({ length: to - from + 1 }, (_, i) => from + i);
    }),
  );
}
