// The columns of a summary, which every format shares.
import type { ChannelSummary, Summary } from "../../firmware/api.ts";
import { labelText, meanText, valueText } from "./cells.ts";
import type { Column, Table } from "./format.ts";

const PARTS = ["count", "min", "max", "mean"] as const;
type Part = (typeof PARTS)[number] | "sum";

export interface Figure {
  name: string;
  channel: Column;
  part: Part;
  unit?: string;
  /** It is a label, and no number. */
  isText: boolean;
  /** Nothing where it has no value. */
  of(summary: Summary): string | undefined;
}

/** Rounded to the channel's digits, which takes off the error of the mean's division. */
function sumText({ count, mean }: ChannelSummary, digits: number): string {
  const scale = 10 ** digits;
  return valueText(Math.round(count * mean * scale) / scale || 0, digits);
}

function figureText(totals: ChannelSummary, part: Part, { digits, labels }: Column): string | undefined {
  if (part === "count") return String(totals.count);
  if (part === "min" || part === "max")
    return labels ? labelText(totals[part], labels) : valueText(totals[part], digits);
  // Of two states, the mean is the second one's share. More states have none.
  if (Number.isNaN(totals.mean) || (labels && labels.length > 2)) return undefined;
  return part === "sum" ? sumText(totals, digits) : meanText(totals.mean, digits);
}

function figure(channel: Column, part: Part): Figure {
  return {
    name: `${channel.name}_${part}`,
    channel,
    part,
    unit: part === "count" ? undefined : channel.unit,
    isText: !!channel.labels && (part === "min" || part === "max"),
    of({ channels }) {
      const totals = channels[channel.name];
      // Not a test for undefined: a channel may be named "constructor".
      if (totals?.count) return figureText(totals, part, channel);
      return part === "count" ? "0" : undefined;
    },
  };
}

/** Four for each channel, and then the sums. A mean of NaN is one that cannot be known. */
export function figuresOf({ channels, sums }: Pick<Table, "channels" | "sums">): Figure[] {
  const summed = channels.filter(({ kind, labels }) => kind === "total" || (sums && !kind && !labels));
  return [
    ...channels.flatMap((channel) => PARTS.map((part) => figure(channel, part))),
    ...summed.map((channel) => figure(channel, "sum")),
  ];
}
