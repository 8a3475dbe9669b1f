// The demo logger, as a device like any other.
import { type Remote, transfer } from "comlink";
import type { Jobs } from "../worker/main.ts";
import type { Relayed } from "../worker/visit.ts";
import type { Device } from "./device.ts";
import { startWorker } from "./worker.ts";

/** Like a real one, it logs on while nobody is connected. */
let logger: Remote<Jobs["demoLogger"]> | undefined;

export const demoDevice: Device = {
  name: "Demo logger",
  async open(onData, onEnd) {
    const { port1, port2 } = new MessageChannel();
    await (logger ??= startWorker("demoLogger")).connect(transfer(port2, [port2]));
    port1.onmessage = ({ data }: MessageEvent<Relayed>) =>
      typeof data === "string" ? onEnd(data) : onData(data);
    return { write: (bytes) => port1.postMessage(bytes), close: async () => port1.close() };
  },
  dropLink: () => void logger?.dropLink(),
};
