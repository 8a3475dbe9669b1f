// The columns of a file that grows by pulls, and how its old lines gain new ones.
import { csv } from "../export/csv.ts";
import type { Row, Summary } from "../../firmware/api.ts";
import { figuresOf } from "../export/figures.ts";
import type { Encoder, Style, Table } from "../export/format.ts";

export type Columns = Pick<Table, "channels" | "doubtful" | "fractions" | "bytes" | "text">;

/** One cell of a line. `key` stays the same however the header spells it. */
interface Place {
  key: string;
  /** For lines from before the column. */
  blank?: string;
  isTime?: boolean;
}

/** A file of rows, or one of roll-ups. */
export interface Layout<Item> {
  encoder(table: Table): Encoder<Item>;
  places(columns: Columns): Place[];
}

export const ROWS: Layout<Row> = {
  encoder: csv.rows,
  places: ({ channels, bytes, doubtful }) => [
    { key: "time", isTime: true },
    ...channels.map(({ name }) => ({ key: `channel ${name}` })),
    ...(bytes ? [{ key: "bytes" }] : []),
    ...(doubtful ? [{ key: "doubtful", blank: "0" }] : []),
  ],
};

export const ROLL_UPS: Layout<Summary> = {
  encoder: csv.summaries,
  places: (columns) => [
    { key: "from", isTime: true },
    { key: "to", isTime: true },
    ...figuresOf(columns).map(({ name, part }) => ({ key: name, blank: part === "count" ? "0" : "" })),
  ],
};

/** The old columns in their places, then the new ones. None is ever lost. */
export function widened(old: Columns, table: Columns): Columns {
  const channels = new Map(old.channels.map((channel) => [channel.name, channel]));
  for (const channel of table.channels)
    channels.set(
      channel.name,
      channels.get(channel.name)?.kind === "total" ? { ...channel, kind: "total" } : channel,
    );
  return {
    channels: [...channels.values()],
    bytes: old.bytes || table.bytes,
    text: old.text || table.text,
    doubtful: old.doubtful || table.doubtful,
    fractions: old.fractions || table.fractions,
  };
}

/** Turns the cells of a line under `old` into those under `next`. */
export function widener<Item>(
  { places }: Layout<Item>,
  old: Columns,
  next: Columns,
  style: Style,
): (cells: string[]) => string[] {
  const oldKeys = places(old).map(({ key }) => key);
  const moves = places(next).map((place) => ({ ...place, at: oldKeys.indexOf(place.key) }));
  const noFraction = style.spreadsheet && style.decimal === "comma" ? "$&,000" : "$&.000";
  return (cells) =>
    moves.map(({ at, blank = "", isTime }) =>
      isTime && next.fractions
        ? cells[at].replace(/[T ]\d\d:\d\d:\d\d(?![.,])/, noFraction)
        : (cells[at] ?? blank),
    );
}
