// Types at a Linux build's console. Its standard input is read by a thread that shares a queue with the interpreter
// and takes no lock, so on a busy machine one long line in some hundreds crashes it or leaves it deaf. Here the text
// waits in a file, a byte on a spare serial port rings for it, and the interpreter's own thread takes it in.
import { execFileSync } from "node:child_process";
import { closeSync, constants, openSync, renameSync, statSync, writeFileSync, writeSync } from "node:fs";
import { join } from "node:path";
import { Typed, TypedBytes } from "./frames.ts";

const POLL_MS = 2;
/** A ring is lost if it comes as the interpreter restarts. */
const RING_MS = 500;
/** Espruino removes a listener that runs out of memory. Then only standard input is left. */
const DEAF_MS = 10_000;
/** It must reach code that is running, which hears no bell. */
const INTERRUPT = "\x03";

export class Keyboard {
  private readonly tray: string;
  private readonly bell: number;
  private waiting = "";
  /** What is in the tray. */
  private offered = "";
  private offeredMs = 0;
  private rungMs = 0;
  private timer?: NodeJS.Timeout;
  private isClosed = false;

  /** Make it before the interpreter starts in `folder`. */
  constructor(
    folder: string,
    private readonly typeDirectly: (text: string) => void,
  ) {
    this.tray = join(folder, Typed.Tray);
    writeFileSync(this.tray, "");
    execFileSync("mkfifo", [join(folder, Typed.Bell)]);
    this.bell = openSync(join(folder, Typed.Bell), constants.O_RDWR | constants.O_NONBLOCK);
  }

  /** Text is bytes, one to a character. */
  type(text: string): void {
    if (this.isClosed) return;
    this.waiting += text;
    if (text.includes(INTERRUPT)) this.bypass();
    if (!this.timer) this.look();
  }

  close(): void {
    if (!this.isClosed) closeSync(this.bell);
    this.isClosed = true;
    clearTimeout(this.timer);
  }

  /** The interpreter empties the tray once it has taken the text. */
  private get isTaken(): boolean {
    return !statSync(this.tray, { throwIfNoEntry: false })?.size;
  }

  private offer(text: string): void {
    writeFileSync(`${this.tray}.next`, (this.offered = text), "latin1");
    renameSync(`${this.tray}.next`, this.tray);
    this.offeredMs = performance.now();
    this.rungMs = -Infinity;
  }

  private bypass(): void {
    this.typeDirectly((this.isTaken ? "" : this.offered) + this.waiting);
    this.waiting = "";
    this.offer("");
  }

  private look(): void {
    this.timer = undefined;
    if (this.isTaken) {
      if (!this.waiting) return;
      this.offer(this.waiting.slice(0, TypedBytes.Most));
      this.waiting = this.waiting.slice(TypedBytes.Most);
    }
    const nowMs = performance.now();
    if (nowMs > this.offeredMs + DEAF_MS) return this.bypass();
    if (nowMs > this.rungMs + RING_MS) {
      writeSync(this.bell, "!");
      this.rungMs = nowMs;
    }
    this.timer = setTimeout(() => this.look(), POLL_MS);
  }
}
