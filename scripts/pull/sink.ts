import type { Row, Summary } from "../../firmware/api.ts";
import type { Table } from "../export/format.ts";
import type { Totals } from "./ledger.ts";

/** How far a stream has been pulled. */
export interface Position {
  /** The last row that was delivered, as a row or in a roll-up. */
  seq: number;
  /** By chain, the journal included: the first page that may hold a later row. */
  pages: Record<number, number>;
  /** Of all that was delivered. An older cursor has none. */
  totals?: Totals;
}

export const START: Position = { seq: 0, pages: {} };

export interface Origin {
  storeId: number;
  /** What a database's rows are tagged with. */
  board: string;
  /** How many streams are being pulled. */
  streamCount: number;
}

/** What is new in one stream. */
export interface News {
  table: Table;
  rollUps: Summary[];
  rows: AsyncIterable<Row[]>;
  /** Where the stream stands once `rows` has ended. Before that, its `totals` are those of the groups so far. */
  position(): Position;
}

/** The names of where they went. */
export interface Receipt {
  rows: string;
  rollUps: string;
  /** Rows and roll-ups that a database would not keep. */
  rejected?: number;
}

/** Where pulled rows go. Whenever the process dies, its position is never ahead of what it holds. */
export interface Sink {
  /** Fails if it cannot take this store's rows. Returns a path that is the pull's to use, for its spool. */
  attach(origin: Origin): string;
  position(stream: string): Position;
  deliver(news: News): Promise<Receipt>;
  close(): void;
}
