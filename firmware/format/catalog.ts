// The catalog is text: one line for each schema, in the order of their ids from 1.

export const LINE_END = "\x1e";
export const FIELD_END = "\x1f";
/** In `Line.Rules` and in `ChannelField.Unit`, each of these starts a trait. */
export const TRAIT_START = "\x1d";

/** The fields of a line. Four follow for each channel. A line with none is that of raw bytes. */
export const enum Line {
  /** The stream's. The carrier of raw bytes has an empty one. */
  Name,
  /** Numbers between commas: the channel's place, then each rule's lowest and highest value in steps. */
  Rules,
  Channels,
}

/** A step is its mantissa over ten to the power of its digits. */
export const enum ChannelField {
  Name,
  Unit,
  Mantissa,
  Digits,
  Fields,
}

/** The traits that can follow a line's rules. */
export const enum StreamTrait {
  /** Its rows are UTF-8. */
  Text = "text",
  /** Its times before 2004 are real dates. */
  Dated = "dated",
}

/** The parts of a channel's unit field. */
export const enum UnitPart {
  Unit,
  /** "total", "angle" or empty. */
  Kind,
  /** From here on: the word for each value, from 0. */
  Labels,
}

/** The lines' fields, by schema id. */
export function linesOf(catalog: string): string[][] {
  const texts = (LINE_END + catalog).split(LINE_END);
  const lines: string[][] = [];
  for (let id = 0; id < texts.length - 1; id++) lines[id] = texts[id].split(FIELD_END);
  return lines;
}
