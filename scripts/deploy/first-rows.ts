// Whether a program that has just been installed really logs.
import { parseDuration } from "../../firmware/runtime/duration.ts";
import { BAD_VALUE, Origin } from "../../firmware/sampler/places.ts";
import type { Board, BoardStream } from "../board/define.ts";
import { Failure } from "../cli/errors.ts";
import { printable } from "../export/cells.ts";
import { faultsOf, newestRow } from "../health/live.ts";
import { BoardError, poll, runJob } from "../link/job.ts";
import { openLogger } from "../link/logger.ts";
import { literal, type Session } from "../link/session.ts";
import { hasRestartedForMemory, KEEPS_RUNNING_OUT } from "../link/trouble.ts";

/** A sensor that fails at first has this long to come right. */
const WARM_UP_MS = 5000;
/** A stream with a longer period is not waited for: its `read` is tried directly. */
const LONGEST_WAIT_MS = 2000;
const TRIAL_PAUSE_MS = 1000;

type Say = (line: string) => void;

const installedBut = (what: string): Failure =>
  new Failure(`The program is installed, but ${printable(what)}`);

async function checkHooks(session: Session): Promise<void> {
  const faults = await faultsOf(session);
  const hook = faults[Origin.Setup] ? "setup" : "ready";
  const thrown = faults[Origin.Setup] ?? faults[Origin.Ready];
  if (thrown)
    throw installedBut(`its ${hook}() throws: ${thrown}. Check the sensors' wiring, and the board file`);
}

/** Calls the stream's `read` without logging it. Returns why it failed, if it did. */
async function tryRead(
  session: Session,
  name: string,
  { channels }: BoardStream,
): Promise<string | undefined> {
  const statement =
    `var n=0,a=r=>n++||done(null,r&&r.length?[].map.call(r,v=>""+v):[]),f=e=>n++||done(e||"rejected");` +
    `try{var r=varve.streams[${literal(name)}].read(a);r&&r.length>=0?a(r):r instanceof Object&&r.then&&r.then(a,f)}catch(e){f(e)}`;
  try {
    const cells = await runJob<string[]>(session, statement, session.timeoutMs);
    const labels = Object.values(channels ?? {}).map((channel) =>
      "labels" in channel ? channel.labels : [],
    );
    const isUsable = (cell: string, at: number): boolean =>
      /^(true|false|null|undefined|NaN)$/.test(cell) ||
      Number.isFinite(Number(cell || NaN)) ||
      !!(labels[at] as string[] | undefined)?.includes(cell);
    return !channels || cells.some(isUsable) ? undefined : `it gives [${cells}], which holds no number`;
  } catch (error) {
    if (!(error instanceof BoardError)) throw error;
    return error.code === "TIMEOUT" && error.remedy
      ? `no answer in ${session.timeoutMs / 1000} s`
      : error.message;
  }
}

async function checkStream(
  session: Session,
  [name, stream]: [string, BoardStream],
  say: Say,
  sinceMs?: number,
): Promise<void> {
  const isSlow = parseDuration(stream.every) > LONGEST_WAIT_MS;
  const isLoggedAtOnce =
    !stream.rules?.ranges.some(({ threshold }) => threshold) &&
    !(stream.align && isSlow) &&
    !("burst" in stream);
  const fault = async (): Promise<string | undefined> => (await faultsOf(session))[name];
  const hasValues = async (): Promise<boolean> => {
    const row = await newestRow(session, name, sinceMs);
    return !!row && (!stream.channels || Object.keys(row.values).length > 0);
  };

  if (isLoggedAtOnce) {
    if (!(await poll(session.timeoutMs, async () => (await newestRow(session, name, sinceMs)) || fault()))) {
      throw installedBut(
        `stream ${name} has logged nothing in ${session.timeoutMs / 1000} s. ` +
          `Check its "read", or for a slow sensor give a longer --timeout`,
      );
    }
    if (!(await fault())) return;
  } else if (!stream.align && !(await fault())) return;

  let failure = await fault();
  const works = await poll(Math.min(WARM_UP_MS, session.timeoutMs), async () => {
    if (await hasValues()) return true;
    if (isLoggedAtOnce && !isSlow) return false;
    if (failure) await new Promise((resolve) => setTimeout(resolve, TRIAL_PAUSE_MS));
    const before = failure;
    failure = await tryRead(session, name, stream);
    // A value that is too large is a number too, and only logging it shows that it is bad.
    return !failure && !(failure = before?.includes(BAD_VALUE) ? before : undefined);
  });
  const logged = await fault();
  if (!works)
    throw installedBut(
      `every read of stream ${name} fails: ${logged ?? failure}. Check its sensor, and its "read"`,
    );
  if (logged) say(printable(`Stream ${name} works, but has had this error: ${logged}`));
}

/** The store is open, the board file's hooks have run, each sampled stream gives values, and its rows are on the chip. */
export async function confirmLogging(
  session: Session,
  board: Board,
  say: Say,
  sinceMs?: number,
): Promise<void> {
  await openLogger(session);
  await checkHooks(session);
  for (const entry of Object.entries(board.streams))
    if (entry[1].read) await checkStream(session, entry, say, sinceMs);
  await checkHooks(session);
  await runJob(session, "varve.store.flush(done)");
  if (await hasRestartedForMemory(session))
    throw installedBut(`it ran out of RAM (out of memory) as it started. ${KEEPS_RUNNING_OUT.remedy}`);
}
