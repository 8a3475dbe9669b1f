// Work on the board that takes time, or that must not run twice.
import type { ErrorCode } from "../../hal/errors.ts";
import { printable } from "../export/cells.ts";
import { BoardFault, type Session } from "./session.ts";
import { type Cause, causeOfRestart, isRestarting, lackOfMemory, remedyForDelay } from "./trouble.ts";

const LONGEST_POLL_MS = 500;
/** Covers a search of a whole card for its map. */
const LIMIT_MS = 120_000;
/** How often a board that keeps a command waiting is asked whether its work has died. */
const CHECK_MS = 2000;

/** What the board's code gave to its callback, or why it never called that. */
export class BoardError extends BoardFault {
  constructor(
    message: string,
    readonly code?: ErrorCode,
    /** Where the cause is known better than `code` tells. */
    readonly remedy?: string,
  ) {
    super(printable(message.replace(/^Error: /, "")));
  }
}

/** Calls `look` until it finds something. Returns nothing if `limitMs` passes first. */
export async function poll<Found>(
  limitMs: number,
  look: () => Promise<Found>,
): Promise<NonNullable<Found> | undefined> {
  const endMs = Date.now() + limitMs;
  for (let waitMs = 1; ; waitMs = Math.min(4 * waitMs, LONGEST_POLL_MS)) {
    const found = await look();
    if (found || Date.now() > endMs) return found || undefined;
    await new Promise((resolve) => setTimeout(resolve, waitMs));
  }
}

export const errorFor = ({ what, remedy }: Cause): BoardError => new BoardError(what, undefined, remedy);

/** Like `session.evaluate`, for an expression that needs the open store. It names a restart that has taken that away. */
export async function evaluateOnStore<Result>(session: Session, expression: string): Promise<Result> {
  try {
    return await session.evaluate<Result>(expression);
  } catch (error) {
    if (error instanceof BoardFault && (await isRestarting(session)))
      throw errorFor(await causeOfRestart(session));
    throw error;
  }
}

/**
 * Like `poll`, for an expression that reads work in progress from the global `holder`. Throws a BoardError once that
 * work is dead: the board has run out of memory, or has restarted.
 */
export function pollWork<Found>(
  session: Session,
  holder: string,
  expression: string,
  limitMs = Infinity,
): Promise<NonNullable<Found> | undefined> {
  let checkedMs = Date.now();
  return poll(limitMs, async () => {
    const answer = await session.evaluate<[Found] | null>(`global.${holder}&&[${expression}]`);
    if (!answer) throw errorFor(await causeOfRestart(session));
    if (answer[0] || Date.now() < checkedMs + CHECK_MS) return answer[0];
    checkedMs = Date.now();
    const cause = await lackOfMemory(session);
    if (cause) throw errorFor(cause);
    return answer[0];
  });
}

/** Runs `statement` exactly once, and waits until it has called the error-first callback `done`. */
export async function runJob<Result = void>(
  session: Session,
  statement: string,
  limitMs = LIMIT_MS,
): Promise<Result> {
  const tag = session.nextTag();
  await evaluateOnStore(
    session,
    `!!global.varveJob&&varveJob.tag==${tag}||(j=>(done=>{${statement}})` +
      `((e,v)=>j.end=[e&&""+e,e&&e.code,v]))(global.varveJob={tag:${tag}})`,
  );
  const forget = (): Promise<void> => session.evaluate("delete global.varveJob");
  const end = await pollWork<[string?, ErrorCode?, Result?]>(
    session,
    "varveJob",
    "varveJob.end",
    limitMs,
  ).catch(async (error: unknown) => {
    if (error instanceof BoardError) await forget();
    throw error;
  });
  await forget();
  if (end && !end[0]) return end[2] as Result;
  // A store whose job has died fills its queue, and then refuses work.
  const cause = (!end || end[1] === "QUEUE_FULL") && (await lackOfMemory(session));
  if (cause) throw errorFor(cause);
  if (end) throw new BoardError(end[0]!, end[1]);
  throw new BoardError(
    `TIMEOUT: not finished after ${limitMs / 1000} s`,
    "TIMEOUT",
    await remedyForDelay(session),
  );
}
