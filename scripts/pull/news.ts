// Which of a board's pages a stream's new rows lie in, and those rows, read by the firmware's own query.
import { FIRST_LOG_CHAIN, JOURNAL_CHAIN } from "../../firmware/format/chain.ts";
import { Node } from "../../firmware/format/node.ts";
import { Header } from "../../firmware/format/page.ts";
import { readNext } from "../../firmware/runtime/numbers.ts";
import { type ChainInfo, groupOf, openPage, rowsIn } from "../../firmware/store/inspect.ts";
import { Failure } from "../cli/errors.ts";
import { textName, withTextNames } from "../export/names.ts";
import { drain, type StreamInfo } from "../export/source.ts";
import { rollUps as storedRollUps } from "../image/history.ts";
import type { Pages, Snapshot } from "../link/snapshot.ts";
import type { News, Position } from "./sink.ts";
import { type RollUp, type Tally, undelivered } from "./undelivered.ts";

/** One stream's part of a pull: its rows after `from`, up to and including `lastSeq`. */
export class StreamPull {
  /** By chain: the first page that is needed. */
  readonly firsts: Record<number, number> = {};
  readonly tally: Tally = { rows: 0, rolledUpRows: 0, isOverwritten: false, damaged: 0 };
  private readonly chains: ChainInfo[];
  /** The board has dropped pages that had not been pulled. */
  private readonly isBehind: boolean;

  constructor(
    private readonly snapshot: Snapshot,
    private readonly stream: StreamInfo,
    private readonly from: Position,
    private readonly lastSeq: number,
  ) {
    const group = groupOf(snapshot.outline.log, stream.name);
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
    const reader = this.snapshot.mount(pages, this.firsts).apart();
    const source = withTextNames(reader);
    const stream = source.streams[reader.streams.findIndex((known) => known.name === this.stream.name)];
    const rollUps: RollUp[] = [];
    await drain(storedRollUps(reader, this.stream.name, {}), (rollUp) => {
      const channels = Object.entries(rollUp.channels).map(([name, totals]) => [textName(name), totals]);
      rollUps.push({ ...rollUp, channels: Object.fromEntries(channels), exact: true });
    });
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

  /** The first page that holds a row beyond `lastSeq`, or that may still gain one. */
  private firstUnfinished(chain: ChainInfo, pages: Pages): number {
    let first = chain.tail;
    for (let ordinal = chain.tail - 1; ordinal >= Math.max(chain.first, this.firsts[chain.id]); ordinal--) {
      const page = openPage(pages(chain.id, ordinal) ?? new Uint8Array());
      if (!page || page.header[Header.Level]) continue;
      const isJournal = chain.id === JOURNAL_CHAIN;
      if (!isJournal && readNext(page)[Node.LastSeq] <= this.lastSeq) break;
      const isUnfinished =
        !isJournal ||
        !this.snapshot.isFinal(chain, ordinal) ||
        [...rowsIn(page, this.snapshot.outline.log.mostChannels)].some(
          (row) => row.seq > this.lastSeq && this.chains.some(({ id }) => id === row.chain),
        );
      if (isUnfinished) first = ordinal;
    }
    return first;
  }
}
