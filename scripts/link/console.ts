// A board's console, however it is reached. A browser loads this file too.
import { Failure } from "../cli/errors.ts";

/** A board's console as bytes, one to a character. */
export interface Port {
  name: string;
  write(text: string): void;
  close(): void;
  onData?: (text: string) => void;
  /** The other end has gone. */
  onEnd?: (cause: string) => void;
}

/** The board cannot be reached, or no longer answers. Trying again later may work. */
export class LinkLost extends Failure {}

/** Drops a half-received line, on old firmware and on new. Ctrl-C would also break into the logger's code. */
export const CLEAR_LINE = "\x15\x1b[2H";
/** Starts a line that is not to be echoed. */
export const NO_ECHO = "\x10";
