// Says where a tally's instructions and variables went, for whoever tunes the firmware.
import { HEADER_BYTES, storageBytes } from "../../build/storage-file.ts";
import type { StoredFile } from "../../engine/workplace.ts";
import { KINDS, type Tally } from "./tally.ts";

const LINES = 14;
/** Code that ran is quoted in stretches, which end where this many bytes did not run, or at the longest. */
const GAP_BYTES = 4;
const LONGEST_STRETCH_BYTES = 140;

/** Espruino's tokens from 0x8a on. */
const TOKENS = `== === != !== <= << <<= >= >> >>> >>= >>>= += -= ++ -- *= /= %= &= && |= || ^= =>
  if else do while for break continue function return var let const this throw try catch finally true false null
  undefined new in instanceof switch case default delete typeof void`.split(/\s+/);
const FIRST_TOKEN = 0x8a;

function readable(bytes: Buffer): string {
  return bytes.toString("latin1").replace(/[^ -~]/g, (sign) => {
    const token = TOKENS[sign.charCodeAt(0) - FIRST_TOKEN] ?? "?";
    return /\w/.test(token) ? ` ${token} ` : token;
  });
}

function stretchesOf({ bySource }: Tally, files: StoredFile[]): [string, number][] {
  const stretches: [string, number][] = [];
  for (const [source, spent] of bySource)
    if (typeof source === "string")
      stretches.push([`RAM  ${readable(Buffer.from(source, "latin1"))}`, spent]);
  files.forEach(({ name, bytes }, index) => {
    const start = storageBytes(files.slice(0, index)) + HEADER_BYTES;
    for (let from = 0; from < bytes.length; from++) {
      let [spent, last] = [0, from];
      if (!bySource.has(start + from)) continue;
      for (
        let at = from;
        at < bytes.length && at - last <= GAP_BYTES && at - from < LONGEST_STRETCH_BYTES;
        at++
      ) {
        if (bySource.has(start + at)) last = at;
        spent += bySource.get(start + at) ?? 0;
      }
      stretches.push([`${name}+${from}  ${readable(bytes.subarray(from, last + 1))}`, spent]);
      from = last;
    }
  });
  return stretches;
}

/** Costs are divided by `count`, which is a number of rows, say. */
export function profileOf(title: string, tally: Tally, files: StoredFile[], count = 1): string {
  const lines = Number(process.env.VARVE_PROFILE_LINES) || LINES;
  const dearest = (costs: Iterable<[string, number]>): string[] =>
    [...costs]
      .sort((a, b) => b[1] - a[1])
      .slice(0, lines)
      .map(([what, spent]) => {
        const share = ((100 * spent) / tally.instructions).toFixed(1);
        return `${Math.round(spent / count)}`.padStart(12) + `${share}%`.padStart(7) + `  ${what}`;
      });
  const kinds = tally.peakKinds.map((variables, kind) => `${KINDS[kind]} ${variables}`);
  return [
    `${title}: ${Math.round(tally.instructions / count)} instructions in ${+(tally.turns / count).toFixed(3)} turns. ` +
      `Longest turn ${tally.longestTurn}, stack ${tally.stackBytes} B`,
    ...(kinds.length
      ? [`  Peak ${tally.peakVariables} variables. With the harness's: ${kinds.join(", ")}`]
      : []),
    "  By C function",
    ...dearest(tally.byFunction),
    "  By the JavaScript being read",
    ...dearest(stretchesOf(tally, files)),
    "",
  ].join("\n");
}
