// What background work keeps in RAM between its pieces.
import type { Done } from "../../../hal/errors.ts";
import type { Named } from "../../../hal/natives.ts";
import type { Library } from "../read/state.ts";
import type { LogStream, Writer } from "../write/state.ts";

export interface Log extends Writer, Library {
  streams: LogStream[];
  /** Free blocks below which reclaim runs. */
  lowWater: number;
  /** How far local time is ahead of UTC, for the spans of roll-ups. */
  zoneMs?: number;
  retryTimer?: unknown;
  /** It is closing, and has no rows left in RAM that it can write. */
  isWrittenOut?: boolean;
  /** Called once, when the log has nothing left that it can do. */
  onRest?: () => void;
  /** Damaged pages met while mounting and reclaiming. */
  damaged: number;
  /** Set by wear levelling. If it returns true it has started some work, and calls `done` after it. */
  level?: (done: Done) => boolean;
  /** For records: ends a job that wrote to a chain. */
  endWrite?: Named<(log: Log, done: Done) => void>;
}

/** Rows can take no more blocks. @inline */
export const isShort = (log: Log): boolean => log.free <= log.reserve + log.leave;
