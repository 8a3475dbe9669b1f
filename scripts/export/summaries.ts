// Summaries by a zone's calendar, and with true means of angles. A store knows of neither: it sums up any span of time,
// or equal intervals from 1970. These are built from such answers, so an image and a board give the same.
import type { QueryOptions, QueryReport, Summary } from "../../firmware/api.ts";
import { Fold, withoutAngleMeans } from "./fold.ts";
import { type Every, type Interval, intervalAt, plainMs } from "./intervals.ts";
import { drain, linesFrom, type Results, type Source, type StreamInfo } from "./source.ts";
import { DAY_MS, UTC, type Zone } from "./zone.ts";

/** With fewer rows than this to an interval, reading them all is quicker than asking for each interval. */
const SPARSE_ROWS = 500;
/** The most intervals that are worked out from rows at once. */
const FOLDED_INTERVALS = 4096;

export interface SummaryQuery extends QueryOptions {
  every?: Every;
  zone?: Zone;
}

/** `whole` less `part`, which is among it. The extremes stay those of the whole. */
function without(whole: Summary, part?: Summary): Summary {
  if (!part) return whole;
  const channels = Object.entries(whole.channels).flatMap(([name, totals]) => {
    const { count = 0, mean = 0 } = part.channels[name] ?? {};
    const left = totals.count - count;
    return left > 0
      ? [[name, { ...totals, count: left, mean: (totals.count * totals.mean - count * mean) / left }]]
      : [];
  });
  return { ...whole, rows: whole.rows - part.rows, channels: Object.fromEntries(channels) };
}

/** Whether a store's own summaries are all that it takes. Otherwise it takes many questions, or rows. */
export function isStoresOwn(
  { channels }: Pick<StreamInfo, "channels">,
  { every, zone = UTC }: SummaryQuery,
): boolean {
  return (
    channels.every(({ kind }) => kind !== "angle") &&
    (!every || (zone.isFixed && !!plainMs(every, zone, [0, 0])))
  );
}

class Summariser {
  readonly report: QueryReport = { damaged: 0 };
  private readonly zone: Zone;
  private readonly every?: Every;
  private readonly hasAngles: boolean;
  private query: QueryOptions;

  constructor(
    private readonly source: Source,
    private readonly stream: StreamInfo,
    { every, zone = UTC, ...query }: SummaryQuery,
  ) {
    [this.every, this.zone, this.query] = [every, zone, query];
    this.hasAngles = stream.channels.some(({ kind }) => kind === "angle");
  }

  async *all(): AsyncGenerator<Summary[]> {
    const { every, zone, query } = this;
    if (isStoresOwn(this.stream, { every, zone }))
      return yield* this.stored(every && plainMs(every, zone, [0, 0]));

    const whole = await this.total();
    if (!whole) return;
    if (!whole.resolution && (!every || query.last !== undefined)) return yield await this.folded();
    if (!every) return yield [withoutAngleMeans(whole, this.stream.channels)];
    if (query.last === undefined) return yield* this.intervals(whole);

    // The newest so many reach into roll-ups. They are the rows from some time on, unless the clock has jumped.
    this.query = { ...query, last: undefined, from: Math.max(whole.from, query.from ?? -Infinity) };
    const since = (await this.total()) ?? whole;
    const isSame = whole.exact && since.rows === whole.rows;
    for await (const group of this.intervals(since))
      yield group.map((summary) => ({ ...summary, exact: summary.exact && isSame }));
  }

  private async *intervals(whole: Summary): AsyncGenerator<Summary[]> {
    const everyMs = plainMs(this.every!, this.zone, [whole.from, whole.to]);
    if (!everyMs) return yield* this.split([-Infinity, Infinity], whole);
    for await (const group of this.stored(everyMs))
      yield this.hasAngles ? await this.withAngles(group) : group;
  }

  private async *stored(every?: number): AsyncGenerator<Summary[]> {
    this.note(yield* this.source.summaries(this.stream.name, { ...this.query, every }));
  }

  private async withAngles(group: Summary[]): Promise<Summary[]> {
    const isRaw = ({ resolution, exact }: Summary): boolean => exact && !resolution;
    const raw = group.filter(isRaw);
    const folded = raw.length ? await this.folded([raw[0].from, raw.at(-1)!.to]) : [];
    const byStart = new Map(folded.map((summary) => [summary.from, summary]));
    return group.map((summary) => {
      const own = byStart.get(summary.from);
      // A board may have gained rows since, or have rolled some up.
      return own && isRaw(summary) && own.rows >= summary.rows
        ? own
        : withoutAngleMeans(summary, this.stream.channels);
    });
  }

  /**
   * Halves a run of intervals until one is left, or until its rows are few. `touching` is all that lies in the run or
   * reaches into it. A roll-up counts once, in the interval where it begins: `earlier` is those that began before.
   */
  private async *split(run: Interval, touching?: Summary, earlier?: Summary): AsyncGenerator<Summary[]> {
    const own = touching && without(touching, earlier);
    if (!own || own.rows <= 0) return;
    const [first, last] = [
      this.intervalAt(Math.max(own.from, run[0], this.query.from ?? -Infinity)),
      this.intervalAt(Math.min(own.to, run[1] - 1, (this.query.to ?? Infinity) - 1)),
    ];
    const [from, to] = [first[0], last[1]];
    const count = (to - from) / ("ms" in this.every! ? this.every.ms : 30 * this.every!.months * DAY_MS);
    const isWorthFolding = this.hasAngles || (first[1] < to && own.rows < SPARSE_ROWS * count);
    if (!own.resolution && count <= FOLDED_INTERVALS && isWorthFolding)
      return yield await this.folded([from, to]);
    if (first[1] === to) return yield [withoutAngleMeans({ ...own, from, to }, this.stream.channels)];

    const middle = Math.max(first[1], this.intervalAt(Math.floor((from + to) / 2))[0]);
    const before = await this.total([from, middle]);
    yield* this.split([from, middle], before, earlier);
    const after = await this.total([middle, to]);
    const isCut = before && after && before.to >= middle;
    yield* this.split([middle, to], after, isCut ? without(after, without(touching, before)) : undefined);
  }

  private intervalAt(timeMs: number): Interval {
    return intervalAt(timeMs, this.every!, this.zone);
  }

  private within(span?: Interval): QueryOptions {
    const { from = -Infinity, to = Infinity } = this.query;
    return span ? { ...this.query, from: Math.max(from, span[0]), to: Math.min(to, span[1]) } : this.query;
  }

  private async total(span?: Interval): Promise<Summary | undefined> {
    let total: Summary | undefined;
    this.note(
      await drain(this.source.summaries(this.stream.name, this.within(span)), (only) => (total = only)),
    );
    return total;
  }

  private async folded(span?: Interval): Promise<Summary[]> {
    const fold = new Fold(this.stream.channels, this.every && ((timeMs) => this.intervalAt(timeMs)));
    this.note(await drain(linesFrom(this.source, this.stream, this.within(span)), (line) => fold.add(line)));
    return fold.summaries();
  }

  /** Several questions may meet the same damaged page, so this is the least that there are. */
  private note({ damaged }: QueryReport): void {
    this.report.damaged = Math.max(this.report.damaged, damaged);
  }
}

/** In time order. A mean of NaN is one that cannot be known. `stream` is one of the source's. */
export async function* summariesOf(
  source: Source,
  stream: StreamInfo,
  query: SummaryQuery,
): Results<Summary> {
  const summariser = new Summariser(source, stream, query);
  yield* summariser.all();
  return summariser.report;
}
