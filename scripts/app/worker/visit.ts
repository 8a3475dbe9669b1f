// The talk with one board. The page owns the device, and relays its bytes through a message port.
import { addNote, noteStreams } from "../../control/notes.ts";
import { getSettings, setSetting, type Settings } from "../../control/settings.ts";
import { acknowledgeTrouble, type BoardStatus, boardStatus } from "../../deploy/status.ts";
import { Failure } from "../../cli/errors.ts";
import { streamAsText, textName } from "../../export/names.ts";
import type { StreamInfo } from "../../export/source.ts";
import { healthOf } from "../../health/counts.ts";
import { liveLogger } from "../../health/live.ts";
import { LinkLost, type Port } from "../../link/console.ts";
import { loggerState, setClock } from "../../link/logger.ts";
import { Session } from "../../link/session.ts";
import { Snapshot } from "../../link/snapshot.ts";
import { Link } from "../../link/transfer.ts";
import type { KeptLogger } from "../shelf.ts";
import { collect, type Collected } from "./collect.ts";
import { keyOf } from "./shelf-sink.ts";

const SILENCE_MS = 15_000;

/** Bytes, or the cause of the link's end. */
export type Relayed = Uint8Array | string;

/** A logger at a glance. Names are text. */
export interface Glance {
  key: string;
  status: BoardStatus;
  /** Empty for a board that has no link module. */
  streams: StreamInfo[];
  settings: Settings;
  noteStreams: string[];
  /** Some of its problems are counts of past trouble, which last until they are marked as seen. */
  hasCountedTrouble: boolean;
}

/** The user has ended a collection. */
export class Stopped extends Failure {}

let session: Session;
/** What the store's streams are, which changes only when the board restarts. */
let outline: { of: string; streams: StreamInfo[] } | undefined;
let isStopped = false;

async function streamsOf(of: string): Promise<StreamInfo[]> {
  if (outline?.of === of) return outline.streams;
  try {
    const { streams } = (await Snapshot.take(await Link.open(session))).outline;
    return (outline = { of, streams: streams.map(streamAsText) }).streams;
  } catch (error) {
    // Its health can be shown without them. A collection meets the same failure, and reports it.
    if (error instanceof Failure && !(error instanceof LinkLost)) return [];
    throw error;
  }
}

async function hasCountedTrouble({ healthy }: BoardStatus): Promise<boolean> {
  const live = healthy ? undefined : await liveLogger(session);
  return !!live?.counts && !healthOf(live.counts, live.streams).healthy;
}

/** One call at a time, apart from `stop`. */
export const visit = {
  /** Again after each reconnection. */
  attach(name: string, relay: MessagePort, password: string | undefined): void {
    const port: Port = {
      name,
      write: (text) => relay.postMessage(Uint8Array.from(Buffer.from(text, "latin1"))),
      close: () => relay.close(),
    };
    relay.onmessage = ({ data }: MessageEvent<Relayed>) =>
      typeof data === "string" ? port.onEnd?.(data) : port.onData?.(Buffer.from(data).toString("latin1"));
    session = new Session(port, SILENCE_MS, password === undefined ? undefined : async () => password);
  },

  /** Resolves once the board has answered, and its console is open. */
  greet: async (): Promise<void> => void (await loggerState(session)),

  async glance(): Promise<Glance> {
    const status = await boardStatus(session);
    const key = keyOf((await loggerState(session)).serial, status.id);
    const named = Object.entries(status.streams).map(([name, stream]) => [textName(name), stream]);
    return {
      key,
      status: { ...status, streams: Object.fromEntries(named) },
      streams: await streamsOf(`${key} ${status.boots}`),
      settings: await getSettings(session),
      noteStreams: await noteStreams(session),
      hasCountedTrouble: await hasCountedTrouble(status),
    };
  },

  collect(
    logger: Pick<KeptLogger, "key" | "name">,
    onPages: (done: number, total: number) => void,
  ): Promise<Collected> {
    isStopped = false;
    return collect(session, logger, (done, total) => {
      if (isStopped) throw new Stopped("Stopped");
      onPages(done, total);
    });
  },

  stop: (): void => void (isStopped = true),
  setClock: (): Promise<void> => setClock(session),
  setSetting: async (name: string, text: string): Promise<void> =>
    void (await setSetting(session, name, text)),
  addNote: async (text: string, stream: string): Promise<void> => void (await addNote(session, text, stream)),
  acknowledge: async (): Promise<void> => void (await acknowledgeTrouble(session)),
  /** Locks the console again, if it has a password. */
  close: (): Promise<void> => session.close(),
};
