// @module varve-net optional
// Keeps readings in the log, and answers queries from there. A node's own readings share the stream.
import type { Done, VarveError } from "../../hal/errors.ts";
import { Address } from "../../hal/radio.ts";
import type { QueryReport, Row, Stream } from "../api.ts";
import type { Mesh } from "./mesh.ts";
import { Kind, Query, Reply, Total, Wire } from "./messages.ts";
import { flush, hasRoom, post } from "./outbox.ts";
import { soon } from "./slices.ts";

/** What a node uses of a stream. */
export interface NetLog {
  append(values: number[], timeMs: number, done: Done, deadlineMs: number): unknown;
  query(...given: Parameters<Stream["query"]>): unknown;
}

/** One pass over the log covers so many sensor ids, which bounds the RAM that it takes. */
const PASS_SENSORS = 128;
const MOST_QUERIES = 8;
const RECORD_READINGS = 6;

/** In thousandths. What is no number, or too large, is missing. */
export function scaled(value: unknown): number {
  const thousandths = typeof value === "number" ? Math.floor(value * Wire.Scale + 0.5) : NaN;
  return Math.abs(thousandths) < -Wire.Missing ? thousandths : Wire.Missing;
}

/** A receipt waits for it, so it is written at once. */
export function store(
  mesh: Mesh,
  stream: NetLog,
  sensor: number,
  timeMs: number,
  value: number,
  done: Done,
): void {
  const values = [sensor, value === Wire.Missing ? NaN : value / Wire.Scale];
  soon(mesh, () => stream.append(values, timeMs, (error) => soon(mesh, () => done(error)), 0));
}

function answer(mesh: Mesh, stream: NetLog, query: number[], done: () => void): void {
  const id = mesh.radio.id;
  const fromMs = query[Query.From];
  const atMs = fromMs + query[Query.Span];
  const isOwn = query[Query.Own];
  let reply = [query[Query.Id], id, Total.More];
  let total = 0;
  let first = isOwn ? id : 0;
  let nextFirst = Infinity;
  /** Each sensor's last row in this pass. A time of 0 means that it has none. */
  const times = new Float64Array(isOwn ? 1 : PASS_SENSORS);
  const values = new Int32Array(times.length);
  /** Every node logs a row of its own at an assignment's start. A log without it has been cleared since. */
  let isWhole = !!isOwn;
  let isDamaged = !!isOwn && atMs >= mesh.refusedMs;

  function note(row: Row): void {
    const sensor = row.values.sensor;
    const at = sensor - first;
    if (sensor === id && row.time === fromMs) isWhole = true;
    if (at >= PASS_SENSORS) nextFirst = Math.min(nextFirst, sensor);
    // Rows arrive in any order. Where a value and a notice that it has left bear the same time, the value holds.
    else if (row.time > times[at] || (row.time === times[at] && row.values.value !== undefined)) {
      times[at] = row.time;
      values[at] = scaled(row.values.value);
    }
  }

  function send(): void {
    post(
      mesh,
      Kind.Reply,
      Address.Base,
      Math.max(0, query[Query.Depth] - mesh.hops[0]) * query[Query.Slot] || 0,
      reply,
    );
    reply = reply.slice(0, Reply.Readings);
  }

  /** Goes through what a pass found, one record's worth in each slice. */
  function tell(at: number): void {
    // A long reply is made faster than the radio can send it.
    if (!hasRoom(mesh)) return tellLater(at, mesh.radio.frameMs);
    for (const end = at + RECORD_READINGS; at < end; at++) {
      const value = values[at];
      if (!times[at] || value === Wire.Missing || value < query[Query.Low] || value > query[Query.High])
        continue;
      if (total++ && reply.length === Reply.Readings + 3 * RECORD_READINGS) send();
      reply.push(first + at, value, atMs - times[at]);
    }
    if (at < values.length) return tellLater(at, 0);
    first = nextFirst;
    if (first < Infinity && !mesh.stopped) soon(mesh, pass);
    else {
      reply[Reply.Total] = isWhole && !isDamaged ? total : Total.Damaged;
      soon(mesh, send);
      soon(mesh, done);
    }
    flush(mesh);
  }

  function tellLater(at: number, delayMs: number): void {
    if (!mesh.stopped) mesh.platform.later(() => soon(mesh, () => tell(at)), delayMs);
  }

  function passed(error?: VarveError | null, report?: QueryReport): void {
    if (error || report!.damaged || (report!.rolledUp && !(isOwn && times[0]))) isDamaged = true;
    soon(mesh, () => tell(0));
  }

  function pass(): void {
    nextFirst = Infinity;
    times.fill(0);
    stream.query(
      isOwn
        ? { to: atMs + 1, where: [["sensor", "=", id]], last: 1 }
        : { from: fromMs, to: atMs + 1, where: [["sensor", ">=", first]] },
      note,
      passed,
    );
  }

  soon(mesh, pass);
}

/** Answers one query at a time. `waiting` starts with the one in hand. */
export function ask(mesh: Mesh, stream: NetLog, waiting: number[][], query: number[]): void {
  function next(): void {
    waiting.shift();
    if (waiting.length && !mesh.stopped) answer(mesh, stream, waiting[0], next);
  }
  if (waiting.length === MOST_QUERIES) mesh.dropped++;
  else if (waiting.push(query) === 1) answer(mesh, stream, query, next);
}
