// The official emulator as a watch on a desk, whose time passes only as a test says.
import { blankFlash, Emulator, findEmulator, HOW_TO_SUPPLY } from "../../../scripts/virtual/emulator.ts";
import { serveConsole } from "../../../scripts/virtual/server.ts";
import { filesIn, layFiles } from "../../../scripts/virtual/storage-image.ts";

export const START_MS = Date.UTC(2026, 5, 1, 6);

/** For `describe.skipIf`. Says loudly when it is true. */
export function lacksEmulator(what: string): boolean {
  if (findEmulator()) return false;
  process.stderr.write(`\n*** SKIPPED, NOT PASSED: ${what}.\n*** ${HOW_TO_SUPPLY}.\n\n`);
  return true;
}

export class Watch {
  printed = "";
  private listener?: (text: string) => void;

  private constructor(readonly emulator: Emulator) {
    emulator.onData = (text) => {
      this.printed += text;
      this.listener?.(text);
    };
  }

  static async start(files: Record<string, string | Uint8Array> = {}): Promise<Watch> {
    const flash = blankFlash();
    layFiles(
      flash,
      Object.entries(files).map(([name, data]) => [name, Buffer.from(data)]),
    );
    return new Watch(await Emulator.start(flash, START_MS));
  }

  get files(): Map<string, Buffer> {
    return filesIn(this.emulator.flash);
  }

  /** Runs a line at its console, and lets `waitMs` pass. */
  run(line: string, waitMs = 5): void {
    this.emulator.type(`\x10${line}\n`);
    this.emulator.advance(waitMs);
  }

  value<Value>(expression: string): Value {
    const from = this.printed.length;
    this.run(`print("<<"+JSON.stringify([${expression}])+">>")`);
    const answer = /<<(.*)>>/.exec(this.printed.slice(from));
    if (!answer) throw new Error(`The watch said: ${this.printed.slice(from)}`);
    return JSON.parse(answer[1])[0];
  }

  /** Puts its console on loopback, with time passing, for as long as `use` takes. */
  async connected<Result>(use: (port: string) => Promise<Result>): Promise<Result> {
    const { emulator } = this;
    const board = {
      write(text: string) {
        emulator.type(text);
        emulator.advance(10);
      },
      onData: (_: string) => void _,
      ended: Promise.resolve(),
      stop: async () => {},
    };
    const server = await serveConsole(board, 0);
    const ticker = setInterval(() => emulator.advance(5), 5);
    this.listener = (text) => board.onData(text);
    try {
      return await use(server.address);
    } finally {
      clearInterval(ticker);
      server.close();
      this.listener = undefined;
    }
  }
}
