// Figures and names as people read them.
const SPANS: [ms: number, name: string][] = [
  [365.25 * 86_400_000, "year"],
  [86_400_000, "day"],
  [3_600_000, "hour"],
  [60_000, "minute"],
  [1000, "second"],
];

export const counted = (count: number, noun: string): string =>
  `${count.toLocaleString("en-US")} ${noun}${count === 1 ? "" : "s"}`;

/** A board or a chip after its article, which goes by sound: "a Pico", "an ESP32", "an MDBT42Q". */
export const withArticle = (name: string): string =>
  `${/^([aeio]|m[dtx]|nrf|sd|sst|stm)/i.test(name) ? "an" : "a"} ${name}`;

/** Three significant digits. */
export const rounded = (number: number): number => Number(number.toPrecision(3));

export function spanText(ms: number): string {
  const [unitMs, name] = SPANS.find(([unitMs]) => ms >= 2 * unitMs || ms === unitMs) ?? [1, "millisecond"];
  return counted(rounded(ms / unitMs), name);
}

export function bytesText(bytes: number): string {
  const power = Math.min(4, Math.floor(Math.log2(bytes || 1) / 10));
  return `${power ? rounded(bytes / 1024 ** power) : bytes} ${["B", "KiB", "MiB", "GiB", "TiB"][power]}`;
}

/** Lines of left-aligned columns. */
export function aligned(rows: string[][]): string {
  const width = (column: number): number => Math.max(...rows.map((row) => row[column]?.length ?? 0));
  return rows
    .map((row) =>
      row
        .map((cell, i) => cell.padEnd(width(i)))
        .join("  ")
        .trimEnd(),
    )
    .join("\n");
}
