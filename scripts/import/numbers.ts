// Numbers as people write them, and their rounding to whole steps.

export type DecimalMark = "." | ",";

interface Numeral {
  /** As JavaScript writes it, with all its digits. */
  text: string;
  /** What followed it in the cell, as in "45 %". */
  unit?: string;
}

const MISSING =
  /^(|[-–—?.*]+|[-+]?(nan|inf|infinity|∞)|n\/?a|n\.[ad]\.?|n\/?d|null|nil|none|missing|undefined|no data|<na>|\\n|#[\p{L}/\d]+[!?]?|#{2,})$/iu;
const PLAIN = /^-?\d+(\.\d+)?$/;
const UNIT = /(?<=\d)(?:\s?(%|°[CF]?|(?<=[.,]\d+)[CF])|\s((?![ap]m$)[\p{L}][\p{L}/\d]{0,5}))$/iu;
const SHAPES = {
  ".": /^([-+]?)(\d*|[1-9]\d{0,2}(?:[, '’]\d{3})+|[1-9]\d?(?:,\d\d)+,\d{3})(?:\.(\d*))?(e[-+]?\d{1,3})?$/i,
  ",": /^([-+]?)(\d*|[1-9]\d{0,2}(?:[. '’]\d{3})+)(?:,(\d*))?(e[-+]?\d{1,3})?$/i,
};

export const isMissing = (cell: string): boolean => MISSING.test(cell);

/** The number in a cell, if it is one when `mark` is the decimal mark. */
export function numeral(cell: string, mark: DecimalMark): Numeral | undefined {
  if (PLAIN.test(cell) && (mark === "." || !cell.includes("."))) return { text: cell };
  if (cell.length > 400 || /^[a-z]/i.test(cell)) return;
  let text = cell.normalize("NFKC").replace(/[−–]/g, "-");
  const suffix = UNIT.exec(text);
  if (suffix) text = text.slice(0, suffix.index);
  text = text.replace(/^\((.+)\)$|^(.+)-$/, "-$1$2").replace(/^'/, "");
  const [, sign, whole, fraction, exponent = ""] = SHAPES[mark].exec(text) ?? [];
  if (!whole && !fraction) return;
  text =
    (sign === "-" ? "-" : "") +
    (whole.replace(/\D/g, "") || "0") +
    (fraction ? "." + fraction : "") +
    exponent;
  return Number.isFinite(Number(text)) ? { text, unit: suffix?.[1] ?? suffix?.[2] } : undefined;
}

export const isNumber = (cell: string): boolean => !!(numeral(cell, ".") ?? numeral(cell, ","));

/** How many places after the point a numeral has. Negative for one such as 1.5e3. */
export function places(text: string): number {
  const point = text.indexOf(".");
  const e = text.search(/e/i);
  const end = e < 0 ? text.length : e;
  return (point < 0 ? 0 : end - point - 1) - (e < 0 ? 0 : Number(text.slice(e + 1)));
}

/**
 * The nearest whole number of steps; halfway goes up, as on a board. It is exact in decimal: 1.005 is 101 steps
 * of 0.01, although the nearest double to 1.005 is below it.
 */
export function toSteps(text: string, step: number): number {
  const quotient = Number(text) / step;
  const below = Math.floor(quotient);
  if (Math.abs(quotient - below - 0.5) > 1e-4 || !Number.isSafeInteger(below))
    return Math.floor(quotient + 0.5);
  const scale = Math.max(places(text), places(String(step)));
  const scaled = (number: string): bigint =>
    BigInt(number.replace(/\.|e.*/gi, "")) * 10n ** BigInt(scale - places(number));
  return 2n * scaled(text) >= BigInt(2 * below + 1) * scaled(String(step)) ? below + 1 : below;
}
