// A stream's `rules`.
import { type Check, edge, must, object, optional, shown, wholeFrom } from "./checks.ts";

const range = object({ from: edge, to: edge, threshold: optional(wholeFrom(0)) }, ({ from, to }, path) =>
  Number(from) >= Number(to)
    ? [`${path} runs from ${from} to ${to}, so it is empty. Put "to" above "from"`]
    : [],
);

const ranges: Check = (value, path) => {
  if (!Array.isArray(value) || !value.length)
    return [`${path} is ${shown(value)}. Give a list of { from, to }`];
  const mistakes = value.flatMap((item, index) => range(item, `${path}[${index}]`));
  if (mistakes.length) return mistakes;
  const sides = value.map(({ from = -Infinity, to = Infinity }) => ({ from, to }));
  return sides.flatMap(({ from, to }, index) => {
    const other = sides.slice(0, index).findIndex((earlier) => earlier.from < to && from < earlier.to);
    return other < 0 ? [] : [`${path}[${index}] overlaps ranges[${other}]. End one where the other starts`];
  });
};

export const rules = object({
  channel: must((value) => typeof value === "string", "a channel's name"),
  ranges,
});
