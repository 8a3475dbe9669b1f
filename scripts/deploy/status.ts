// What `varve status` finds out.
import type { Status, StreamStatus } from "../../firmware/api.ts";
import { Origin } from "../../firmware/sampler/places.ts";
import { Failure } from "../cli/errors.ts";
import { counted, spanText } from "../cli/words.ts";
import { type Alarm, alarmSentence, raisedAlarms } from "../control/alarms.ts";
import { timeText } from "../export/cells.ts";
import { textName } from "../export/names.ts";
import { healthOf, type StoredHealth, type StreamCounts } from "../health/counts.ts";
import {
  acknowledge,
  type Live,
  liveLogger,
  type LiveStream,
  newestRow,
  type NewestRow,
} from "../health/live.ts";
import { BoardError, runJob } from "../link/job.ts";
import { explained, isClockSet, openLogger } from "../link/logger.ts";
import type { Session } from "../link/session.ts";
import { lackOfMemory } from "../link/trouble.ts";

/** The free variables that a query may need while the store reclaims. Firmware without counts needs far more. */
const QUERY_VARIABLES = { counting: 500, earlier: 1500 };
/** A stream has stopped if it is this many periods behind, and this much more. */
const STOPPED = { periods: 2, ms: 5000 };
const CLOCK_TOLERANCE_MS = 60_000;

export interface StreamHealth extends StreamStatus, StreamCounts {
  /** The newest row's values by channel, without those that are missing. null if there is none, or it cannot be read. */
  latest: Record<string, number> | null;
  latestTime: string | null;
  /** The age of the last confirmed row, by the board's clock. null if it is unknown. */
  confirmedAgeMs: number | null;
  /** Its latest error since the board started. */
  error?: string;
}

export interface BoardStatus extends Status, StoredHealth {
  streams: Record<string, StreamHealth>;
  /** The share of the good blocks that is in use, from 0 to 1. */
  fill: number;
  clock: { time: string; isSet: boolean; aheadMs: number };
  memory?: Live["memory"];
  /** Those that are raised now. */
  alarms: Alarm[];
}

/** What trying the store shows. */
interface Trial {
  rows: Map<string, NewestRow | undefined>;
  /** The chip has just confirmed every row, those above among them. */
  isWriting: boolean;
  problems: string[];
}

const sentence = (text: string): string => text.replace(/\.?$/, ".");

/** Only a write shows that the chip still takes rows, so this has the store confirm those in RAM. */
async function tryStore(session: Session, { streams, memory, counts }: Live): Promise<Trial> {
  const trial: Trial = { rows: new Map(), isWriting: false, problems: [] };
  async function succeeds(start: string, work: () => Promise<unknown>): Promise<boolean> {
    try {
      await work();
      return true;
    } catch (error) {
      if (!(error instanceof BoardError)) throw error;
      trial.problems.push(sentence(explained(error, start).message));
      return false;
    }
  }

  const cause = await lackOfMemory(session);
  if (cause)
    return { ...trial, problems: [`The board may have stopped writing: ${cause.what}. ${cause.remedy}.`] };
  if (!memory || memory.free >= QUERY_VARIABLES[counts ? "counting" : "earlier"]) {
    await succeeds("The board cannot read its newest rows", async () => {
      for (const { name } of streams) trial.rows.set(name, await newestRow(session, name));
    });
  } else if (counts) {
    trial.problems.push(`The board has only ${counted(memory.free, "variable")} free, too few for a query.`);
  }
  trial.isWriting = await succeeds("The board cannot write its newest rows", () =>
    runJob(session, "varve.store.flush(done)", session.timeoutMs),
  );
  return trial;
}

/** What is wrong with a sampled stream now, whatever has been acknowledged. */
function samplingProblems(stream: LiveStream, nowMs: number, row?: NewestRow, error?: string): string[] {
  const { periodMs, isThinned, channels } = stream;
  if (!periodMs) return [];
  const start = `Stream ${textName(stream.name)}`;
  const overdueMs = stream.overdueMs ?? (row && !isThinned ? nowMs - row.time - periodMs : 0);
  if (overdueMs > STOPPED.periods * periodMs + STOPPED.ms)
    return [`${start} has stopped: its next read is ${spanText(overdueMs)} overdue. Reset the board.`];
  if (!row || !channels.length || Object.keys(row.values).length) return [];
  return [`${start} has no values in its newest row${error ? ` (${error})` : ""}. Check its sensor.`];
}

