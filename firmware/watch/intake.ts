// How the service's rows get into a logger that reads no sensor itself.
import type { Store } from "../api.ts";
import type { Logger, Program } from "../boot.ts";
import type { Intake } from "./drain.ts";
import { SPOOL_BYTES } from "./layout.ts";

/** A limit that a whole spool of rows stays within, however long the store is busy reclaiming. */
const QUEUE_BYTES = 4 * SPOOL_BYTES;

/** The board's program without its sensors. With `resumed`, its start is not counted as a boot. */
export function replayed(program: Program, resumed: boolean, onReady: () => void): Program {
  const streams: Program["streams"] = {};
  for (const name in program.streams)
    streams[name] = Object.assign({}, program.streams[name], { read: undefined, every: undefined });
  function ready(store: Store): void {
    onReady();
    if (program.ready) program.ready(store);
  }
  const queueBytes = Math.max(program.queueBytes || 0, QUEUE_BYTES);
  return Object.assign({}, program, {
    streams,
    ready,
    resumed,
    queueBytes,
    setup: undefined,
    restart: false,
  });
}

export function intakeOf(logger: Logger): Intake {
  const store = logger.store!;
  return {
    store,
    take: (plan, reading, timeMs) => store.stream(plan.name).append(reading, timeMs),
    count() {},
  };
}
