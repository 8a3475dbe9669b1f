// `pull --to`: line protocol to a time-series database, and a cursor for each store that has been sent there.
import { createHash } from "node:crypto";
import { mkdirSync, readdirSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { type Database, type DatabaseOptions, openDatabase } from "../export/database.ts";
import { writing } from "../export/disk-failure.ts";
import { influx } from "../export/influx.ts";
import { loadCursor, saveCursor } from "./disk.ts";
import { lock } from "./lock.ts";
import { type News, type Origin, type Position, type Receipt, type Sink, START } from "./sink.ts";

/** With one more group of rows, still one request. */
const BATCH_ROWS = 4000;

interface Cursor {
  store?: number;
  streams: { stream: string; position: Position }[];
}

export class DatabaseSink implements Sink {
  private readonly database: Database;
  private cursor: Cursor = { streams: [] };
  private board = "";
  private cursorPath = "";
  private unlock = (): void => {};

  constructor(
    private readonly url: string,
    options: DatabaseOptions,
    private readonly warn: (line: string) => void,
  ) {
    this.database = openDatabase(url, options);
  }

  /** A database takes many stores, so another one is no fault. Each has a cursor of its own. */
  attach({ storeId, board }: Origin): string {
    if (storeId === this.cursor.store && board === this.board) return `${this.cursorPath}.spool`;
    const folder = join(process.env.XDG_STATE_HOME || join(homedir(), ".local/state"), "varve");
    const prefix = createHash("sha256")
      .update(JSON.stringify([this.url, board]))
      .digest("hex")
      .slice(0, 16);
    writing(folder, () => mkdirSync(folder, { recursive: true }));
    this.close();
    this.board = board;
    this.cursorPath = join(folder, `${prefix}-${storeId}.cursor`);
    this.unlock = lock(this.cursorPath, this.warn);
    const known = loadCursor<Cursor>(this.cursorPath);
    this.cursor = known ?? { store: storeId, streams: [] };
    if (!known && readdirSync(folder).some((name) => name.startsWith(prefix) && name.endsWith(".cursor")))
      this.warn(
        `Board ${board} has a different chip, or one that has been cleared. Sending it from its start`,
      );
    return `${this.cursorPath}.spool`;
  }

  position(stream: string): Position {
    return this.cursor.streams.find((record) => record.stream === stream)?.position ?? START;
  }

  /** The cursor follows each batch that the server accepts. What is sent twice only overwrites itself. */
  async deliver(news: News): Promise<Receipt> {
    const { database } = this;
    const table = { ...news.table, tags: { board: this.board }, codes: true };
    const { pages } = this.position(table.stream);
    const { line } = influx.rows(table);
    let batch: string[] = [];
    let rejected = await database.write(news.rollUps.map(influx.summaries(table).line));
    for await (const rows of news.rows) {
      if (batch.push(...rows.map(line)) < BATCH_ROWS || !rows.length) continue;
      rejected += await database.write(batch);
      this.move(table.stream, { ...news.position(), seq: rows.at(-1)!.seq, pages });
      batch = [];
    }
    rejected += await database.write(batch);
    this.move(table.stream, news.position());
    return { rows: database.address, rollUps: database.address, rejected };
  }

  close(): void {
    this.unlock();
    this.unlock = () => {};
  }

  private move(stream: string, position: Position): void {
    if (isDeepStrictEqual(position, this.position(stream))) return;
    this.cursor.streams = [
      ...this.cursor.streams.filter((record) => record.stream !== stream),
      { stream, position },
    ];
    saveCursor(this.cursorPath, this.cursor);
  }
}
