// Questions and answers over a console that may drop or change any byte, and that prints other things between.
// A browser loads this file too.
import { E } from "../../hal/natives.ts";
import { Failure } from "../cli/errors.ts";
import { printable } from "../export/cells.ts";
import { CLEAR_LINE, LinkLost, NO_ECHO, type Port } from "./console.ts";
import {
  checkedPassword,
  LOCK_NOW,
  Locked,
  loginLines,
  endsLocked,
  type PasswordSource,
  REFUSAL,
  REFUSALS_IF_WRONG,
  START_LEASE,
  WrongPassword,
} from "./unlock.ts";

/** How long to wait before asking again is learnt, for each byte of the line and this many for the answer. */
const ANSWER_BYTES = 150;
const FIRST_MS_PER_BYTE = 2;
const MARGIN = 3;
const LEAST_WAIT_MS = 200;
const HEARD_LIMIT = 16_384;
/** Noise can spoil a right password, so it is tried this often. */
const PASSWORD_TRIES = 3;
/** A board that locks this often during one question keeps restarting. */
const MOST_LOGINS = 8;
const LOCK_LIMIT_MS = 3000;
const LOCKED = Symbol("locked");

type Timer = ReturnType<typeof setTimeout>;

/** The board answers, but cannot do what it is asked, for now. */
export class BoardFault extends Failure {}

/** One question. It may be asked many times, so it must be safe to repeat. */
interface Exchange<Result> {
  /** A line of ASCII JavaScript. */
  line(): string;
  /**
   * Given all that has arrived and is unused. It returns the result, or else how much of `heard` it has used
   * if that held a part of the answer, and whether to ask again at once.
   */
  take(heard: string): { result: Result } | { used: number; again: boolean } | undefined;
}

