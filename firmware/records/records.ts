// @module varve-records optional public
// Updatable records beside the log, after the DataStore of Samraksh's eMote. Only the queue of calls stays in RAM.
import { type Done, fault } from "../../hal/errors.ts";
import { E } from "../../hal/natives.ts";
import type { Store } from "../api.ts";
import { report, tell } from "../queue/queue.ts";
import type { LogStore } from "../store/log.ts";
import type { RecordKey, Records, RecordShape, RecordsOptions, RecordValues } from "./api.ts";
import { perform } from "./calls.ts";
import { Call, type Request, type Shelf, TYPES } from "./layout.ts";

const MOST_REQUESTS = 16;

function runNext(shelf: Shelf): void {
  const log = shelf.log;
  const request = shelf.requests[0];
  perform(shelf, request, (error, result) => {
    shelf.requests.shift();
    if (shelf.requests.length) runNext(shelf);
    if (request.done) tell(log, request.done, error, result as never);
    else if (error) report(log, error);
  });
}

/** `rest` is what the caller gave after the key or the values: up to two numbers, then the callback. */
function submit(shelf: Shelf, call: Call, key: RecordKey | undefined, rest: unknown[], given?: object): void {
  const log = shelf.log;
  const values = given as RecordValues;
  const at = rest.map((item) => typeof item).indexOf("function");
  const numbers = at < 0 ? rest : rest.slice(0, at);
  const done = rest[at] as Done | undefined;
  const request: Request = { call, key, from: numbers[0] as number, count: numbers[1] as number, done };
  if (log.closed || shelf.requests.length >= MOST_REQUESTS) {
    const error = fault(log.closed ? "READ_ONLY" : "QUEUE_FULL", "records");
    return void log.platform.later(() => (done ? tell(log, done, error) : report(log, error)), 0);
  }
  request.typeAt = -1;
  if (values) {
    // On Espruino `instanceof` cannot tell typed arrays apart.
    TYPES.split(",").forEach((type, typeAt) => {
      type += "Array";
      const isArray = values.constructor === (globalThis as Record<string, unknown>)[type];
      if (isArray || (call === Call.Create && (given as RecordShape).type === type)) request.typeAt = typeAt;
      if (isArray && values.length) {
        request.data = E.toString(new Uint8Array(values.buffer, values.byteOffset, values.byteLength));
      }
    });
    request.count = values.length;
  }
  if (shelf.requests.push(request) < 2) runNext(shelf);
}

/**
 * Sets `store.records` and returns it. It takes calls at once, and runs them when it has scanned the chip, which is
 * also when `done` is called. A store has one set of records: a second `open` gives the same.
 */
export function open(store: Store, done?: Done<Records>): Records;
export function open(store: Store, options: RecordsOptions, done?: Done<Records>): Records;
export function open(store: Store, given?: RecordsOptions | Done<Records>, last?: Done<Records>): Records {
  const done = typeof given === "function" ? given : last;
  const wantedBytes = given && (given as RecordsOptions).capacityBytes;
  const shelf = {
    log: (store as LogStore).log,
    requests: [],
    wantedBytes: wantedBytes === undefined ? 1 : wantedBytes,
    owed: 0,
  } as Partial<Shelf> as Shelf;

  const records = (store.records ||= {
    create: (name, content, created) => submit(shelf, Call.Create, name, [created], content),
    find: (key, found) => submit(shelf, Call.Find, key, [found]),
    read: (key: RecordKey, offset: unknown, length?: unknown, read?: unknown) =>
      submit(shelf, Call.Read, key, [offset, length, read]),
    write: (key: RecordKey, values: RecordValues, offset?: unknown, written?: unknown) =>
      submit(shelf, Call.Write, key, [offset, written], values),
    delete: (key, deleted) => submit(shelf, Call.Delete, key, [deleted]),
    list: (batch, listed) =>
      submit(
        shelf,
        Call.List,
        undefined,
        batch ? [batch.after, batch.limit, listed || batch] : [0, 16, listed],
      ),
    deleteAll: (deleted) => submit(shelf, Call.DeleteAll, undefined, [deleted]),
    eraseAll: (erased) => submit(shelf, Call.EraseAll, undefined, [erased]),
    status: (told) => submit(shelf, Call.Status, undefined, [told]),
  });
  records.status((error) => {
    if (done) done(error, error ? undefined : records);
    else if (error) report(shelf.log, error);
  });
  return records;
}