/** Where the chip cannot be asked: a period for each row that waits, and the time since the last read. */
function ageBySchedule(
  { name, periodMs, overdueMs, unconfirmed }: LiveStream,
  { streams }: Status,
): number | null {
  if (!periodMs || overdueMs === undefined || unconfirmed === undefined) return null;
  if (unconfirmed + 1 >= streams[name].seq) return null;
  return Math.round((unconfirmed + 1) * periodMs + overdueMs);
}

function boardProblems({ faults, status }: Live, { isSet, aheadMs }: BoardStatus["clock"]): string[] {
  const [setup, ready] = [faults[Origin.Setup], faults[Origin.Ready]];
  return [
    setup && `The board file's setup() threw in this boot: ${setup}. The board restarts to try again.`,
    ready && `The board file's ready() threw: ${ready}. Correct the board file.`,
    status.damaged &&
      `The board met ${counted(status.damaged, "damaged page")} as it started. Pull an image, and check it.`,
    !isSet && "The clock is not set, so new rows have no true time. Set it with varve pull.",
    isSet &&
      Math.abs(aheadMs) > CLOCK_TOLERANCE_MS &&
      `The clock is ${spanText(Math.abs(aheadMs))} ${aheadMs > 0 ? "ahead" : "behind"}. Correct it with varve pull --set-clock.`,
  ].filter((problem) => typeof problem === "string");
}

/** Throws if the board has no store open. */
export async function boardStatus(session: Session): Promise<BoardStatus> {
  const state = await openLogger(session);
  const clock = {
    time: timeText(state.timeMs),
    isSet: isClockSet(state),
    aheadMs: state.timeMs - Date.now(),
  };
  const live = await liveLogger(session);
  const { status, faults, memory } = live;
  const { rows, isWriting, ...trial } = await tryStore(session, live);
  const stored = healthOf(live.counts ?? [], live.streams);
  const alarms = await raisedAlarms(session);

  const problems = [
    ...alarms.map(alarmSentence),
    ...trial.problems,
    ...boardProblems(live, clock),
    ...live.streams.flatMap((stream) =>
      samplingProblems(stream, state.timeMs, rows.get(stream.name), faults[stream.name]),
    ),
    ...stored.problems,
  ];
  const streams = live.streams.map((stream): [string, StreamHealth] => {
    const { name } = stream;
    const row = rows.get(name);
    const values = Object.entries(row?.values ?? {}).map(([channel, value]) => [
      textName(channel),
      Number(value.toPrecision(15)),
    ]);
    return [
      name,
      {
        ...status.streams[name],
        ...stored.streams[name],
        latest: row ? Object.fromEntries(values) : null,
        latestTime: row ? timeText(row.time) : null,
        confirmedAgeMs:
          row && isWriting ? Math.max(0, state.timeMs - row.time) : ageBySchedule(stream, status),
        error: faults[name],
      },
    ];
  });
  return {
    ...status,
    ...stored,
    healthy: !problems.length,
    problems,
    streams: Object.fromEntries(streams),
    fill: 1 - status.freeBlocks / (status.blocks - status.badBlocks),
    clock,
    memory,
    alarms,
  };
}

/** Returns the problems that it has marked as seen. */
export async function acknowledgeTrouble(session: Session): Promise<string[]> {
  await openLogger(session);
  const live = await liveLogger(session);
  if (!live.counts)
    throw new Failure(`The firmware on ${session.name} cannot remember that. Update it with: varve flash`);
  await acknowledge(session, live).catch((error: unknown) => {
    throw error instanceof BoardError ? explained(error, `${session.name} cannot save that`) : error;
  });
  return healthOf(live.counts, live.streams).problems;
}