/** A JavaScript string of these bytes, in printable ASCII. Whatever it holds stays text. */
export function literal(bytes: string): string {
  const escaped = bytes.replace(/[^ -~]|[\\']/g, (sign) =>
    /[\\']/.test(sign) ? "\\" + sign : "\\x" + sign.charCodeAt(0).toString(16).padStart(2, "0"),
  );
  return `'${escaped}'`;
}

/** A line that runs `code` only if that arrives whole, and else shows that the board is there. The code may use the variable `c`. */
export const guarded = (code: string): string =>
  `(c=>E.CRC32(c)==${E.CRC32(code)}?eval(c):print())(${literal(code)})`;

export class Session {
  /** The bytes are those of both ways, retries included. */
  readonly traffic = { bytes: 0, retries: 0 };
  /** Given each line that the logger prints for its user. */
  onReport?: (line: string) => void;
  /** How often the console was found locked, and opened. */
  logins = 0;
  /** The console's, once it is known to have one. */
  private password?: string;
  private isLoggingIn = false;
  private heard = "";
  private printed = "";
  private lost?: LinkLost;
  private listener?: () => void;
  /** Nothing at all has arrived since the last wait began. */
  private isQuiet = false;
  private isLineClear = false;
  private msPerByte = FIRST_MS_PER_BYTE;
  /** Starts anywhere, so that a late answer to an earlier command is not taken for one to this. */
  private tag = Math.floor(Math.random() * (1 << 20));

  /** Fails once nothing sound has arrived for `timeoutMs`, however long the whole takes. */
  constructor(
    private readonly port: Port,
    readonly timeoutMs: number,
    private readonly passwordSource?: PasswordSource,
  ) {
    port.onData = (text) => {
      this.traffic.bytes += text.length;
      this.isQuiet = false;
      this.heard = (this.heard + text).slice(-HEARD_LIMIT - text.length);
      if (this.onReport) this.findReports(text);
      this.listener?.();
    };
    port.onEnd = (cause) => {
      this.lost = new LinkLost(`Lost ${port.name}: ${cause}. Run the command again`);
      this.listener?.();
    };
  }

  get name(): string {
    return this.port.name;
  }

  nextTag(): number {
    return ++this.tag;
  }

  /** Locks the console again if it has a password. Never fails: a board that does not hear this locks itself. */
  async close(): Promise<void> {
    const needsLock = this.password && !this.listener;
    this.password = undefined;
    if (needsLock) {
      await this.exchange(
        {
          line: () => guarded(LOCK_NOW) + "\n",
          take: (heard) => (heard.includes(REFUSAL) ? { result: true } : undefined),
        },
        Math.min(this.timeoutMs, LOCK_LIMIT_MS),
      ).catch(() => {});
    }
    this.port.close();
  }

  /** Changes the console's password, or removes it, until the board restarts. */
  async setPassword(password: string | undefined): Promise<void> {
    await this.evaluate(
      password ? `(()=>{E.setPassword(${literal(password)});${START_LEASE}})()` : "E.setPassword()",
    );
    this.password = password;
  }

  /** Sends a line once, and waits for nothing. */
  tell(line: string): void {
    const text = (this.isLineClear ? "" : CLEAR_LINE) + NO_ECHO + line + "\n";
    this.isLineClear = false;
    this.traffic.bytes += text.length;
    this.port.write(text);
  }

  /** One at a time. Unlocks the console whenever it turns out to be locked. */
  async ask<Result>({ line, take }: Exchange<Result>): Promise<Result> {
    for (let logins = 0; logins < MOST_LOGINS; logins++) {
      const result = await this.exchange<Result | typeof LOCKED>({
        line,
        take: (heard) => take(heard) ?? (endsLocked(heard) ? { result: LOCKED } : undefined),
      });
      if (result !== LOCKED) return result;
      await this.logIn();
    }
    throw new LinkLost(`${this.name} keeps locking itself. Check its power`);
  }

  private async logIn(): Promise<void> {
    if (!this.password && !this.passwordSource) throw new Locked(`${this.name} is locked. Give its password`);
    const password = this.password ?? checkedPassword(await this.passwordSource!());
    const tag = this.nextTag().toString(36);
    const login: Exchange<boolean> = {
      line: () => loginLines(password, guarded(`${START_LEASE}print("${tag}<"+"open>")`)),
      take(heard) {
        if (heard.includes(`${tag}<open>`)) return { result: true };
        return heard.split(REFUSAL).length > REFUSALS_IF_WRONG ? { result: false } : undefined;
      },
    };
    for (let tries = 0; tries < PASSWORD_TRIES; tries++) {
      this.isLoggingIn = true;
      if (!(await this.exchange(login).finally(() => (this.isLoggingIn = false)))) continue;
      this.password = password;
      this.logins++;
      return;
    }
    this.password = undefined;
    throw new WrongPassword(`The password for ${this.name} is wrong. Give the one that it was flashed with`);
  }

  private exchange<Result>(exchange: Exchange<Result>, timeoutMs = this.timeoutMs): Promise<Result> {
    let retry: Timer | undefined;
    let silence: Timer | undefined;
    return new Promise<Result>((resolve, reject) => {
      let [sinceMs, awaitedBytes] = [0, 0];
      /** Waits that ran out: all since the last sound answer, and the silent ones in a row. */
      let [misses, silences] = [0, 0];
      let isRetry = false;

      const awaitSound = (): void => {
        clearTimeout(silence);
        silence = setTimeout(() => reject(this.silent()), timeoutMs);
      };
      const wait = (bytes: number): void => {
        [sinceMs, awaitedBytes] = [Date.now(), bytes];
        const waitMs = Math.max(LEAST_WAIT_MS, MARGIN * this.msPerByte * bytes) * 1.5 ** silences;
        this.isQuiet = true;
        clearTimeout(retry);
        retry = setTimeout(miss, Math.min(waitMs, timeoutMs / 4));
      };
      // Silence may mean a slow link or a busy board. A spoilt answer means noise, which waiting does not cure.
      const miss = (): void => {
        misses++;
        silences = this.isQuiet ? silences + 1 : 0;
        this.isLineClear = false;
        sendAgain();
      };
      const send = (): void => {
        const line = exchange.line();
        wait(line.length + ANSWER_BYTES);
        this.tell(line);
      };
      const sendAgain = (): void => {
        isRetry = true;
        this.traffic.retries++;
        send();
      };

      this.listener = () => {
        if (this.lost) return reject(this.lost);
        const step = exchange.take(this.heard);
        if (!step) return;
        // An answer after a miss may be to either try, so it says nothing of the link's speed.
        if (!misses) this.msPerByte = Math.max(0.9 * this.msPerByte, (Date.now() - sinceMs) / awaitedBytes);
        misses = silences = 0;
        if ("result" in step) {
          this.listener = undefined;
          this.isLineClear = !isRetry;
          return resolve(step.result);
        }
        this.heard = this.heard.slice(step.used);
        awaitSound();
        if (!step.again) return wait(ANSWER_BYTES);
        this.isLineClear = true;
        sendAgain();
      };

      if (this.lost) return reject(this.lost);
      awaitSound();
      this.heard = "";
      send();
    }).finally(() => {
      clearTimeout(retry);
      clearTimeout(silence);
      this.listener = undefined;
    });
  }

  /**
   * The value of an expression on the board, through JSON. It runs only if it arrived whole, but may run more
   * than once. It needs nothing of Varve there. A function is called for each try.
   */
  async evaluate<Result>(expression: string | (() => string)): Promise<Result> {
    const tag = this.nextTag().toString(36);
    const answer = new RegExp(`${tag}<(\\d+)(\\[[^\\r\\n]*\\])>`, "g");
    const [isValue, value] = await this.ask<[number, Result]>({
      line: () =>
        guarded(
          `try{c=[1,${typeof expression === "string" ? expression : expression()}]}catch(e){c=[0,""+e]}` +
            `c=JSON.stringify(c);print("${tag}<"+E.CRC32(c)+c+">")`,
        ),
      take(heard) {
        const sound = [...heard.matchAll(answer)].find(([, crc, json]) => E.CRC32(json) === Number(crc));
        return sound && { result: JSON.parse(sound[2]) };
      },
    });
    if (!isValue) throw new BoardFault(`The board at ${this.name} reported: ${printable(String(value))}`);
    return value;
  }

  private silent(): LinkLost {
    if (/\bMEMORY\b|Execution Interrupted/.test(this.heard))
      return new LinkLost(`${this.name} is out of memory (RAM), and cannot answer. Reset the board`);
    if (this.heard.includes('ReferenceError: "varve'))
      return new LinkLost(
        `${this.name} has restarted. Run the command again; "varve status" says if it lacks RAM`,
      );
    const remedy = this.heard
      ? "Something answers, but not a recent Espruino: check --baud and the firmware"
      : "Check its power and the connection";
    return new LinkLost(`${this.name} gave no answer for ${this.timeoutMs / 1000} s. ${remedy}`);
  }

  private findReports(text: string): void {
    const lines = (this.printed + text).split("\n");
    this.printed = lines.pop()!.slice(-HEARD_LIMIT);
    for (const line of lines) {
      const report = /(varve: |Uncaught )[ -~]*/.exec(line);
      // A console that took the password for code would name it in its complaint.
      if (report && !(this.isLoggingIn && report[1] === "Uncaught ")) this.onReport!(report[0]);
    }
  }
}
