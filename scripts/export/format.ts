import type { Row, Summary } from "../../firmware/api.ts";
import { type Line, lineOf } from "./line.ts";
import { noteOf } from "./names.ts";
import { Sheet } from "./sheet.ts";
import type { ChannelInfo } from "./source.ts";
import type { Zone } from "./zone.ts";

export type Column = Pick<ChannelInfo, "name" | "digits" | "unit" | "kind" | "labels">;

/** As the flags of the same names. */
export interface Style {
  zone?: Zone;
  spreadsheet?: boolean;
  decimal?: "point" | "comma";
}

/** The columns of an export: the union of every set of channels that the stream has had. */
export interface Table {
  stream: string;
  channels: Column[];
  style?: Style;
  /** Some rows' times are doubtful, so CSV gets a column that says which. */
  doubtful?: boolean;
  /** Some times are no whole second, so CSV gives every time its milliseconds: pandas reads only one form in a column. */
  fractions?: boolean;
  /** The rows hold raw bytes, which are written in hexadecimal. */
  bytes?: boolean;
  /** Those bytes are notes, and are written as text. */
  text?: boolean;
  /** Summaries give the sums of plain channels too, and not only of totals. */
  sums?: boolean;
  /** Summaries in CSV get a column that says which are exact. */
  marksExact?: boolean;
  /** For line protocol. */
  tags?: Record<string, string>;
  /** In line protocol, a label comes with its place, for servers that keep no text. */
  codes?: boolean;
}

/** `header` and each line end in a newline, or are empty. */
export interface Encoder<Item> {
  header: string;
  line(item: Item): string;
  /** The same line, more quickly. */
  write?(item: Item, sheet: Sheet): void;
}

export interface RowEncoder extends Encoder<Row> {
  lines: Encoder<Line>;
}

export function rowEncoder(
  { channels }: Table,
  header: string,
  write: (line: Line, sheet: Sheet) => void,
): RowEncoder {
  const own = new Sheet();
  const text = (line: Line): string => {
    write(line, own);
    return own.take().toString();
  };
  return {
    header,
    line: (row) => text(lineOf(row, channels)),
    write: (row, sheet) => write(lineOf(row, channels), sheet),
    lines: { header, line: text, write },
  };
}

export interface Format {
  rows(table: Table): RowEncoder;
  summaries(table: Table): Encoder<Summary>;
}

/** The column that holds a row's bytes, if it has any. */
export const payloadName = ({ bytes, text }: Pick<Table, "bytes" | "text">): string[] =>
  text ? ["text"] : bytes ? ["bytes"] : [];

export const payloadText = (line: Line, { text }: Table): string =>
  text ? noteOf(line) : Buffer.from(line.bytes ?? []).toString("hex");
