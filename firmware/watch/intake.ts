// How the service's rows get into a logger that reads no sensor itself.
import { fault } from "../../hal/errors.ts";
import type { Store, Stream } from "../api.ts";
import type { Program } from "../boot.ts";
import type { Parts } from "./api.ts";
import type { Intake } from "./drain.ts";
import { SPOOL_BYTES } from "./layout.ts";

/** A limit that a whole spool of rows stays within, however long the store is busy reclaiming. */
const QUEUE_BYTES = 4 * SPOOL_BYTES;

type Calls = Record<string, unknown>;

/** An app may keep a store or a stream for longer than that is open. It must not log into the void. */
function guard(object: object, intake: Intake): void {
  const calls = object as Calls;
  ["stream", "flush", "close", "status", "append", "appendBatch", "query", "summarise"].forEach((name) => {
    const call = calls[name] as ((...given: unknown[]) => unknown) | undefined;
    if (!call) return;
    calls[name] = (a: unknown, b: unknown, c: unknown, d: unknown) => {
      if (intake.isGone) throw fault("READ_ONLY", "the store has closed; ask varve.use again");
      let result = call(a, b, c, d);
      if (name === "stream") guard((result = Object.assign({}, result as Stream)), intake);
      return result;
    };
  });
}

function intakeOf(parts: Parts, store: Store): Intake {
  const replay = parts.replay();
  const takers = parts.plans.map((plan) => replay.takeOver(store, plan.name));
  const intake: Intake = {
    store,
    take: (plan, reading, timeMs) => void takers[parts.plans.indexOf(plan)](reading, timeMs),
    flush(done) {
      replay.keepCounts(store);
      store.flush(done);
    },
    count: (plan, place, more) => replay.addCount(store, plan.name, place, more),
  };
  guard(store, intake);
  return intake;
}

/** The board's program without its sensors. Every stream gets a sampler, to be taken over. */
export function replayed(parts: Parts, onReady: (intake: Intake) => void): Program {
  const program = parts.program;
  const streams: Program["streams"] = {};
  for (const name in program.streams)
    streams[name] = Object.assign({}, program.streams[name], {
      read: () => undefined,
      every: "1d",
      align: false,
    });
  function ready(store: Store): void {
    onReady(intakeOf(parts, store));
    if (program.ready) program.ready(store);
  }
  const queueBytes = Math.max(program.queueBytes || 0, QUEUE_BYTES);
  return Object.assign({}, program, { streams, ready, queueBytes, setup: undefined });
}
