// The real interpreter as a board on a desk: its own timers, a console, and a chip model on its SPI bus.
import { spawn } from "node:child_process";
import type { Readable } from "node:stream";
import type { Chip } from "../../hal/fake/chips.ts";
import type { VirtualClock } from "../../hal/fake/clock.ts";
import { Failure } from "../cli/errors.ts";
import { harnessFile } from "./harness.ts";
import type { InterpreterSize } from "./interpreter.ts";
import { Keyboard } from "./keyboard.ts";
import { serve, type Handlers } from "./serve.ts";
import { Workplace, type StoredFile } from "./workplace.ts";

export interface ConsoleOptions {
  /** On SPI1, SPI2 and SPI3 alike, behind any select pin. Its clock must be virtual, and is kept at real time. */
  chip?: Chip;
  /** What Storage holds at first, beside the harness's own .boot0. */
  files?: StoredFile[];
  /** JavaScript that runs at each start, after reset() too: stand-ins for sensors, say. */
  prelude?: string;
  /** What the prelude can reach with `hostCall(name, argument)`. */
  handlers?: Handlers;
  /** The board's clock at power-on. Default 1970, as with a new battery. It keeps running across reset(). */
  timeMs?: number;
  size?: InterpreterSize;
}

export interface BoardConsole {
  /** Bytes, one to a character. Never send 04: a Linux build may take that as the order to quit. */
  type(text: string): void;
  /** Must be read, or the interpreter stalls. */
  output: Readable;
  /** Resolves after `stop`. Rejects if the chip throws, or if the interpreter ends by itself. */
  ended: Promise<void>;
  /** Ends the interpreter at once, as a power cut would, and discards its Storage. */
  stop(): Promise<void>;
}

export async function startConsole(options: ConsoleOptions = {}): Promise<BoardConsole> {
  const harness = await harnessFile("real-time", options.prelude ?? "");
  const workplace = new Workplace([harness, ...(options.files ?? [])], options.size);
  const keyboard = new Keyboard(workplace.folder, (text) => boot.child.stdin.write(text, "latin1"));
  const boot = workplace.boot([], true);
  boot.child.stderr.resume();
  // An interpreter whose input has ended spins for ever. This ends it even if we are killed outright.
  const guard = spawn("sh", ["-c", `read line || kill -KILL ${boot.child.pid}`], {
    stdio: ["pipe", "ignore", "ignore"],
    detached: true,
  });
  boot.child.once("exit", () => guard.stdin.end("\n"));

  const clock = options.chip?.clock as VirtualClock | undefined;
  const leadMs = (clock?.uptime() ?? 0) - performance.now();
  let offsetMs = (options.timeMs ?? 0) - Date.now();
  let stopped = false;
  let thrown: unknown;

  serve(boot, {
    chip: options.chip,
    handlers: { ...options.handlers, $offset: (given?: number) => (offsetMs = given ?? offsetMs) },
    onFrame: () => clock?.advance(Math.max(0, performance.now() + leadMs - clock.uptime())),
    onError(error) {
      thrown = error;
      boot.child.kill("SIGKILL");
    },
  });

  const ended = boot.ended
    .finally(() => keyboard.close())
    .finally(workplace.remove)
    .then(() => {
      if (thrown || !stopped) throw thrown ?? new Failure("The interpreter ended by itself");
    });
  return {
    type: (text) => keyboard.type(text),
    output: boot.child.stdout,
    ended,
    stop() {
      stopped = true;
      boot.child.kill("SIGKILL");
      return ended;
    },
  };
}
