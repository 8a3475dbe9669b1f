// All that there is to say about a store, after reading every page of it.
import { CLOCK_SET_MS } from "../../firmware/format/time.ts";
import { timeText } from "../export/cells.ts";
import { withTextNames } from "../export/names.ts";
import { type ChannelInfo, drain, type Source, type StreamInfo } from "../export/source.ts";
import type { StreamCounts } from "../health/counts.ts";
import { type StoredHealth, storedHealth } from "../health/stored.ts";
import { type Block, blocksOf } from "./blocks.ts";
import { type RecordFindings, storedRecords } from "./records.ts";
import type { StoreReader } from "./store-reader.ts";
import { type ChainContent, type Damage, verifyChains } from "./verify.ts";

export interface StreamFindings extends StreamCounts {
  name: string;
  channels: Omit<ChannelInfo, "digits">[];
  /** Raw rows that can be read, and rows that are now roll-ups. */
  rows: number;
  rolledUp: number;
  /** Of both: those whose times come from a clock that was never set. */
  doubtful: number;
  /** Only for a stream of raw bytes. */
  bytes?: number;
  from?: string;
  to?: string;
}

export interface Findings extends Omit<StoredHealth, "streams"> {
  medium: string;
  pageBytes: number;
  pagesPerBlock: number;
  boots: number;
  streams: StreamFindings[];
  records?: RecordFindings;
  blocks: Block[];
  /** Counts `damage`, and the journal's pages that mounting could not read. */
  damagedPages: number;
  damage: Damage[];
}

async function examineStream(
  source: Source,
  stream: StreamInfo,
  chains: ChainContent[],
  counts: StreamCounts,
): Promise<StreamFindings> {
  const { name } = stream;
  const rowsIn = (use: Block["use"]): number =>
    chains.reduce((sum, chain) => sum + (chain.stream === name && chain.use === use ? chain.rows : 0), 0);
  const channels = stream.channels.map(({ name, unit, step, formerUnits }) => ({
    name,
    unit,
    step,
    formerUnits,
  }));
  const found: StreamFindings = {
    name,
    channels,
    rows: rowsIn("rows"),
    rolledUp: rowsIn("roll-ups"),
    doubtful: 0,
    ...counts,
  };
  await drain(source.summaries(name, {}), ({ from, to }) => {
    found.from = timeText(from);
    found.to = timeText(to);
  });
  const early = { to: CLOCK_SET_MS };
  // A dated stream may still have doubtful rows, from before it was declared so.
  if (stream.dated) await drain(source.rows(name, early), (row) => (found.doubtful += Number(row.doubtful)));
  else await drain(source.summaries(name, early), ({ rows }) => (found.doubtful = rows));
  if (!stream.bytes) return found;
  let bytes = 0;
  await drain(source.rows(name, {}), (row) => {
    found.rows++;
    bytes += row.bytes!.length;
  });
  return { ...found, bytes };
}

function examineRecords(reader: StoreReader): RecordFindings | undefined {
  const batches = storedRecords(reader);
  for (let next = batches.next(); ; next = batches.next()) if (next.done) return next.value;
}

export async function examine(reader: StoreReader): Promise<Findings> {
  const { medium, pageBytes, pagesPerBlock } = reader.log.flash;
  const source = withTextNames(reader);
  const chains = verifyChains(reader);
  const damage = chains.flatMap((chain) => chain.damage).sort((a, b) => a.page - b.page);
  const streams = [];
  const health = storedHealth(reader);
  for (const [at, stream] of source.streams.entries())
    streams.push(await examineStream(source, stream, chains, health.streams[reader.streams[at].name]));
  const { boots } = reader.store.status();
  return {
    medium,
    pageBytes,
    pagesPerBlock,
    // This mount counted as one.
    boots: boots - 1,
    ...health,
    streams,
    records: examineRecords(reader),
    blocks: blocksOf(reader),
    damagedPages: damage.length + reader.damaged,
    damage,
  };
}
