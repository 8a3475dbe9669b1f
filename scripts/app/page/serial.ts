/// <reference types="w3c-web-serial" />
// Espruino's console over Web Serial.
import type { Device, Wire } from "./device.ts";

/** The default of 255 overruns while the page draws. */
const BUFFER_BYTES = 65_536;

/** Noise and overruns end one stream and start another. Returns once the port is lost, or `signal` aborts. */
async function readAll(
  port: SerialPort,
  onData: (bytes: Uint8Array) => void,
  signal: AbortSignal,
): Promise<void> {
  for (let isOver = false; !isOver && port.readable && !signal.aborted;) {
    const reader = port.readable.getReader();
    const cancel = (): void => void reader.cancel().catch(() => {});
    signal.addEventListener("abort", cancel);
    try {
      for (let next; !(next = await reader.read()).done;) onData(next.value);
      isOver = true;
    } catch {
      // The session asks again for what was spoilt.
    } finally {
      signal.removeEventListener("abort", cancel);
      reader.releaseLock();
    }
  }
}

function wireOn(port: SerialPort, onData: (bytes: Uint8Array) => void, onEnd: (cause: string) => void): Wire {
  const life = new AbortController();
  const writer = port.writable!.getWriter();
  const reading = readAll(port, onData, life.signal);
  let closing: Promise<void> | undefined;

  /** A port closes only once both of its streams are unlocked. */
  async function shut(): Promise<void> {
    life.abort();
    // Writes that still wait are rejected with this reason.
    await Promise.allSettled([reading, writer.abort(new Error("the port was closed"))]);
    writer.releaseLock();
    await port.close().catch(() => {});
  }
  function end(cause: string): void {
    if (closing) return;
    closing = shut();
    onEnd(cause);
  }
  void reading.then(() => end("the cable was unplugged"));
  return {
    write: (bytes) => void writer.write(bytes).catch((error: Error) => end(error.message)),
    close: () => (closing ??= shut()),
  };
}

/** Must be called from a click. */
export async function chooseSerial(baudRate: number): Promise<Device> {
  let port = await navigator.serial.requestPort();
  const others = await navigator.serial.getPorts().then((ports) => ports.filter((other) => other !== port));
  const kindOf = (one: SerialPort): string => JSON.stringify(one.getInfo());
  const kind = kindOf(port);
  return {
    name: "Logger on a cable",
    async open(onData, onEnd) {
      // A board that is plugged in again is a new port.
      const ports = await navigator.serial.getPorts();
      if (!ports.includes(port))
        port = ports.find((one) => kindOf(one) === kind && !others.includes(one)) ?? port;
      await port.open({ baudRate, bufferSize: BUFFER_BYTES });
      return wireOn(port, onData, onEnd);
    },
  };
}
