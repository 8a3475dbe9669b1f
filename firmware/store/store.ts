// The store and its streams, as a user's program sees them.
import { check } from "../../hal/errors.ts";
import type { Stream } from "../api.ts";
import { appender } from "../log/ingest/append.ts";
import { appendBatch } from "../log/ingest/batch.ts";
import { fixClock } from "../log/ingest/clock.ts";
import { findStream } from "../log/read/catalog.ts";
import { query, rowOf } from "../log/read/query.ts";
import { summarise } from "../log/read/summary.ts";
import { flush } from "../log/write/waiters.ts";
import { wake } from "../queue/queue.ts";
import { close } from "./close.ts";
import type { Log, LogStore } from "./log.ts";
import { status } from "./status.ts";

function streamOf(log: Log, name: string): Stream {
  check(name, "stream " + name);
  const stream = findStream(log, name);
  return {
    append: appender(log, stream) as Stream["append"],
    appendBatch: (batch, done, deadline) => appendBatch(log, stream, batch, done, deadline),
    query: (options, onRow, done) =>
      query(log, stream, options, (scan, row, timeMs, bytes) => onRow(rowOf(scan, row, timeMs, bytes)), done),
    summarise: (options, onSummary, done) => summarise(log, stream, options, onSummary, done),
  };
}

/**
 * Starts the log's work. The closures live as long as the store, and made here they keep nothing else in RAM.
 * @uncompressed
 */
export function storeOf(log: Log): LogStore {
  if (!log.readOnly) log.platform.onClockSet = (shiftMs) => fixClock(log, shiftMs);
  log.busy = false;
  wake(log);
  return {
    log,
    stream: (name) => streamOf(log, name),
    flush: (done) => flush(log, done),
    close: (done) => close(log, done),
    status: () => status(log),
    on: (_, listener) => void (log.onError = listener),
  };
}
