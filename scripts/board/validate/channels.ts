// A stream's channels, and what they mean.
import { MOST_STEPS } from "../../../firmware/control/stage.ts";
import { type Check, type Fields, isObject, must, object, oneOf, optional, shown } from "./checks.ts";

const aboveZero = (example: string): Check =>
  must((value) => Number.isFinite(value) && (value as number) > 0, `a number above 0, such as ${example}`);

const labels: Check = (value, path) => {
  if (!Array.isArray(value) || !value.length)
    return [`${path} is ${shown(value)}. Give a list of words, such as ["off", "on"]`];
  return Array.from(value).flatMap((label, at) => {
    const start = `${path}[${at}] is ${shown(label)}`;
    if (typeof label !== "string" || !label.trim() || label !== label.trim() || /\p{Cc}/u.test(label))
      return [`${start}. Give a word, without control characters or spaces at its ends`];
    if (!Number.isNaN(Number(label)))
      return [`${start}, which would be read as a label's place. Give a word`];
    return value.indexOf(label) < at ? [`${start} again. Give each state its own label`] : [];
  });
};

const meter: Check = (value, path) =>
  isObject(value)
    ? object({ wrapsAt: aboveZero("65536") })(value, path)
    : must(
        (given) => ["rising", "resets", "since-boot"].includes(given as string),
        '"rising", "resets", "since-boot" or { wrapsAt }',
      )(value, path);

function channelAsWhole({ kind, labels, meter, step = 1 }: Fields, path: string): string[] {
  if (labels && (kind || step !== 1))
    return [`${path} has labels, so it holds their places. Remove its "kind" and "step"`];
  if (meter && kind !== "total") return [`${path}.meter gives a total. Add kind: "total"`];
  if (!isObject(meter)) return [];
  const steps = (meter.wrapsAt as number) / (step as number);
  if (Math.round(steps) > MOST_STEPS + 1)
    return [`${path}.meter.wrapsAt is over 2 ** 31 steps. Give 2 ** 31 steps, and the reading modulo that`];
  return Math.abs(steps - Math.round(steps)) > 1e-6 || steps < 2
    ? [`${path}.meter.wrapsAt is ${meter.wrapsAt}. Give a multiple of the step: the reading that shows as 0`]
    : [];
}

export const channel = object(
  {
    unit: optional(must((value) => typeof value === "string", 'text, such as "C"')),
    step: optional(aboveZero("0.1")),
    kind: optional(oneOf(["total", "angle"])),
    labels: optional(labels),
    meter: optional(meter),
  },
  channelAsWhole,
);
