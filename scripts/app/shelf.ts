// What the browser keeps of each logger, in IndexedDB. The page and its workers all open it.
import { type DBSchema, type IDBPDatabase, type IDBPTransaction, openDB } from "idb";
import type { Summary } from "../../firmware/api.ts";
import type { Table } from "../export/format.ts";
import type { Position } from "../pull/sink.ts";
import type { Packed } from "../report/columns.ts";

export interface KeptStream {
  table: Table;
  position: Position;
  rows: number;
  rolledUpRows: number;
  /** For each boot, its first row. */
  boots: [seq: number, boot: number][];
  batches: number;
}

/** One store of one board. A board that is cleared starts another, and this one stays. */
export interface KeptLogger {
  key: string;
  name: string;
  /** When a collection last ran to its end. */
  collectedMs?: number;
  streams: KeptStream[];
  /** What has been found missing, as sentences. */
  losses: string[];
}

export interface PackedColumn extends Packed {
  bytes: Uint8Array;
}

/** Rows and roll-ups as a pull delivered them. */
export interface Batch {
  rollUps: Summary[];
  seq: PackedColumn;
  time: PackedColumn;
  doubtful: PackedColumn;
  /** By the column's name. */
  values: Map<string, PackedColumn>;
  payloads: (Uint8Array | undefined)[];
}

interface Schema extends DBSchema {
  loggers: { key: string; value: KeptLogger };
  batches: { key: [owner: string, stream: string, index: number]; value: Batch };
  sizes: { key: [owner: string, path: string]; value: number };
  chunks: { key: [owner: string, path: string, index: number]; value: Uint8Array };
}

const STORES = ["loggers", "batches", "sizes", "chunks"] as const;
export type Change = IDBPTransaction<Schema, typeof STORES, "readwrite">;

let opened: Promise<IDBPDatabase<Schema>> | undefined;

export const shelf = (): Promise<IDBPDatabase<Schema>> =>
  (opened ??= openDB<Schema>("varve", 1, {
    upgrade(database) {
      for (const name of STORES) database.createObjectStore(name);
    },
    terminated: () => (opened = undefined),
  }));

/** Every key that starts so. An array sorts after any string or number. */
export const under = (...start: string[]): IDBKeyRange => IDBKeyRange.bound(start, [...start, []]);

/** All of it reaches the disk, or none. `write` returns its requests. */
export async function change(write: (change: Change) => Promise<unknown>[]): Promise<void> {
  const transaction = (await shelf()).transaction(STORES, "readwrite", { durability: "strict" });
  // A failed request aborts the transaction, whose own error names the cause.
  for (const request of write(transaction)) request.catch(() => {});
  await transaction.done;
}

export const keptLogger = async (key: string): Promise<KeptLogger | undefined> =>
  (await shelf()).get("loggers", key);

export const keptLoggers = async (): Promise<KeptLogger[]> => (await shelf()).getAll("loggers");

/** Only one tab at a time changes a logger's copy. Browsers have locks only on HTTPS. */
export const holding = async <Result>(key: string, work: () => Promise<Result>): Promise<Result> =>
  navigator.locks ? navigator.locks.request(`varve ${key}`, work) : work();

export const forget = (key: string): Promise<void> =>
  holding(key, () =>
    change((all) =>
      STORES.map((name) => all.objectStore(name).delete(name === "loggers" ? key : under(key))),
    ),
  );
