// Pulls one board, once or for as long as --follow lasts.
import { setTimeout as sleep } from "node:timers/promises";
import { UsageError } from "../cli/errors.ts";
import { styleOf } from "../export/flags.ts";
import type { Style } from "../export/format.ts";
import { connect, type PortFlags } from "../link/connect.ts";
import { LinkLost } from "../link/port.ts";
import { BoardFault, type Session } from "../link/session.ts";
import { Link } from "../link/transfer.ts";
import { ClockWatch } from "./clock.ts";
import { DatabaseSink } from "./database-sink.ts";
import { FileSink } from "./file-sink.ts";
import { lock } from "./lock.ts";
import { type Pulled, pullRound, type Targets } from "./round.ts";
import type { Sink } from "./sink.ts";

const DEFAULT_EVERY_MS = 5000;

export interface PullFlags extends PortFlags, Style {
  out?: string;
  image?: string;
  to?: string;
  stream?: string;
  name?: string;
  setClock?: boolean;
  follow?: boolean;
  every?: number;
  json?: boolean;
}

export interface PullOptions {
  /** Given each round's outcome. */
  onPulled(pulled: Pulled, session: Session): void;
  warn(line: string): void;
  /** Ends --follow. */
  signal?: AbortSignal;
  connect?: typeof connect;
  /** One that outlasts this call. */
  clock?: ClockWatch;
  /** Shows no progress bar. */
  isQuiet?: boolean;
}

export function checkFlags(flags: PullFlags): void {
  const { port, out, image, to, stream, name, follow, every, json } = flags;
  if (port && !out && !image && !to)
    throw new UsageError("Say where the rows go: --out FILE, --image FILE or --to URL");
  if (out && out === image) throw new UsageError("Give --out and --image different files");
  if (stream && !out && !to) throw new UsageError("An image holds every stream. Leave out --stream");
  if (name && !to) throw new UsageError("--name tags the rows in a database. Give --to too");
  if (every && !follow) throw new UsageError("--every is for --follow. Give that too");
  if (json && follow) throw new UsageError("--json prints one value, and --follow never ends. Choose one");
  if ((flags.spreadsheet || flags.decimal) && !out)
    throw new UsageError("--spreadsheet and --decimal are for CSV. Give --out too");
}

/** The wait between two pulls of --follow. */
export const pause = ({ every = DEFAULT_EVERY_MS }: PullFlags, signal?: AbortSignal): Promise<void> =>
  sleep(every, undefined, { signal }).catch(() => {});

export async function pull(flags: PullFlags, options: PullOptions): Promise<void> {
  const { warn, signal, isQuiet, clock = new ClockWatch(!!flags.setClock, warn) } = options;
  checkFlags(flags);
  const sinks: Sink[] = [];
  let unlockImage: (() => void) | undefined;
  let session: Session | undefined;
  let previous: Pulled | undefined;

  async function round(): Promise<void> {
    session ??= await (options.connect ?? connect)(flags);
    const link = await Link.open(session);
    await clock.check(link);
    const targets: Targets = { ...flags, sinks, board: flags.name ?? link.state.serial, warn, isQuiet };
    previous = await pullRound(link, targets, previous?.snapshot);
    options.onPulled(previous, session);
  }

  try {
    const onRetry = (cause: string, waitMs: number): void =>
      warn(`${cause}. Trying again in ${waitMs / 1000} s`);
    if (flags.to)
      sinks.push(
        new DatabaseSink(flags.to, { attempts: flags.follow ? Infinity : undefined, onRetry }, warn),
      );
    if (flags.out) sinks.unshift(new FileSink(flags.out, styleOf(flags), warn));
    if (flags.image) unlockImage = lock(flags.image, warn);
    if (!flags.follow) return await round();

    for (let lastTrouble = ""; !signal?.aborted;) {
      try {
        await round();
        lastTrouble = "";
      } catch (error) {
        // A board may be out of range, restarting or without its card for a while. Nothing else mends itself.
        if (!(error instanceof LinkLost || error instanceof BoardFault)) throw error;
        if (error.message !== lastTrouble) warn(`${error.message}. Still following`);
        lastTrouble = error.message;
        await session?.close();
        session = undefined;
      }
      await pause(flags, signal);
    }
  } finally {
    await session?.close();
    for (const sink of sinks) sink.close();
    unlockImage?.();
  }
}
