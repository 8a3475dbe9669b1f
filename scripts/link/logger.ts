// The state of the program on a board: whether it logs, and what its clock says.
import { CLOCK_SET_MS } from "../../firmware/format/time.ts";
import type { ErrorCode } from "../../hal/errors.ts";
import { BoardError, errorFor, poll } from "./job.ts";
import { BoardFault, type Session } from "./session.ts";
import { hasRunOutAgain, KEEPS_RUNNING_OUT, lackOfMemory } from "./trouble.ts";

/** Mounting may have to search the whole medium. */
const OPEN_LIMIT_MS = 60_000;
/** For lack of memory, while a command waits for the store to open. */
const MOST_RESTARTS = 1;

const STOPPED = { what: "it has been stopped", remedy: "Reset the board" };
const WIRING = "Check the chip and its wiring with: varve selftest";

const REMEDIES: Partial<Record<ErrorCode, string>> = {
  NO_CHIP: WIRING,
  WRONG_CHIP: WIRING,
  PROTECTED: WIRING,
  TIMEOUT: WIRING,
  UNREADABLE: WIRING,
  BAD_BLOCK: WIRING,
  QUEUE_FULL: "It is busy reclaiming space, or rows come faster than its chip takes them. Try again",
  OVERTAKEN: "It was busy reclaiming the rows that were being read. Try again",
  FULL: 'Its chip is full. Pull the rows and run varve clear, or change "whenFull" in the board file',
  READ_ONLY: "Its store has been closed. Reset the board",
  FOREIGN: "The chip holds something else. To erase it and start logging: varve clear --port PORT --yes",
  DAMAGED: "The store's map is lost. To give up its rows and start again: varve clear --port PORT --yes",
  NEWER_FORMAT: "A newer Varve wrote this chip. Flash the board with that version",
  WORN_OUT: "Replace the chip",
  BAD_ARGUMENT: "Correct the board file",
};

export function explained(error: BoardError, start: string): BoardFault {
  const remedy = error.remedy ?? REMEDIES[error.code!] ?? "Reset the board, and try again";
  return new BoardFault(`${start}: ${error.message}. ${remedy}`);
}

export interface LoggerState {
  timeMs: number;
  /** The name of the device that carries this session. */
  console: string;
  /** The board's own serial number. */
  serial: string;
  isInstalled: boolean;
  isOpen: boolean;
  /** Why the store is not open. */
  error?: BoardError;
}

export async function loggerState(session: Session): Promise<LoggerState> {
  const [seconds, console, serial, state] = await session.evaluate<
    [number, string, string, [boolean, string?, ErrorCode?] | null]
  >(
    `[getTime(),E.getConsole(),getSerial(),` +
      `(v=>v&&[!!v.store,v.error&&""+v.error,v.error&&v.error.code])(global.varve)]`,
  );
  const [isOpen = false, message, code] = state ?? [];
  const error = message && !isOpen ? new BoardError(message, code) : undefined;
  return { timeMs: Math.round(seconds * 1000), console, serial, isInstalled: !!state, isOpen, error };
}

/** Waits while the store is opening. It may then be open or not. */
export async function installedLogger(session: Session): Promise<LoggerState> {
  let state!: LoggerState;
  let restarts = 0;
  await poll(OPEN_LIMIT_MS, async () => {
    state = await loggerState(session);
    if (!state.isInstalled || state.isOpen || state.error) return true;
    if (await hasRunOutAgain(session)) restarts++;
    if (restarts > MOST_RESTARTS) state.error = errorFor(KEEPS_RUNNING_OUT);
    return state.error || lackOfMemory(session);
  });
  if (state.isInstalled) return state;
  throw new BoardFault(
    `Varve is not running on ${session.name}. Reset the board, or install it with: varve flash`,
  );
}

async function notLogging(session: Session, { error }: LoggerState): Promise<BoardFault> {
  const start = `${session.name} is not logging`;
  if (error) return explained(error, start);
  const { what, remedy } = (await lackOfMemory(session)) ?? STOPPED;
  return new BoardFault(`${start}: ${what}. ${remedy}`);
}

export async function openLogger(session: Session): Promise<LoggerState> {
  const state = await installedLogger(session);
  if (!state.isOpen) throw await notLogging(session, state);
  return state;
}

export const isClockSet = ({ timeMs }: LoggerState): boolean => timeMs >= CLOCK_SET_MS;

export async function setClock(session: Session): Promise<void> {
  await session.evaluate(() => `setTime(${Date.now() / 1000})`);
}
