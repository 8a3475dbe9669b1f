// Opens what `--port` names, and lists what it could name.
import { setTimeout as sleep } from "node:timers/promises";
import { Failure, UsageError } from "../cli/errors.ts";
import { LinkLost, type Port } from "./console.ts";
import { type Device, type DeviceKind, type DeviceOptions, loadDevice, type SeenPort } from "./devices.ts";

export { LinkLost, type Port };

interface PortOptions extends Pick<DeviceOptions, "baud" | "libraries"> {
  timeoutMs: number;
}

/** Espruino's own, on a UART. USB and Bluetooth ignore it. */
const DEFAULT_BAUD = 9600;
const SCAN_STEP_MS = 500;
const LIST_SCAN_MS = 3000;
/** macOS hides addresses, and gives each device an id instead. */
const BLUETOOTH_ADDRESS = /^(([0-9a-f]{2}[:-]){5}[0-9a-f]{2}|[0-9a-f]{32})$/i;

let radioUsed = false;
/** A Bluetooth driver never closes its connection to the system, so one serves every attempt of a long --follow. */
const radios = new WeakMap<object, Partial<Record<DeviceKind, Device>>>();

function radioOf(kind: DeviceKind, options: DeviceOptions): Device | undefined {
  const owner = options.libraries ?? process;
  if (!radios.has(owner)) radios.set(owner, {});
  return (radios.get(owner)![kind] ??= loadDevice(kind, options));
}

/** The Bluetooth libraries never let go of the event loop. Call this when the command's work is over. */
export function releaseRadio(): void {
  if (radioUsed) setTimeout(() => process.stdout.write("", () => process.exit()), SCAN_STEP_MS).unref();
}

const portsOf = (device: Device): Promise<[SeenPort[], boolean]> =>
  new Promise((resolve) => device.getPorts((ports, isComplete) => resolve([ports ?? [], isComplete])));

/** Scans until `isWanted` holds for a port, with the first Bluetooth library that works here. */
async function scan(
  options: DeviceOptions,
  limitMs: number,
  isWanted: (port: SeenPort) => boolean,
): Promise<{ device: Device; ports: SeenPort[] } | undefined> {
  radioUsed ||= !options.libraries;
  for (const kind of ["node_ble", "noble"] as DeviceKind[]) {
    const device = radioOf(kind, options);
    const seen = new Map<string, SeenPort>();
    for (let waitedMs = 0; device; waitedMs += SCAN_STEP_MS) {
      // A radio never has a complete list: a driver that says so has given up.
      const [ports, hasGivenUp] = await Promise.race([
        portsOf(device),
        sleep<[[], true]>(limitMs, [[], true], { ref: false }),
      ]);
      if (hasGivenUp) break;
      await sleep(SCAN_STEP_MS);
      for (const port of ports) seen.set(port.path, port);
      if (waitedMs >= limitMs || ports.some(isWanted)) return { device, ports: [...seen.values()] };
    }
  }
  return undefined;
}

export async function listPorts(options: DeviceOptions = {}): Promise<SeenPort[]> {
  const serial = loadDevice("node_serial", options);
  const wired = serial ? (await portsOf(serial))[0] : [];
  return [...wired, ...((await scan(options, LIST_SCAN_MS, () => false))?.ports ?? [])];
}

/** Only there does the baud rate matter. */
export const isSerial = (name: string): boolean => !name.includes("://") && !BLUETOOTH_ADDRESS.test(name);

async function deviceFor(name: string, options: DeviceOptions, timeoutMs: number): Promise<[Device, string]> {
  if (name.includes("://")) {
    const port = /^tcp:\/\/[^:/]+(?::(\d+))?$/.exec(name);
    if (!port || Number(port[1]) > 65535 || Number(port[1]) === 0)
      throw new UsageError(`--port ${name} is not an address. Give tcp://HOST:PORT`);
    return [loadDevice("node_socket", options)!, name];
  }
  if (isSerial(name)) {
    const serial = loadDevice("node_serial", options);
    if (!serial) throw new Failure(`Serial ports need an optional package. Run: npm install serialport@10`);
    return [serial, name];
  }
  const isWanted = ({ path }: SeenPort): boolean => path.toLowerCase() === name.toLowerCase();
  const found = await scan(options, timeoutMs, isWanted);
  if (!found)
    throw new LinkLost(
      "Bluetooth is not available. Switch it on, and install node-ble (Linux), @abandonware/noble (macOS) or noble-winrt (Windows) with npm",
    );
  const port = found.ports.find(isWanted);
  if (!port)
    throw new LinkLost(`${name} is not in range. Check its power, and that nothing else is connected to it`);
  return [found.device, port.path];
}

export async function openPort(
  name: string,
  { timeoutMs, baud = DEFAULT_BAUD, libraries }: PortOptions,
): Promise<Port> {
  let onError: (error: Error) => void = () => {};
  const [device, path] = await deviceFor(
    name,
    { baud, libraries, onError: (error) => onError(error) },
    timeoutMs,
  );
  let isOpen = false;
  let unsent = "";
  let isWriting = false;

  function writeNext(): void {
    const piece = unsent.slice(0, device.maxWriteLength);
    unsent = unsent.slice(piece.length);
    isWriting = isOpen && !!piece;
    if (isWriting) device.write(piece, writeNext);
  }
  function end(cause: string): void {
    if (isOpen) port.onEnd?.(cause);
    isOpen = false;
  }
  const port: Port = {
    name,
    write(text) {
      unsent += text;
      if (!isWriting) writeNext();
    },
    close() {
      if (isOpen) device.close();
      isOpen = false;
    },
  };

  let timer: NodeJS.Timeout | undefined;
  await new Promise<void>((resolve, reject) => {
    const fail = (cause: string): void => {
      end(cause);
      reject(
        new LinkLost(`Cannot open ${name}: ${cause}. Check the port, and that nothing else is using it`),
      );
    };
    onError = (error) =>
      fail(error.message.replace(/^Error: /, "") || String((error as NodeJS.ErrnoException).code));
    timer = setTimeout(() => {
      fail("no answer");
      device.close();
    }, timeoutMs);
    device.open(
      path,
      (info) => {
        if (!info) return fail("it refused the connection");
        isOpen = true;
        resolve();
      },
      (data) => port.onData?.(Buffer.from(data).toString("latin1")),
      () => fail("the connection closed"),
    );
  }).finally(() => clearTimeout(timer));
  return port;
}
