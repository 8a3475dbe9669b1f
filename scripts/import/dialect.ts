// Finds how a file's lines are divided into cells.
import { isStamp, isValue, kindOf } from "./columns.ts";
import { type Dialect, sampleRecords, type Separator, SEPARATORS, TERMINAL_STAMP } from "./records.ts";

const SCORED_LINES = 40;

/** A terminal's stamp shows as a first cell that begins with a time and goes on with something else. */
function isStamped(lines: string[], separator: Separator): boolean {
  const stamped = lines.filter((line) => {
    const stamp = TERMINAL_STAMP.exec(line)?.[0];
    if (!stamp) return false;
    if (separator === " ") return /[\]>]/.test(stamp) && !/\d[ T]\d/.test(stamp);
    // A word after a bare time may be a zone, or another language's PM.
    const isParted = /[\]>]/.test(stamp) || /^[-+]?\d/.test(line.slice(stamp.length));
    return (
      isParted &&
      line.includes(separator) &&
      !isStamp(kindOf(line.split(separator)[0].replaceAll('"', "").trim()))
    );
  });
  return stamped.length > lines.length / 2;
}

/** For each line, the characters that lie inside numbers and times. */
function scores(lines: string[], dialect: Dialect): number[] {
  return lines.map((line) => {
    const [{ cells }] = sampleRecords(line + "\n", dialect);
    if (cells.length < 2) return 0;
    const values = cells.slice(0, 64).filter((cell) => isValue(kindOf(cell)));
    return values.reduce((sum, cell) => sum + cell.replace(/\s/g, "").length + 1, 0);
  });
}

/** The right separator is the one that leaves the most characters inside numbers and times. */
export function findDialect(lines: string[], given?: Separator): Dialect {
  const declared = /^"?sep=(.)/i.exec(lines[0])?.[1];
  const known = given ?? (declared && declared in SEPARATORS ? (declared as Separator) : undefined);
  const last = lines.filter((line) => /\d/.test(line)).slice(-SCORED_LINES);
  const dialects = (known ? [known] : (Object.keys(SEPARATORS) as Separator[])).map((separator) => ({
    separator,
    stamped: isStamped(last, separator),
  }));
  const byDialect = dialects.map((dialect) => scores(last, dialect));
  // Titles and settings have few values, and no say.
  const best = last.map((_, i) => Math.max(...byDialect.map((own) => own[i])));
  const least = 0.5 * best.toSorted((a, b) => a - b)[Math.floor(0.85 * best.length)];
  const totals = byDialect.map((own, at) => {
    const total = own.reduce((sum, score, i) => sum + (best[i] >= least ? score : 0), 0);
    // Spaces also occur inside stamps, so they must win clearly.
    return dialects[at].separator === " " ? 0.8 * total : total;
  });
  const most = Math.max(...totals);
  return most || known ? dialects[totals.indexOf(most)] : { separator: "," };
}
