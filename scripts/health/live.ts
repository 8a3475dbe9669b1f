// What a running logger says of itself. Firmware that keeps no counts gives none.
import type { Row, Status } from "../../firmware/api.ts";
import type { Logger } from "../../firmware/boot.ts";
import { parseDuration } from "../../firmware/runtime/duration.ts";
import { evaluateOnStore, runJob } from "../link/job.ts";
import { literal, type Session } from "../link/session.ts";
import { type CountedStream, storeTroubles, streamTroubles, type Trouble } from "./counts.ts";

export interface LiveStream extends CountedStream {
  /** Only where the logger reads the stream's sensors itself. */
  periodMs?: number;
  /** How far its next read is behind its time, where the firmware tells. */
  overdueMs?: number;
  /** Its rows that wait for the chip, where the firmware tells. */
  unconfirmed?: number;
  /** Its rules or its burst keep only some of the readings. */
  isThinned: boolean;
}

export interface Live {
  status: Status;
  /** Absent if the firmware keeps none. */
  counts?: number[];
  streams: LiveStream[];
  /** The latest error of this boot, by stream or `Origin`. */
  faults: Record<string, string | undefined>;
  /** In variables. A virtual board in Node has none. */
  memory?: { free: number; total: number };
}

export async function faultsOf(session: Session): Promise<Live["faults"]> {
  return Object.assign(Object.create(null), await session.evaluate("global.varve&&varve.faults"));
}

export async function memoryOf(session: Session): Promise<Live["memory"]> {
  const found = await session.evaluate<[number, number] | null>(
    "process.memory&&(m=>[m.free,m.total])(process.memory())",
  );
  return found ? { free: found[0], total: found[1] } : undefined;
}

async function liveStream(session: Session, name: string, { streams }: Status): Promise<LiveStream> {
  const [inspected, channels, every, isThinned] = await evaluateOnStore<
    [ReturnType<Logger["inspect"]> | null, string[], string | number | null, boolean | null]
  >(
    session,
    `(n=>(o=>[varve.inspect&&varve.inspect(n),Object.keys(o.channels||{}),o.read&&o.every,` +
      `!!o.burst||o.rules&&o.rules.ranges.some(r=>r.threshold)])(varve.streams[n]||{}))(${literal(name)})`,
  );
  const [counts, periodMs, overdueMs, unconfirmed] = inspected ?? [[]];
  const { dropped, late } = streams[name];
  return {
    name,
    channels,
    counts,
    dropped,
    late,
    periodMs: periodMs ?? (every ? parseDuration(every) : undefined),
    overdueMs,
    unconfirmed,
    isThinned: !!isThinned,
  };
}

/** The store must be open. */
export async function liveLogger(session: Session): Promise<Live> {
  const [status, counts] = await evaluateOnStore<[Status, number[] | null]>(
    session,
    "[varve.store.status(),varve.inspect&&varve.inspect()[0]]",
  );
  const streams: LiveStream[] = [];
  for (const name of Object.keys(status.streams)) streams.push(await liveStream(session, name, status));
  const [faults, memory] = [await faultsOf(session), await memoryOf(session)];
  return { status, counts: counts ?? undefined, streams, faults, memory };
}

export type NewestRow = Pick<Row, "time" | "values">;

/** The stream's newest row, confirmed or not. With `sinceMs`, only one from then on. */
export async function newestRow(
  session: Session,
  name: string,
  sinceMs?: number,
): Promise<NewestRow | undefined> {
  const options = JSON.stringify({ from: sinceMs, last: 1 });
  const row = await runJob<NewestRow | null>(
    session,
    `varve.store.stream(${literal(name)}).query(${options},` +
      `r=>done.row={time:r.time,values:r.values},e=>done(e,done.row))`,
    session.timeoutMs,
  );
  return row ?? undefined;
}

/** Marks the trouble that `live` shows as seen, on the chip. Whatever has happened since stays a problem. */
export async function acknowledge(session: Session, { counts = [], streams }: Live): Promise<void> {
  async function mark(name: string | undefined, held: number[], troubles: Trouble[]): Promise<void> {
    const news = troubles.filter(({ count, seenAt }) => count > (held[seenAt] ?? 0));
    if (!news.length) return;
    const marks = news.map(({ count, seenAt }) => `n[${seenAt}]=${count}`);
    await session.evaluate(
      `(n=>{${marks}})(varve.inspect(${name === undefined ? name : literal(name)},true)[0])`,
    );
  }
  await mark(undefined, counts, storeTroubles(counts));
  for (const stream of streams) await mark(stream.name, stream.counts, streamTroubles(stream));
  await runJob(session, "varve.store.flush(done)", session.timeoutMs);
}
