// Ports on loopback that stay a test's own while nothing listens on them.
import { once } from "node:events";
import { createServer, type Server } from "node:net";

/** Below those that a system hands out, to connections and to servers that ask for any. */
const [FIRST, END] = [21_000, 23_000];

function listening(port: number): Promise<Server | undefined> {
  const server = createServer().listen(port, "127.0.0.1").unref();
  return once(server, "listening").then(
    () => server,
    () => undefined,
  );
}

/** Other tests keep off it because the port after it is held, for as long as this process lives. */
export async function reservedPort(): Promise<number> {
  for (let port = FIRST; port < END; port += 2) {
    const claim = await listening(port + 1);
    const probe = claim && (await listening(port));
    if (probe) return once(probe.close(), "close").then(() => port);
    claim?.close();
  }
  throw new Error(`No port from ${FIRST} to ${END} is free`);
}
