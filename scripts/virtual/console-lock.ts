// Espruino's password prompt, in front of the console of a board that runs in Node.
import { REFUSAL } from "../link/unlock.ts";

const LONGEST_LINE = 20;

interface ConsoleLock {
  /** Takes typed text. */
  write(text: string): void;
  /** Does nothing without a password. */
  lock(): void;
}

/** Starts locked. Once open, it hands what is typed to `pass`. */
export function consoleLock(
  password: string | undefined,
  pass: (text: string) => void,
  print: (text: string) => void,
): ConsoleLock {
  let isLocked = !!password;
  let line = "";

  function take(piece: string): void {
    if (!isLocked) return pass(piece);
    line = (line + piece.replace(/[\r\n]/, "")).slice(0, LONGEST_LINE);
    if (!/[\r\n]/.test(piece)) return;
    isLocked = line !== password;
    line = "";
    print(isLocked ? REFUSAL : "\r\n  Logged in.\r\n>");
  }
  return {
    // A line at a time, since any line may lock the console.
    write: (text) => text.split(/(?<=[\r\n])/).forEach(take),
    lock: () => void (isLocked = !!password),
  };
}
