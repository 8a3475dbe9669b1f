// The log's part of the map: its streams, and the catalog.
import { type Bytes, E } from "../../../hal/natives.ts";
import { LISTS_END } from "../../blocks/map-writer.ts";
import { holdsRollUps, isLogChain, LogField } from "../../format/chain.ts";
import { StreamField } from "../../format/map.ts";
import { Row } from "../../kernel/blocks.ts";
import { pack, type Reader, restOf, unpack } from "../../runtime/numbers.ts";
import { createBuffer, createStream } from "../ingest/declare.ts";
import type { Writer } from "../write/state.ts";

export function describeStreams(log: Writer): Bytes {
  let text = "";
  for (let at = 0, stream; (stream = log.streams[at++]);) {
    stream.fields[StreamField.Seq] = stream.lane[Row.Seq];
    text += pack(stream.fields.concat(stream.counts)) + pack(stream.fixes);
  }
  return text + LISTS_END + log.catalog;
}

export function loadStreams(log: Writer, reader: Reader): void {
  for (let list; (list = unpack(reader)).length;) createStream(log, list, unpack(reader));
  log.catalog = E.toString(restOf(reader));
  log.chains.forEach((chain) => {
    if (!isLogChain(chain) || holdsRollUps(chain)) return;
    createBuffer(
      log,
      log.streams.filter((stream) => stream.fields[StreamField.Id] === chain[LogField.Stream])[0],
      chain,
    );
  });
}
