// What the verbs that talk to a board share: their flags, and a session that is always closed.
import type { Command } from "commander";
import { UsageError } from "../cli/errors.ts";
import { positiveDuration, positiveNumber } from "../cli/flags.ts";
import { printable } from "../export/cells.ts";
import { ESP32_BAUDS, openAtRightBaud, USUAL_BAUDS } from "./baud.ts";
import { currentPassword } from "./password.ts";
import { isSerial, listPorts, openPort, type Port, releaseRadio } from "./port.ts";
import { Session } from "./session.ts";

const DEFAULT_TIMEOUT_MS = 15_000;

export interface PortFlags {
  port?: string;
  baud?: number;
  timeout?: number;
  /** The kind of board, where the command knows it. */
  target?: string;
}

export function withPortFlags(
  command: Command,
  portHelp = "a serial device, a Bluetooth address or tcp://HOST:PORT; without it, list them",
): Command {
  return command
    .option("--port <port>", portHelp)
    .option(
      "--baud <rate>",
      "of a serial device (default: whichever of 9600 and 115200 answers)",
      positiveNumber,
    )
    .option("--timeout <duration>", "give up after this much silence (default: 15s)", positiveDuration);
}

function openConsole(name: string, { baud, target }: PortFlags, timeoutMs: number): Promise<Port> {
  const open = (baud?: number): Promise<Port> => openPort(name, { baud, timeoutMs });
  const bauds = baud ? [baud] : target === "ESP32" ? ESP32_BAUDS : USUAL_BAUDS;
  return isSerial(name) ? openAtRightBaud(open, bauds, timeoutMs) : open();
}

export async function connect(flags: PortFlags): Promise<Session> {
  const { port, timeout = DEFAULT_TIMEOUT_MS } = flags;
  if (port) return new Session(await openConsole(port, flags, timeout), timeout, () => currentPassword(port));
  const ports = await listPorts();
  for (const { path, description } of ports) console.log(printable(`${path}  ${description ?? ""}`.trim()));
  throw new UsageError(
    ports.length
      ? "Give --port one of these, or tcp://HOST:PORT"
      : "No serial or Bluetooth port was found. Connect the board, or give --port tcp://HOST:PORT",
  );
}

/** For a command's whole work: after Bluetooth, the process ends soon after this does. */
export async function withBoard<Result>(
  flags: PortFlags,
  work: (session: Session) => Promise<Result>,
): Promise<Result> {
  let session: Session | undefined;
  try {
    return await work((session = await connect(flags)));
  } finally {
    await session?.close();
    releaseRadio();
  }
}
