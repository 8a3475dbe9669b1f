// What a running logger says of itself. Firmware that keeps no counts gives none.
import type { Row, Status } from "../../firmware/api.ts";
import { parseDuration } from "../../firmware/runtime/duration.ts";
import { StreamCount } from "../../firmware/sampler/places.ts";
import { runJob } from "../link/job.ts";
import { literal, type Session } from "../link/session.ts";
import { type CountedStream, storeTroubles, streamTroubles, type Trouble } from "./counts.ts";

export interface LiveStream extends CountedStream {
  /** Only where the logger reads the stream's sensors itself. */
  periodMs?: number;
  /** How far its next read is behind its time, where the firmware tells. */
  overdueMs?: number;
  /** Its rules keep only some of the readings. */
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
  const [counts, channels, every, isThinned, overdueMs] = await session.evaluate<
    [number[] | null, string[], string | number | null, boolean | null, number | null]
  >(
    `((v,n)=>((o,s)=>[v.counts&&v.counts(n),Object.keys(o.channels||{}),s?s.periodMs:o.read&&o.every,` +
      `o.rules&&o.rules.ranges.some(r=>r.threshold),s&&s.overdueMs()])` +
      `(v.streams[n]||{},v.samplers&&v.samplers[n]))(varve,${literal(name)})`,
  );
  const { dropped, late } = streams[name];
  return {
    name,
    channels,
    counts: counts ?? [],
    dropped,
    late,
    periodMs: every ? parseDuration(every) : undefined,
    overdueMs: overdueMs ?? undefined,
    isThinned: !!isThinned,
  };
}

/** The store must be open. */
export async function liveLogger(session: Session): Promise<Live> {
  const [status, counts] = await session.evaluate<[Status, number[] | null]>(
    "[varve.store.status(),varve.counts&&varve.counts()]",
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
    const length = Math.max(StreamCount.BadValues, ...news.map(({ seenAt }) => seenAt + 1));
    await session.evaluate(
      `(n=>{while(n.length<${length})n.push(0);${news.map(({ count, seenAt }) => `n[${seenAt}]=${count}`)}})` +
        `(varve.counts(${name === undefined ? "" : literal(name)}))`,
    );
  }
  await mark(undefined, counts, storeTroubles(counts));
  for (const stream of streams) await mark(stream.name, stream.counts, streamTroubles(stream));
  await runJob(session, "varve.saveCounts();varve.store.flush(done)", session.timeoutMs);
}
