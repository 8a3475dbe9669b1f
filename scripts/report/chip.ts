// The state of an image's chip, in words that a visitor knows.
import { bytesText, counted } from "../cli/words.ts";
import type { Block } from "../image/blocks.ts";
import type { Findings } from "../image/findings.ts";
import type { ChipMap } from "./content.ts";

const USES: Record<Block["use"], [label: string, kind: ChipMap["uses"][0]["kind"]]> = {
  rows: ["readings", "rows"],
  bytes: ["notes and raw data", "rows"],
  "roll-ups": ["summaries", "roll-ups"],
  records: ["settings and records", "system"],
  journal: ["bookkeeping", "system"],
  map: ["bookkeeping", "system"],
  free: ["free", "free"],
  bad: ["unusable", "bad"],
};

export function chipMap({ blocks, damage, pagesPerBlock }: Findings, ratedErases?: number): ChipMap {
  const labelOf = ({ use, stream }: Block): string => USES[use][0] + (stream ? ` of ${stream}` : "");
  const order = Object.keys(USES);
  const sorted = blocks.toSorted((a, b) => order.indexOf(a.use) - order.indexOf(b.use));
  const kinds = new Map(sorted.map((block) => [labelOf(block), USES[block.use][1]]));
  const labels = [...kinds.keys()];
  const damaged = damage.filter(({ page }) => page >= 0).map(({ page }) => Math.floor(page / pagesPerBlock));
  return {
    uses: Array.from(kinds, ([label, kind]) => ({ label, kind })),
    blocks: blocks.map((block) => [labels.indexOf(labelOf(block)), block.wear ?? null]),
    damaged: [...new Set(damaged)],
    ratedErases,
  };
}

/** A store keeps a few blocks free to work in, so with only those left it is as full as it gets. */
export function isFull(freeBlocks: number, blocks: number): boolean {
  return freeBlocks <= Math.min(blocks / 3, 8 + blocks / 128);
}

export function chipFacts(findings: Findings): [string, string][] {
  const { medium, pageBytes, pagesPerBlock, blocks, boots, streams } = findings;
  const count = (wanted: Block["use"]): number => blocks.filter(({ use }) => use === wanted).length;
  const share = 1 - count("free") / (blocks.length - count("bad"));
  const fill = !isFull(count("free"), blocks.length)
    ? `${Math.max(1, Math.round(100 * share))}% used`
    : streams.some(({ rolledUp }) => rolledUp)
      ? "Full: the oldest readings become summaries"
      : "Full";
  const size = bytesText(blocks.length * pagesPerBlock * pageBytes);
  return [
    [medium === "sd" ? "Card" : "Chip", `${size} of ${medium.toUpperCase()}`],
    ["Space", fill],
    ["Restarts", String(Math.max(0, boots - 1))],
  ];
}

/** `pageCount` is how many pages the file reaches. Nothing if all is sound. */
export function damageOf(
  findings: Findings,
  pageCount: number,
): { fact: string; warning: string } | undefined {
  const { damage, damagedPages, records } = findings;
  const lost = damage.reduce((sum, one) => sum + (one.lost?.rows ?? 0), 0);
  if (damage.some(({ page }) => page >= pageCount)) {
    const warning =
      "The file is truncated, and the readings in its lost end are missing. Copy or dump it again.";
    return { fact: "File truncated", warning };
  }
  if (!damagedPages)
    return records?.damaged
      ? { fact: "Some records", warning: "Some settings or records are damaged." }
      : undefined;
  const cost = lost
    ? `At least ${counted(lost, "reading")} went with that`
    : "Any readings there are missing";
  return {
    fact: counted(damagedPages, "page"),
    warning: `${counted(damagedPages, "damaged page")} could not be read. ${cost}; varve check says which.`,
  };
}
