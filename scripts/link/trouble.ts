// Why a board that still answers has not done what it was asked.
import type { Session } from "./session.ts";

/** With no more blocks free than this, or than this share of them, a store reclaims. */
const RECLAIMING = { blocks: 8, share: 0.02 };
const SAVE_MEMORY = "give its board file fewer streams, rules or modules, or a lower queueBytes";

export interface Cause {
  what: string;
  remedy: string;
}

/** Espruino forgets its error flags once they are read, so the logger is given this one to keep. */
const HAS_RUN_OUT = `(v=>v.hasRunOut=v.hasRunOut||E.getErrorFlags().includes("MEMORY"))(global.varve||{})`;

/** The board has run out of memory and has not recovered, so some of its work is dead. */
export async function lackOfMemory(session: Session): Promise<Cause | undefined> {
  if (!(await session.evaluate(HAS_RUN_OUT))) return undefined;
  return { what: "it ran out of RAM (out of memory)", remedy: `Reset the board, and ${SAVE_MEMORY}` };
}

export const KEEPS_RUNNING_OUT: Cause = {
  what: "it runs out of RAM (out of memory) each time it starts",
  remedy: `Look for what its own code allocates, or ${SAVE_MEMORY}`,
};

/** The logger restarts from this file only when memory has run out. */
const HAS_RESTARTED = 'global.__FILE__==".bootcde"';

export const hasRestartedForMemory = (session: Session): Promise<boolean> => session.evaluate(HAS_RESTARTED);

/** True once in each boot that began because memory ran out. */
export const hasRunOutAgain = (session: Session): Promise<boolean> =>
  session.evaluate(`${HAS_RESTARTED}&&!!global.varve&&!varve.isMet&&(varve.isMet=true)`);

/** Code that expects a store throws while the logger is starting again. */
export const isRestarting = (session: Session): Promise<boolean> =>
  session.evaluate(`${HAS_RESTARTED}&&!!global.varve&&!varve.store&&!varve.error`);

/** For a board that has restarted in the middle of a command. */
export async function causeOfRestart(session: Session): Promise<Cause> {
  return (await hasRestartedForMemory(session))
    ? {
        what: "it ran out of RAM (out of memory), and restarted",
        remedy: `It goes on logging. Run the command again, and if that fails too, ${SAVE_MEMORY}`,
      }
    : { what: "it restarted", remedy: "Run the command again" };
}

/** For work that is neither finished nor known to be dead. */
export async function remedyForDelay(session: Session): Promise<string> {
  const [free, blocks] = (await session.evaluate<[number, number] | null>(
    "global.varve&&varve.store&&(s=>[s.freeBlocks,s.blocks])(varve.store.status())",
  )) ?? [Infinity, 0];
  const cause =
    free <= Math.max(RECLAIMING.blocks, RECLAIMING.share * blocks)
      ? "Its chip is full, so it is probably busy reclaiming space"
      : "It is busy, or its work has stopped";
  return `${cause}. Try again with a longer --timeout, and if that fails, reset the board`;
}
