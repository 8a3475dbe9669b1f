// `varve net base`: the base station in real time, with a radio module on a port and requests on a stream.
import { createInterface } from "node:readline";
import type { Readable } from "node:stream";
import type { Platform } from "../../hal/platform.ts";
import { Address } from "../../hal/radio.ts";
import { createGuard } from "../../hal/radio-guard.ts";
import { driveUart } from "../../hal/uart-link.ts";
import { Failure } from "../cli/errors.ts";
import { openPort } from "../link/port.ts";
import { BaseStation, type Settings } from "./base.ts";
import { History } from "./history.ts";
import { baseIdentity, readKey } from "./key.ts";
import { REQUESTS, respond } from "./requests.ts";

export interface BaseFlags extends Partial<Settings> {
  port: string;
  baud: number;
  network: number;
  /** The path of its file. */
  key?: string;
  history?: string;
}

interface Terminal {
  input: Readable;
  print(line: string): void;
  warn(line: string): void;
  /** Ends the run at once. */
  signal?: AbortSignal;
}

const OPEN_LIMIT_MS = 15_000;
const STRANGE_FRAMES = 2;
const STRANGE_CHECK_MS = 5000;

/** The host's clock and timers. `guard` runs each task, and `timers` holds those that are pending. */
function hostPlatform(guard: (task: () => void) => void, timers: Set<NodeJS.Timeout>): Platform {
  return {
    now: Date.now,
    uptime: () => performance.now(),
    setClock() {
      throw new Error("The base station gives the time, and never takes it");
    },
    later(task, delayMs) {
      const timer = setTimeout(() => (timers.delete(timer), guard(task)), delayMs);
      timers.add(timer);
      return timer;
    },
    cancel(handle) {
      clearTimeout(handle as NodeJS.Timeout);
      timers.delete(handle as NodeJS.Timeout);
    },
    random: Math.random,
  };
}

/** With the wrong key, or none, a base station would seem to be waiting for nodes that are out of range. */
function watchForStrangers(base: BaseStation, isKeyed: boolean, terminal: Terminal): void {
  const { radio, neighbours, platform } = base.mesh;
  const refused = isKeyed ? radio.counts.forged! : radio.counts.malformed;
  if (neighbours.length || refused < STRANGE_FRAMES)
    return void platform.later(() => watchForStrangers(base, isKeyed, terminal), STRANGE_CHECK_MS);
  terminal.warn(
    isKeyed
      ? "No node is heard, but frames with another key or none are. Give --key the file that the nodes were flashed with"
      : "No node is heard, but frames that make no sense are. If the nodes have a key, give --key. Else check --baud",
  );
}

/** Runs until "quit" or the signal: the network needs its base station, so the input's end is no reason to stop. */
export async function serveBase(flags: BaseFlags, terminal: Terminal): Promise<void> {
  const { baud, network, dataThreshold, histogramThreshold, floor } = flags;
  const identity = flags.key === undefined ? undefined : baseIdentity(readKey(flags.key));
  const history = new History(flags.history);
  const port = await openPort(flags.port, { baud, timeoutMs: OPEN_LIMIT_MS });
  const lines = createInterface({ input: terminal.input });
  const timers = new Set<NodeJS.Timeout>();
  let base: BaseStation | undefined;

  async function answerLines(station: BaseStation): Promise<boolean> {
    for await (const line of lines) {
      if (line.trim() === "quit") return true;
      if (!line.trim()) continue;
      const answer = await respond(station, line).catch((error: Error) => {
        terminal.warn(error.message);
        return { error: error.message };
      });
      terminal.print(JSON.stringify(answer));
    }
    return false;
  }

  try {
    await new Promise<void>((resolve, reject) => {
      function guard(task: () => void): void {
        try {
          task();
        } catch (error) {
          reject(error);
        }
      }
      const platform = hostPlatform(guard, timers);
      const radio = driveUart(
        {
          write: (data) => port.write(data),
          on: (_, listener) => (port.onData = (data) => guard(() => listener(data))),
        },
        { id: Address.Base, network, baud, platform },
        identity && ((link) => createGuard(identity, link)),
      );
      port.onEnd = (cause) =>
        reject(new Failure(`Lost the radio on ${port.name}: ${cause}. Connect it and start again`));
      if (terminal.signal?.aborted) resolve();
      terminal.signal?.addEventListener("abort", () => resolve());
      base = new BaseStation(radio, platform, { history, dataThreshold, histogramThreshold, floor });
      terminal.warn(`Base station of network ${network} on ${port.name}. Type ${REQUESTS}`);
      watchForStrangers(base, !!identity, terminal);
      answerLines(base).then((hasQuit) => hasQuit && resolve(), reject);
    });
  } finally {
    port.onData = undefined;
    port.close();
    lines.close();
    timers.forEach(clearTimeout);
    base?.stop();
  }
}
