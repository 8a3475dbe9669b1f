// The `espruino` package's drivers for serial, Bluetooth and TCP, and nothing else of it. Its `init` also loads
// code that fetches modules and turns TLS checks off for the whole process, so that is never called.
import type { EventEmitter } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import type { Socket } from "node:net";
import { fileURLToPath } from "node:url";
import { compileFunction } from "node:vm";

export type DeviceKind = "node_serial" | "node_socket" | "node_ble" | "noble";

export interface SeenPort {
  path: string;
  description?: string;
}

/** As the package's core/serial.js describes it. */
export interface Device {
  getPorts(done: (ports: SeenPort[] | undefined, isComplete: boolean) => void): void;
  open(
    path: string,
    opened: (info?: unknown) => void,
    received: (data: ArrayBuffer) => void,
    closed: () => void,
  ): void;
  write(data: string, done: () => void): void;
  close(): void;
  maxWriteLength?: number;
}

export interface DeviceOptions {
  baud?: number;
  onError?: (error: Error) => void;
  /** Stand-ins for the libraries that a driver requires, by name. */
  libraries?: Record<string, unknown>;
}

interface BluetoothSession {
  bluetooth: { dbus: EventEmitter; defaultAdapter(): Promise<unknown> };
}

interface Libraries {
  "node-ble": { createBluetooth(): BluetoothSession };
  net: { createConnection(...given: unknown[]): Socket };
  serialport: { SerialPort: new (options: object) => EventEmitter };
}

const BOARD_NAMES = /^(Puck\.js|Pixl\.js|MDBT42Q|Jolt\.js|Espruino)/;

/** Where the system has no D-Bus, as in a container, node-ble would end the process. This fails the search instead. */
function guardBus(session: BluetoothSession): BluetoothSession {
  const { bluetooth } = session;
  const failure = new Promise((resolve) => bluetooth.dbus.on("error", resolve));
  const search = bluetooth.defaultAdapter.bind(bluetooth);
  bluetooth.defaultAdapter = () => Promise.race([search(), failure.then((error) => Promise.reject(error))]);
  return session;
}

/** A driver with a state of its own, or nothing if the library that it needs is not installed. */
export function loadDevice(kind: DeviceKind, options: DeviceOptions = {}): Device | undefined {
  const { baud, onError = () => {}, libraries } = options;
  // An installed Varve has its own copy of the four drivers, and not the package.
  const copy = fileURLToPath(new URL(`../../dist/espruino/serial_${kind}.js`, import.meta.url));
  const path = existsSync(copy)
    ? copy
    : createRequire(import.meta.url).resolve(`espruino/core/serial_${kind}.js`);
  const installed = createRequire(path);
  const library = (name: string): unknown => libraries?.[name] ?? installed(name);

  // The drivers drop a connection's errors, or leave them to end the process.
  function require(name: string): unknown {
    if (name === "net") {
      return {
        createConnection(...given: unknown[]) {
          const socket = (library(name) as Libraries["net"]).createConnection(...given);
          socket.setNoDelay().setDefaultEncoding("latin1");
          // A board that has gone would never answer an orderly end.
          socket.end = () => socket.destroy();
          return socket.on("error", onError);
        },
      };
    }
    if (name === "node-ble")
      return { createBluetooth: () => guardBus((library(name) as Libraries["node-ble"]).createBluetooth()) };
    if (name !== "serialport") return library(name);
    return {
      SerialPort: class extends (library(name) as Libraries["serialport"]).SerialPort {
        constructor(settings: object) {
          super(settings);
          this.on("error", onError);
        }
      },
    };
  }
  require.resolve = (name: string): unknown => libraries?.[name] ?? installed.resolve(name);

  const devices: Device[] = [];
  const espruino = {
    Config: { BAUD_RATE: baud, BLUETOOTH_LOW_ENERGY: true, BLUETOOTH_LOW_ENERGY_DBUS: true },
    Core: {
      Serial: { devices },
      Utils: {
        isWindows: () => process.platform === "win32",
        isRecognisedBluetoothDevice: (name?: string) => BOARD_NAMES.test(name ?? ""),
        stringToBuffer: (text: string) => Buffer.from(text, "latin1"),
      },
    },
  };
  const log = process.env.VARVE_DEBUG ? console.error : () => {};
  // The last three are variables that one driver forgets to declare.
  const names = ["Espruino", "require", "console", "devices", "reportedDevices", "newDevice"];
  compileFunction(readFileSync(path, "utf8"), names, { filename: path })(espruino, require, {
    log,
    error: log,
  });
  return devices[0];
}
