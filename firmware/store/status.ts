// @module varve-upkeep cold
// What `store.status()` gives.
import type { Status } from "../api.ts";
import { findBlock } from "../blocks/table.ts";
import { Line, linesOf } from "../format/catalog.ts";
import { StreamField, Use } from "../format/map.ts";
import { Row } from "../kernel/blocks.ts";
import type { Log } from "./log.ts";

export function status(log: Log): Status {
  const lines = linesOf(log.catalog);
  const result: Status = {
    id: log.id + log.born * 0x8000000,
    boots: log.boots,
    blocks: log.blockCount,
    freeBlocks: log.free,
    badBlocks: 0,
    wear: log.wear,
    corrected: log.corrected,
    damaged: log.damaged,
    streams: {},
  };
  for (let block = -1; (block = findBlock(log, Use.Bad, block + 1)) >= 0;) result.badBlocks++;
  log.streams.forEach((stream) => {
    const fields = stream.fields;
    const name = lines[fields[StreamField.Id]][Line.Name];
    if (!name) return;
    result.streams[name] = {
      seq: (stream.carrier || stream).lane[Row.Seq] + 1,
      dropped: fields[StreamField.Dropped],
      late: fields[StreamField.Late],
    };
  });
  return result;
}
