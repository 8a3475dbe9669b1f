// One pull: brings the board's new pages into a spool, and then from there to wherever they are wanted.
import type { Status } from "../../firmware/api.ts";
import { JOURNAL_CHAIN } from "../../firmware/format/chain.ts";
import type { ChainInfo } from "../../firmware/store/inspect.ts";
import { Failure } from "../cli/errors.ts";
import { progress } from "../cli/progress.ts";
import { textName, withTextNames } from "../export/names.ts";
import { chooseStream, type StreamInfo } from "../export/source.ts";
import { type Pages, Snapshot } from "../link/snapshot.ts";
import type { Link } from "../link/transfer.ts";
import { fetchPage, flush, MOST_JOURNAL_PAGES } from "./fetch.ts";
import { Mirror } from "./mirror.ts";
import { StreamPull } from "./news.ts";
import type { Sink } from "./sink.ts";
import { Spool } from "./spool.ts";
import type { Tally } from "./undelivered.ts";

/** How often the board may drop a page before it has been fetched. */
const MOST_OVERTAKEN = 20;

export interface Targets {
  sinks: Sink[];
  image?: string;
  /** Only this stream goes to the sinks. */
  stream?: string;
  board: string;
  warn(line: string): void;
  /** Shows no progress bar. */
  isQuiet?: boolean;
}

export interface Delivery extends Tally {
  stream: string;
  to: string;
  rollUpsTo: string;
  /** By the board, over the store's life. */
  dropped: number;
  rejected?: number;
}

export interface Pulled {
  snapshot: Snapshot;
  pages: number;
  deliveries: Delivery[];
}

/** What one snapshot calls for. */
class Plan {
  readonly pulls: { sink: Sink; stream: StreamInfo; pull: StreamPull }[] = [];
  readonly spoolPath: string;

  constructor(
    readonly snapshot: Snapshot,
    confirmed: Status["streams"],
    private readonly targets: Targets,
    private readonly mirror?: Mirror,
  ) {
    const { outline, storeId } = snapshot;
    const only = targets.stream && chooseStream(withTextNames(outline), targets.stream).name;
    const streams = outline.streams.filter(({ name }) => !only || textName(name) === only);
    const origin = { storeId, board: targets.board, streamCount: streams.length };
    mirror?.check(snapshot);
    const spoolPaths = targets.sinks.map((sink) => sink.attach(origin));
    this.spoolPath = mirror ? `${targets.image}.spool` : spoolPaths[0];

    for (const sink of targets.sinks) {
      for (const stream of streams) {
        const from = sink.position(textName(stream.name));
        const lastSeq = Object.hasOwn(confirmed, stream.name) ? confirmed[stream.name].seq - 1 : Infinity;
        this.pulls.push({ sink, stream, pull: new StreamPull(snapshot, stream, from, lastSeq) });
      }
    }
  }

  /** The journal comes first, because the board drops its pages soonest. */
  wanted(spool: Spool): [ChainInfo, number][] {
    return this.snapshot.chains.flatMap((chain) => {
      const firsts = this.targets.image ? [0] : this.pulls.flatMap(({ pull }) => pull.firsts[chain.id] ?? []);
      return [...(firsts.length ? this.snapshot.ordinals(chain, Math.min(...firsts)) : [])]
        .filter((ordinal) => !spool.isFinal(chain.id, ordinal) && !this.mirror?.holds(chain.id, ordinal))
        .map((ordinal): [ChainInfo, number] => [chain, ordinal]);
    });
  }
}

/** False if the board dropped one of them meanwhile. */
async function fetchPages(
  link: Link,
  snapshot: Snapshot,
  wanted: [ChainInfo, number][],
  spool: Spool,
  isQuiet?: boolean,
): Promise<boolean> {
  const bar = isQuiet ? undefined : progress("Pulling", wanted.length, "pages");
  try {
    for (const [done, [chain, ordinal]] of wanted.entries()) {
      const bytes = await fetchPage(link, snapshot, chain.id, ordinal);
      if (!bytes) return false;
      spool.add(chain.id, ordinal, snapshot.isFinal(chain, ordinal), bytes);
      bar?.update(done + 1);
    }
    return true;
  } finally {
    bar?.stop();
  }
}

async function deliver(plan: Plan, pages: Pages): Promise<Delivery[]> {
  const deliveries: Delivery[] = [];
  for (const { sink, stream, pull } of plan.pulls) {
    const { rows, rollUps, rejected } = await sink.deliver(await pull.news(pages));
    deliveries.push({
      stream: textName(stream.name),
      to: rows,
      rollUpsTo: rollUps,
      dropped: stream.dropped,
      rejected,
      ...pull.tally,
    });
  }
  return deliveries;
}

/** The image is left alone if the store is as it was at `previous`. */
export async function pullRound(link: Link, targets: Targets, previous?: Snapshot): Promise<Pulled> {
  const mirror = targets.image ? new Mirror(targets.image) : undefined;
  let spool: Spool | undefined;
  let isDone = false;
  try {
    for (let tries = 0, isShort = false; tries <= MOST_OVERTAKEN; tries++) {
      const confirmed = await flush(link, targets.warn);
      const snapshot = await Snapshot.take(link);
      const plan = new Plan(snapshot, confirmed, targets, mirror);
      spool?.close(false);
      spool = undefined;
      const held = (spool = new Spool(plan.spoolPath, snapshot.storeId));
      const wanted = plan.wanted(held);
      const isLong: boolean =
        !isShort && wanted.filter(([{ id }]) => id === JOURNAL_CHAIN).length > MOST_JOURNAL_PAGES;
      if (isLong || !(await fetchPages(link, snapshot, wanted, held, targets.isQuiet))) {
        await link.shortenJournal();
        isShort = true;
        continue;
      }

      const pages: Pages = (chain, ordinal) => mirror?.page(chain, ordinal) ?? held.get(chain, ordinal);
      if (!previous?.equals(snapshot)) mirror?.save(snapshot, pages);
      const deliveries = await deliver(plan, pages);
      isDone = true;
      return { snapshot, pages: wanted.length, deliveries };
    }
    throw new Failure(
      "The board overwrites its oldest rows faster than this link carries them. Use a faster link",
    );
  } finally {
    spool?.close(isDone);
    mirror?.close();
  }
}
