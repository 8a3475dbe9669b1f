// Adds a note to a board's log. A browser loads this file too.
import { UsageError } from "../cli/errors.ts";
import { BoardError, runJob } from "../link/job.ts";
import { explained, isClockSet, openLogger, setClock } from "../link/logger.ts";
import { literal, type Session } from "../link/session.ts";

/** In base64 and with its wrapping, a note stays inside a board's input buffer of 1 KiB. */
export const MOST_NOTE_BYTES = 384;

/** The names of the board's streams of text. */
export async function noteStreams(session: Session): Promise<string[]> {
  await openLogger(session);
  return session.evaluate("Object.keys(varve.streams).filter(n=>varve.streams[n].text)");
}

function chosen(streams: string[], wanted?: string): string {
  if (!streams.length)
    throw new UsageError(
      "The board takes no notes. Give its board file a stream with text: true, and flash it",
    );
  if (wanted === undefined ? streams.length === 1 : streams.includes(wanted)) return wanted ?? streams[0];
  throw new UsageError(`Choose a stream of text: ${streams.join(", ")}`);
}

/** Logs the note at the board's time, and returns its stream's name once the chip has confirmed it. */
export async function addNote(session: Session, text: string, stream?: string): Promise<string> {
  const bytes = new TextEncoder().encode(text);
  if (!bytes.length || bytes.length > MOST_NOTE_BYTES)
    throw new UsageError(`The note has ${bytes.length} bytes. Give one of 1 to ${MOST_NOTE_BYTES}`);
  const name = chosen(await noteStreams(session), stream);
  if (!isClockSet(await openLogger(session))) await setClock(session);
  const note = `E.toUint8Array(atob("${btoa(String.fromCharCode(...bytes))}"))`;
  await runJob(session, `varve.store.stream(${literal(name)}).append(${note},done,0)`).catch(
    (error: unknown) => {
      throw error instanceof BoardError ? explained(error, "The note was not saved") : error;
    },
  );
  return name;
}
