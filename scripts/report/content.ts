// What the host hands to the charts. It is plain data, so it can go into a file or from a worker.

/** Spans in which readings are missing, ascending. They do not overlap. */
export interface Gaps {
  from: Float64Array;
  to: Float64Array;
  /** How many readings were due, going by those around. */
  missing: Float64Array;
  /** How long nothing was logged. Less than the span if the gap lies somewhere inside a summary. */
  lengthMs: Float64Array;
}

export interface Plot {
  title: string;
  facts: string[];
  /** The rows' times, ascending. */
  x: Float64Array;
  /** Of the bands, ascending, with both ends inclusive. They do not overlap. */
  from: Float64Array;
  to: Float64Array;
  /** The rows that each band stands for. */
  rows: Float64Array;
  channels: PlotChannel[];
  gaps: Gaps;
  /** The `x` of the first row of each later boot, ascending. */
  reboots: Float64Array;
  /** Those among the roll-ups, which do not record when. */
  earlierReboots: number;
}

export interface ChannelTraits {
  name: string;
  unit?: string;
  digits: number;
  kind?: string;
  labels?: readonly string[];
}

/** NaN is a missing value. `values` has one for each row, and the others one for each band. */
export interface PlotChannel extends ChannelTraits {
  values: Float64Array;
  min: Float64Array;
  max: Float64Array;
  mean: Float64Array;
  count: Float64Array;
}

export interface Note {
  time: number;
  stream: string;
  text: string;
}

export interface ChipMap {
  /** `kind` picks the colour. */
  uses: { label: string; kind: "rows" | "roll-ups" | "system" | "free" | "bad" }[];
  /** For each block: its place in `uses`, and its erase count if the chip records it. */
  blocks: [use: number, wear: number | null][];
  /** The blocks that hold a damaged page. */
  damaged: number[];
  /** The erases that the part's maker promises for each block. */
  ratedErases?: number;
}

export interface Content {
  title: string;
  /** A name such as Europe/Berlin, an offset such as +01:00, or UTC. */
  zone: string;
  /** Says what is left out, if anything is. */
  scope?: string;
  facts: [label: string, value: string][];
  /** Of damage, which makes the command fail. */
  warnings: string[];
  /** What the logger has counted, and nobody has acknowledged. */
  problems: string[];
  plots: Plot[];
  /** In time order. */
  notes: Note[];
  chip: ChipMap;
}
