// What `varve status` prints.
import { spanText } from "../cli/words.ts";
import { printable } from "../export/cells.ts";
import { badValuesText } from "../health/counts.ts";
import type { BoardStatus, StreamHealth } from "./status.ts";

const INDENT = " ".repeat("Stream  ".length);

function clockText({ time, isSet, aheadMs }: BoardStatus["clock"]): string {
  const seconds = Math.round(Math.abs(aheadMs) / 1000);
  if (!isSet) return `${time}, not set. varve pull sets it`;
  return `${time}, ${seconds ? `${seconds} s ${aheadMs > 0 ? "ahead of" : "behind"}` : "in step with"} this computer`;
}

function streamLines(name: string, stream: StreamHealth): string[] {
  const { seq, dropped, late, skipped, failedReads, latest, latestTime, confirmedAgeMs, error } = stream;
  const values = Object.entries(latest ?? {}).map(([channel, value]) => `${channel} ${value}`);
  const details = [
    `${skipped} skipped, ${failedReads} failed reads, bad values: ${badValuesText(stream.badValues) || "none"}`,
    latest && `latest ${latestTime}${values.length ? ": " : ""}${values.join(", ")}`,
    confirmedAgeMs !== null && `its last confirmed row is ${spanText(confirmedAgeMs)} old`,
    error && `latest error: ${error}`,
  ];
  return [
    `Stream  ${name}: next row ${seq}, ${dropped} dropped, ${late} late`,
    ...details.flatMap((line) => (line ? [INDENT + line] : [])),
  ];
}

export function statusText(status: BoardStatus): string {
  const { blocks, freeBlocks, badBlocks, memory, restarts } = status;
  return [
    `Store   ${status.id}, boot ${status.boots}`,
    `Fill    ${(100 * status.fill).toFixed(1)}%: ${freeBlocks} of ${blocks} blocks free, ${badBlocks} bad`,
    `Wear    at most ${status.wear} erases; since boot, ${status.corrected} corrected reads and ${status.damaged} damaged pages`,
    `Clock   ${clockText(status.clock)}`,
    ...(memory ? [`Memory  ${memory.free} of ${memory.total} variables free`] : []),
    ...Object.entries(status.streams).flatMap(([name, stream]) => streamLines(name, stream)),
    `Health  ${status.healthy ? "good" : "NOT GOOD"}${restarts ? `; restarts by itself: ${restarts}` : ""}`,
    ...status.problems.map((problem) => `Problem ${problem}`),
  ]
    .map(printable)
    .join("\n");
}
