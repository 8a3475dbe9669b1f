// Puts a board's console on a loopback port.
import { once } from "node:events";
import { type AddressInfo, createServer, type Socket } from "node:net";
import { Failure } from "../cli/errors.ts";

/** Text is bytes, one to a character. */
export interface VirtualBoard {
  write(text: string): void;
  onData?: (text: string) => void;
  /** The last client has gone, as when a Bluetooth connection ends. */
  hangUp?(): void;
  /** Resolves after `stop`, and rejects if the board fails. */
  ended: Promise<void>;
  /** Closes the store, if one is open, and switches the board off. */
  stop(): Promise<void>;
}

interface ConsoleServer {
  address: string;
  close(): void;
}

const LOOPBACK = "127.0.0.1";
/** A console runs what it is sent, and any web page can make a browser send a request to loopback. */
const WEB_REQUEST = /^(GET|HEAD|POST|PUT|OPTIONS) \//;
/** A client that has stopped reading loses output beyond this, as on a serial line. */
const BACKLOG_BYTES = 1 << 20;

/** Every client hears all that the board prints. Port 0 takes any that is free. */
export async function serveConsole(board: VirtualBoard, port: number): Promise<ConsoleServer> {
  const clients = new Set<Socket>();
  board.onData = (text) => {
    for (const client of clients) if (client.writableLength < BACKLOG_BYTES) client.write(text, "latin1");
  };
  const server = createServer({ noDelay: true }, (client) => {
    let isFirst = true;
    clients.add(client.setEncoding("latin1"));
    client
      .on("error", () => client.destroy())
      .on("close", () => {
        clients.delete(client);
        if (!clients.size && server.listening) board.hangUp?.();
      });
    client.on("data", (text: string) => {
      if (isFirst && WEB_REQUEST.test(text)) client.destroy();
      else board.write(text);
      isFirst = false;
    });
  });
  await once(server.listen(port, LOOPBACK), "listening").catch((error: Error) => {
    throw new Failure(`Cannot listen on port ${port}: ${error.message}. Give --listen another, or 0 for any`);
  });
  return {
    address: `tcp://${LOOPBACK}:${(server.address() as AddressInfo).port}`,
    close() {
      server.close();
      for (const client of clients) client.destroy();
    },
  };
}
