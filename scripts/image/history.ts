// What a report needs beyond a query's answer: the roll-ups themselves, and the boot that each row is from.
import type { QueryOptions, Row, Summary } from "../../firmware/api.ts";
import { TAG_FACTOR } from "../../firmware/format/chunk.ts";
import { Node, Total } from "../../firmware/format/node.ts";
import { Row as RowField } from "../../firmware/kernel/blocks.ts";
import type { List } from "../../firmware/kernel/bridge/memory.ts";
import {
  findStream,
  type OnRow,
  query,
  queryRollUps,
  resolutionMs,
  rowOf,
  type Schema,
  valueOf,
} from "../../firmware/store/inspect.ts";
import type { Results } from "../export/source.ts";
import type { StoreReader } from "./store-reader.ts";

export interface RollUp extends Omit<Summary, "exact"> {
  firstSeq: number;
  lastSeq: number;
}

/** `stream` and the keys of a row's values are names as stored. */
export function rowsWithBoots(
  reader: StoreReader,
  stream: string,
  options: QueryOptions,
): Results<[Row, number]> {
  const { log } = reader;
  return reader.results((give, done) => {
    const onRow: OnRow = (scan, row, time, bytes) =>
      give([rowOf(scan, row, time, bytes), Math.floor(row[RowField.Tag] / TAG_FACTOR ** 2)]);
    return query(log, findStream(log, stream), options, onRow, done);
  });
}

function rollUpOf(node: List, schema: Schema): RollUp {
  const channels: RollUp["channels"] = {};
  schema.names.forEach((name, channel) => {
    const at = Node.Channels + channel * Total.Fields;
    const value = (field: Total): number => valueOf(schema, channel, node[at + field]);
    const count = node[at + Total.Count];
    if (count)
      channels[name] = {
        count,
        min: value(Total.Minimum),
        max: value(Total.Maximum),
        mean: value(Total.Sum) / count,
      };
  });
  return {
    from: node[Node.FirstTime],
    to: node[Node.LastTime],
    rows: node[Node.Rows],
    channels,
    resolution: resolutionMs(node[Node.Resolution]),
    firstSeq: node[Node.FirstSeq],
    lastSeq: node[Node.LastSeq],
  };
}

/** Every roll-up that reaches into the span, chain by chain. */
export function rollUps(reader: StoreReader, stream: string, options: QueryOptions): Results<RollUp> {
  return reader.results((give, done) =>
    queryRollUps(reader.log, stream, options, (node, schema) => give(rollUpOf(node, schema)), done),
  );
}
