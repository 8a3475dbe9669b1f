// The real interpreter as a virtual board.
import { startConsole, type ConsoleOptions } from "../engine/console.ts";
import { CLEAR_LINE, NO_ECHO } from "../link/console.ts";
import { hostedStorage } from "../engine/hosted-storage.ts";
import { closeStore } from "./close-store.ts";
import type { VirtualBoard } from "./server.ts";

/** A board ignores this byte. A Linux build quits on it. */
const QUIT = "\x04";

/** Slow waves for the sensors that Varve's own board files read, which a Linux build lacks. */
const SENSORS = `global.analogRead = () => 0.5 + Math.sin(getTime() / 60) / 2;
E.getTemperature = () => 18 + 5 * analogRead();
E.getAnalogVRef = () => 3.3;
E.getBattery = () => 100;
global.NRF = { getBattery: () => 3, setSecurity() {} };
global.Puck = { light: analogRead, getTemperature: E.getTemperature };`;

/** Calls the listeners at once. An event would wait behind whatever the next client types. */
const DISCONNECT = '[].concat(NRF["#ondisconnect"]||[]).forEach(listener=>listener())';

export async function startEspruinoBoard(options: ConsoleOptions): Promise<VirtualBoard> {
  const { prelude, handlers } = hostedStorage(options.chip);
  const { type, output, ended, stop } = await startConsole({
    prelude: SENSORS + prelude,
    handlers,
    ...options,
  });
  const board: VirtualBoard = {
    ended,
    write: (text) => type(text.replaceAll(QUIT, "")),
    hangUp: () => board.write(`${CLEAR_LINE}${NO_ECHO}global.NRF&&${DISCONNECT}\n`),
    async stop() {
      await closeStore(board);
      await stop();
    },
  };
  output.on("data", (data: Buffer) => board.onData?.(data.toString("latin1")));
  return board;
}
