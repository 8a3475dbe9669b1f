// Which of a board's pages a stream's new rows lie in, and those rows, read by the firmware's own query.
import { nextFrame } from "../../firmware/blocks/page.ts";
import { type Chain, Header, JOURNAL_CHAIN } from "../../firmware/blocks/volume.ts";
import type { Schema } from "../../firmware/log/catalog.ts";
import { boundsOf, nextChunk } from "../../firmware/log/chunk-reader.ts";
import { createFilter } from "../../firmware/log/filter.ts";
import { Chunk, FIRST_LOG_CHAIN, Node, TAG_FACTOR, Total } from "../../firmware/log/layout.ts";
import { resolutionMs } from "../../firmware/log/query.ts";
import { runPass, type Visit } from "../../firmware/log/pass.ts";
import { startScan } from "../../firmware/log/scan.ts";
import { findStream } from "../../firmware/log/upkeep.ts";
import { type Numbers, unpack } from "../../firmware/runtime/numbers.ts";
import { Failure } from "../cli/errors.ts";
import { textName, withTextNames } from "../export/names.ts";
import { drain, type Results, type StreamInfo } from "../export/source.ts";
import type { StoreReader } from "../image/store-reader.ts";
import type { Pages, Snapshot } from "../link/snapshot.ts";
import type { News, Position } from "./sink.ts";
import { type RollUp, type Tally, undelivered } from "./undelivered.ts";

function summaryOf(node: Numbers, schema: Schema): RollUp {
  const channels = schema.names.flatMap((name, channel) => {
    const [count, ...steps] = node.slice(Node.Channels + channel * Total.Fields);
    const [min, max, sum] = steps.map((step) => (step * schema.mantissas[channel]) / schema.scales[channel]);
    return count ? [[textName(name), { count, min, max, mean: sum / count }]] : [];
  });
  return {
    from: node[Node.FirstTime],
    to: node[Node.LastTime],
    rows: node[Node.Rows],
    channels: Object.fromEntries(channels),
    resolution: resolutionMs(node[Node.Resolution]),
    exact: true,
    firstSeq: node[Node.FirstSeq],
    lastSeq: node[Node.LastSeq],
  };
}

/** One stream's part of a pull: its rows after `from`, up to and including `lastSeq`. */
export class StreamPull {
  /** By chain: the first page that is needed. */
  readonly firsts: Record<number, number> = {};
  readonly tally: Tally = { rows: 0, rolledUpRows: 0, isOverwritten: false, damaged: 0 };
  private readonly chains: Chain[];
  /** The board has dropped pages that had not been pulled. */
  private readonly isBehind: boolean;

  constructor(
    private readonly snapshot: Snapshot,
    private readonly stream: StreamInfo,
    private readonly from: Position,
    private readonly lastSeq: number,
  ) {
    const { log } = snapshot.outline;
    const { group } = createFilter(log, findStream(log, stream.name), {});
    if (from.seq > group.seq) {
      throw new Failure(
        `Row ${from.seq} of ${textName(stream.name)} has been pulled, but the board's last is ${group.seq}: a different chip, or an older copy. Pull it to another place`,
      );
    }
    const own = snapshot.chains.filter((chain) => chain.id >= FIRST_LOG_CHAIN && chain.stream === group.id);
    this.chains = [snapshot.chains[JOURNAL_CHAIN], ...own];
    this.isBehind = own.some(({ id, first }) => id % 2 === 0 && first > (from.pages[id] ?? 0));
    for (const { id, tail } of this.chains) {
      // Roll-ups are of no use while every row that they cover has been pulled. Otherwise, only the totals of the whole
      // stream tell what is new in one that began before the cursor.
      this.firsts[id] = this.isBehind ? 0 : id % 2 ? tail : (from.pages[id] ?? 0);
    }
  }

  /** Every page from `firsts` on must be in `pages`. `tally` is complete once the rows have been read. */
  async news(pages: Pages): Promise<News> {
    const reader = this.snapshot.mount(pages, this.firsts);
    const source = withTextNames(reader);
    const stream = source.streams[reader.streams.findIndex((known) => known.name === this.stream.name)];
    const rollUps: RollUp[] = [];
    await drain(this.rollUps(reader), ([node, schema]) => rollUps.push(summaryOf(node, schema)));
    const fetched = {
      stream,
      rows: () => source.rows(stream.name, {}),
      rollUps,
      isBehind: this.isBehind,
      damaged: reader.damaged,
      pages: () =>
        Object.fromEntries(this.chains.map((chain) => [chain.id, this.firstUnfinished(chain, pages)])),
    };
    return undelivered(fetched, this.from, this.lastSeq, this.tally);
  }

  private rollUps(reader: StoreReader): Results<[Numbers, Schema]> {
    return reader.results((give, done) => {
      const visit: Visit = (node, _isWhole, isLeaf) => {
        const isWanted = node[Node.Resolution] > 0;
        if (isWanted && isLeaf) give([node, scan.schemaOf(node[Node.Schema])!]);
        return isWanted && !isLeaf;
      };
      const stream = findStream(reader.log, this.stream.name);
      const scan = startScan(
        reader.log,
        stream,
        {},
        true,
        () => runPass(reader.log, scan, visit, scan.finish),
        done,
      );
      return scan.handle;
    });
  }

  /** The first page that holds a row beyond `lastSeq`, or that may still gain one. */
  private firstUnfinished(chain: Chain, pages: Pages): number {
    let first = chain.tail;
    for (let ordinal = chain.tail - 1; ordinal >= Math.max(chain.first, this.firsts[chain.id]); ordinal--) {
      const page = { bytes: pages(chain.id, ordinal) ?? new Uint8Array(), at: 0, end: 0 };
      if (!nextFrame(page) || unpack(page)[Header.Level]) continue;
      let isUnfinished = !this.snapshot.isFinal(chain, ordinal);
      if (chain.id !== JOURNAL_CHAIN) {
        if (unpack(page)[Node.LastSeq] <= this.lastSeq) break;
        isUnfinished = true;
      }
      while (!isUnfinished && (page.at < page.end || nextFrame(page))) {
        const chunk = nextChunk(page);
        const isOwn = this.chains.some(({ id }) => id === chunk.header[Chunk.Tag] % TAG_FACTOR);
        isUnfinished = isOwn && boundsOf(chunk)[Node.LastSeq] > this.lastSeq;
      }
      if (isUnfinished) first = ordinal;
    }
    return first;
  }
}
