import type { Port } from "../link/console.ts";
import { runJob } from "../link/job.ts";
import { Session } from "../link/session.ts";
import type { VirtualBoard } from "./server.ts";

const CLOSE_LIMIT_MS = 3000;

/** Takes over an interpreter's console to stop its logger. */
export async function closeStore(board: VirtualBoard): Promise<void> {
  const port: Port = { name: "the interpreter", write: board.write, close() {} };
  board.onData = (text) => port.onData?.(text);
  // If the store does not close, the chip is left as a power cut would leave it.
  const session = new Session(port, CLOSE_LIMIT_MS, async () => process.env.VARVE_PASSWORD ?? "");
  await runJob(session, "global.varve?varve.stop(done):done()").catch(() => {});
}
