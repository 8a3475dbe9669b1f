// The firmware's query, with each row going straight from its cursor into an export's columns.
import type { QueryOptions } from "../../firmware/api.ts";
import { MISSING, schemaOfTag } from "../../firmware/format/chunk.ts";
import { CLOCK_SET_MS } from "../../firmware/format/time.ts";
import { FIRST_VALUE, Row } from "../../firmware/kernel/blocks.ts";
import { findStream, type OnRow, query, valueOf } from "../../firmware/store/inspect.ts";
import type { Line } from "../export/line.ts";
import type { Results } from "../export/source.ts";
import type { StoreReader } from "./store-reader.ts";

export function scanLines(reader: StoreReader, stream: string, options: QueryOptions): Results<Line> {
  const { log } = reader;
  const { channels } = reader.streams.find(({ name }) => name === stream)!;
  const blank = channels.map(() => NaN);
  /** By schema: the column of each of its channels. */
  const layouts: number[][] = [];
  return reader.results((give, done) => {
    const onRow: OnRow = (scan, row, time, bytes) => {
      const schema = scan.schema!;
      const columns = (layouts[schemaOfTag(row[Row.Tag])] ??= schema.names.map((name) =>
        channels.findIndex((channel) => channel.name === name),
      ));
      const cells = blank.slice();
      for (let channel = 0; channel < columns.length; channel++) {
        const steps = row[FIRST_VALUE + channel];
        if (steps !== MISSING) cells[columns[channel]] = valueOf(schema, channel, steps);
      }
      give({ time, doubtful: time < CLOCK_SET_MS && !schema.isDated, bytes, cells });
    };
    return query(log, findStream(log, stream), options, onRow, done);
  });
}
