/// <reference types="web-bluetooth" />
// Espruino's console over Web Bluetooth, which is Nordic's UART service.
import type { Device } from "./device.ts";

const uuid = (part: number): string => `6e40000${part}-b5a3-f393-e0a9-e50e24dcca9e`;
const [UART, TO_BOARD, FROM_BOARD] = [1, 2, 3].map(uuid);
/** A board whose name is long has no room to advertise the service too. */
const BOARD_NAMES = ["Puck.js", "Pixl.js", "MDBT42Q", "Jolt.js", "Bangle.js", "Espruino"];
/** What fits the smallest packet. A page cannot learn whether a larger one was agreed. */
const WRITE_BYTES = 20;
/** On some systems a connection to a board that is out of range waits for ever. */
const CONNECT_LIMIT_MS = 20_000;

async function findUart(gatt: BluetoothRemoteGATTServer): Promise<BluetoothRemoteGATTCharacteristic[]> {
  const service = await (await gatt.connect()).getPrimaryService(UART);
  return [await service.getCharacteristic(TO_BOARD), await service.getCharacteristic(FROM_BOARD)];
}

/** Must be called from a click. */
export async function chooseBluetooth(): Promise<Device> {
  const device = await navigator.bluetooth.requestDevice({
    filters: [{ services: [UART] }, ...BOARD_NAMES.map((namePrefix) => ({ namePrefix }))],
    optionalServices: [UART],
  });
  const gatt = device.gatt!;

  const open: Device["open"] = async (onData, onEnd) => {
    const life = new AbortController();
    const { signal } = life;
    function close(): void {
      life.abort();
      gatt.disconnect();
    }
    function end(cause: string): void {
      if (signal.aborted) return;
      close();
      onEnd(cause);
    }

    const limit = setTimeout(close, CONNECT_LIMIT_MS);
    let toBoard: BluetoothRemoteGATTCharacteristic;
    try {
      // Services and characteristics do not outlast a connection.
      const [inbound, outbound] = await findUart(gatt);
      toBoard = inbound;
      const onValue = (): void => {
        const { buffer, byteOffset, byteLength } = outbound.value!;
        onData(new Uint8Array(buffer, byteOffset, byteLength).slice());
      };
      outbound.addEventListener("characteristicvaluechanged", onValue, { signal });
      await outbound.startNotifications();
    } catch (error) {
      close();
      throw error;
    } finally {
      clearTimeout(limit);
    }
    device.addEventListener("gattserverdisconnected", () => end("the connection closed"), { signal });

    // Only one GATT operation may be under way.
    let writing = Promise.resolve();
    async function send(bytes: Uint8Array): Promise<void> {
      for (let at = 0; at < bytes.length && !signal.aborted; at += WRITE_BYTES)
        await toBoard.writeValue(bytes.slice(at, at + WRITE_BYTES));
    }
    return {
      write: (bytes) =>
        void (writing = writing.then(() => send(bytes)).catch((error: Error) => end(error.message))),
      close: async () => close(),
    };
  };
  return { name: device.name || "Bluetooth logger", open };
}
