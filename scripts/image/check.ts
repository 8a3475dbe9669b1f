// `varve check`.
import { aligned, bytesText, counted, rounded } from "../cli/words.ts";
import { printable, timeText } from "../export/cells.ts";
import { badValuesText } from "../health/counts.ts";
import type { Block } from "./blocks.ts";
import { examine, type Findings, type StreamFindings } from "./findings.ts";
import { withImage } from "./store-reader.ts";
import type { Damage } from "./verify.ts";

const DAMAGE_SHOWN = 20;

interface Verdict extends Omit<Findings, "blocks"> {
  ok: boolean;
  /** Damaged pages lie past the end of the file. */
  truncated: boolean;
  blocks: number;
  blocksByUse: Partial<Record<Block["use"], number>>;
  badBlocks: number[];
  /** Of the blocks that record an erase count. */
  wear: { min: number; mean: number; max: number };
}

function judge({ blocks, ...findings }: Findings, pageCount: number): Verdict {
  const wears = blocks.flatMap(({ wear }) => wear ?? []);
  const blocksByUse: Verdict["blocksByUse"] = {};
  for (const { use } of blocks) blocksByUse[use] = (blocksByUse[use] ?? 0) + 1;
  const mean = rounded(wears.reduce((sum, wear) => sum + wear, 0) / wears.length);
  return {
    ok: !findings.damagedPages && !findings.records?.damaged,
    ...findings,
    truncated: findings.damage.some(({ page }) => page >= pageCount),
    blocks: blocks.length,
    blocksByUse,
    badBlocks: blocks.flatMap(({ use }, block) => (use === "bad" ? [block] : [])),
    wear: { min: Math.min(...wears), mean, max: Math.max(...wears) },
  };
}

function streamLines({
  name,
  channels,
  rows,
  rolledUp,
  doubtful,
  bytes,
  from,
  to,
  dropped,
  late,
  skipped,
  failedReads,
  badValues,
}: StreamFindings): string[][] {
  const steps = channels.map(
    ({ name, unit, step, formerUnits }) =>
      `${name} (${step}${unit ? " " + unit : ""}${formerUnits ? "; earlier " + formerUnits.join(", ") : ""})`,
  );
  const older = rolledUp ? `, and ${rolledUp.toLocaleString("en-US")} older ones in roll-ups` : "";
  return [
    [],
    ["Stream", name],
    bytes === undefined ? ["Channels", steps.join(", ")] : ["Raw bytes", bytesText(bytes)],
    ["Rows", rows.toLocaleString("en-US") + older],
    ...(from ? [["Times", `${from} to ${to}`]] : []),
    ...(doubtful ? [["Doubtful", `${counted(doubtful, "row")} from a clock that was never set`]] : []),
    ["Overload", `${dropped} dropped, ${late} late`],
    ...(skipped || failedReads
      ? [["Sampling", `${skipped} skipped, ${counted(failedReads, "failed read")}`]]
      : []),
    ...(Object.keys(badValues).length ? [["Bad values", badValuesText(badValues)]] : []),
  ];
}

function recordLines({ records }: Verdict): string[][] {
  if (!records) return [];
  const { count, usedBytes = 0, capacityBytes, damaged } = records;
  const room = capacityBytes ? `, in ${bytesText(usedBytes)} of ${bytesText(capacityBytes)}` : "";
  return [[], ["Records", `${count}${room}${damaged ? "; others are damaged" : ""}`]];
}

function damageText({ page, use, stream, lost }: Damage): string {
  const cost = lost
    ? `: ${counted(lost.rows, "row")} lost, ${timeText(lost.fromMs)} to ${timeText(lost.toMs)}`
    : "";
  return `page ${page}, among the ${use}${stream ? ` of ${stream}` : ""}${cost}`;
}

function describe(verdict: Verdict): string {
  const { medium, blocks, pageBytes, pagesPerBlock, blocksByUse, badBlocks, wear, damage, damagedPages } =
    verdict;
  const uses = Object.entries(blocksByUse).sort((a, b) => b[1] - a[1]);
  const lines = [
    [
      "Medium",
      `${medium.toUpperCase()}, ${counted(blocks, "block")} of ${bytesText(pageBytes * pagesPerBlock)}`,
    ],
    ["Blocks", uses.map(([use, count]) => `${count} ${use}`).join(", ")],
    ["Bad blocks", badBlocks.join(", ") || "none"],
    ["Wear", `erase counts from ${wear.min} to ${wear.max}, mean ${wear.mean}`],
    ["Boots", String(verdict.boots)],
    ...verdict.streams.flatMap(streamLines),
    ...recordLines(verdict),
    [],
    ["Damage", damagedPages ? counted(damagedPages, "page") : verdict.ok ? "none" : "among the records"],
    ...damage.slice(0, DAMAGE_SHOWN).map((one) => ["", damageText(one)]),
  ];
  if (damage.length > DAMAGE_SHOWN) lines.push(["", "and more; --json lists them all"]);
  if (damagedPages > damage.length) lines.push(["", `${damagedPages - damage.length} in the journal`]);
  return aligned(lines.map((cells) => cells.map(printable)));
}

export async function check(path: string, flags: { json?: boolean }): Promise<void> {
  const verdict = await withImage(path, async (reader, image) =>
    judge(await examine(reader), image.pageCount),
  );
  console.log(flags.json ? JSON.stringify(verdict) : describe(verdict));
  // The image is sound all the same, so these leave the exit status alone.
  if (!flags.json) for (const problem of verdict.problems) console.error(`varve: ${printable(problem)}`);
  if (verdict.ok) return;
  const remedy = verdict.truncated
    ? "The file is truncated: copy or dump it again"
    : "varve query still exports everything else";
  const damage = verdict.damagedPages ? counted(verdict.damagedPages, "damaged page") : "damaged records";
  console.error(`varve: ${path} has ${damage}. ${remedy}.`);
  process.exitCode = 1;
}
