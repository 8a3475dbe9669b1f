// `query --port`: the query runs on the board, and only its results cross the link.
import { fileURLToPath } from "node:url";
import type { QueryOptions, QueryReport, Row, Summary, SummaryOptions } from "../../firmware/api.ts";
import { Failure } from "../cli/errors.ts";
import { printable } from "../export/cells.ts";
import type { Results, Source, StreamInfo } from "../export/source.ts";
import { memoryOf } from "../health/live.ts";
import { GUEST, guestCode, sendGuest } from "./guest.ts";
import { BoardError, pollWork } from "./job.ts";
import { explained } from "./logger.ts";
import { literal, type Session } from "./session.ts";
import { Snapshot } from "./snapshot.ts";
import { Link } from "./transfer.ts";

const QUERY = fileURLToPath(new URL("sent/query.ts", import.meta.url));

/** A board holds a batch of results until it is fetched. One with few variables free holds a small one. */
const BATCH_BYTES = { usual: 1024, small: 384 };
const FEW_VARIABLES = 1300;

type End = [error: string | null, report: QueryReport];

/** Reads what sent/query.ts wrote. */
class Numbers {
  at = 0;
  constructor(readonly bytes: Buffer) {}
  next = (): number => this.bytes.readDoubleLE((this.at += 8) - 8);
}

function rowFrom(numbers: Numbers, { channels, bytes }: StreamInfo): Row {
  const [seq, time] = [numbers.next(), numbers.next()];
  const values = channels
    .map(({ name }) => [name, numbers.next()] as const)
    .filter(([, value]) => !isNaN(value));
  const row: Row = { seq: Math.abs(seq), time, doubtful: seq < 0, values: Object.fromEntries(values) };
  if (!bytes) return row;
  const length = numbers.next();
  return { ...row, bytes: numbers.bytes.subarray(numbers.at, (numbers.at += length)) };
}

function summaryFrom({ next }: Numbers, stream: StreamInfo): Summary {
  const head = { from: next(), to: next(), rows: next(), resolution: next(), exact: !!next() };
  const channels = stream.channels.flatMap(({ name }) => {
    const count = next();
    return count ? [[name, { count, min: next(), max: next(), mean: next() }]] : [];
  });
  return { ...head, channels: Object.fromEntries(channels) };
}

function optionsCode({ where = [], ...numbers }: SummaryOptions): string {
  const conditions = where.map(
    ([name, sign, value]) => `[${literal(name)},${literal(sign)},${Number(value)}]`,
  );
  const fields = Object.entries(numbers).flatMap(([key, value]) =>
    value === undefined ? [] : [`${key}:${typeof value === "string" ? literal(value) : value}`],
  );
  return `{${[...fields, `where:[${conditions}]`]}}`;
}

export class BoardReader implements Source {
  private running = 0;

  private constructor(
    private readonly link: Link,
    private readonly code: string,
    readonly streams: StreamInfo[],
    readonly damaged: number,
  ) {}

  static async open(session: Session): Promise<BoardReader> {
    const code = await guestCode({ program: QUERY });
    const link = await Link.open(session);
    const { outline } = await Snapshot.take(link);
    return new BoardReader(
      link,
      code,
      outline.streams,
      await session.evaluate("varve.store.status().damaged"),
    );
  }

  rows(stream: string, query: QueryOptions): Results<Row> {
    return this.results(stream, query, rowFrom);
  }

  summaries(stream: string, query: SummaryOptions): Results<Summary> {
    return this.results(stream, query, summaryFrom);
  }

  /** Waits until that batch is ready, for as long as the query lives. Returns how the query ended, if it has. */
  private async batch(id: number, batch: number): Promise<End | null> {
    const { session } = this.link;
    const ready = `${GUEST}.store===varve.store?${GUEST}.batch(${id},${batch}):[["its store was closed"]]`;
    try {
      return (await pollWork<[End | null] | null>(session, GUEST, ready))![0];
    } catch (error) {
      throw error instanceof BoardError ? explained(error, `The query failed on ${session.name}`) : error;
    }
  }

  private async *results<Item>(
    name: string,
    query: SummaryOptions,
    itemFrom: (numbers: Numbers, stream: StreamInfo) => Item,
  ): Results<Item> {
    const { session } = this.link;
    const stream = this.streams.find((known) => known.name === name)!;
    const id = session.nextTag();
    const names = stream.channels.map((channel) => literal(channel.name));
    const isTight = ((await memoryOf(session))?.free ?? Infinity) < FEW_VARIABLES;
    if (!this.running++) await sendGuest(session, this.code);
    try {
      const given = [
        id,
        `varve.store.stream(${literal(name)})`,
        optionsCode(query),
        `[${names}]`,
        (itemFrom as unknown) === summaryFrom,
        isTight ? BATCH_BYTES.small : BATCH_BYTES.usual,
      ];
      await session.evaluate(`(${GUEST}.store=varve.store,${GUEST}.start(${given}))`);
      for (let batch = 0; ; batch++) {
        const end = await this.batch(id, batch);
        const numbers = new Numbers((await this.link.transfer(`${GUEST}.runs[${id}].data`)).bytes);
        const items: Item[] = [];
        while (numbers.at < numbers.bytes.length) items.push(itemFrom(numbers, stream));
        yield items;
        if (end?.[0]) throw new Failure(`The query failed on the board: ${printable(end[0])}. Run it again`);
        if (end) return end[1];
      }
    } finally {
      // Without a link, the board ends the query by itself.
      const last = --this.running ? "" : `,delete global.${GUEST}`;
      await session.evaluate(`global.${GUEST}&&(${GUEST}.stop(${id})${last})`).catch(() => {});
    }
  }
}
