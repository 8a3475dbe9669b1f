// Where the page's pulls go. The image follows the board, which gives up old rows, so the rows are kept beside it.
import type { Row } from "../../../firmware/api.ts";
import { textName } from "../../export/names.ts";
import { drain } from "../../export/source.ts";
import { rowsWithBoots } from "../../image/history.ts";
import type { StoreReader } from "../../image/store-reader.ts";
import { widened } from "../../pull/columns.ts";
import { type News, type Origin, type Position, type Sink, START } from "../../pull/sink.ts";
import { Failure } from "../../cli/errors.ts";
import type { Batch, Change, KeptLogger, KeptStream } from "../shelf.ts";
import { batchOf } from "./batches.ts";

const BATCH_ROWS = 65_536;

export const IMAGE = "board.img";
/** Where a pull with an image puts it. */
export const SPOOL = `${IMAGE}.spool`;

export const keyOf = (serial: string, storeId: number): string => `${serial}-${storeId}`;

/** Gathers one round's deliveries into `logger` and into batches, which `write` puts on the shelf together. */
export class ShelfSink implements Sink {
  private readonly batches: [stream: string, index: number, batch: Batch][] = [];
  /** For each stream with new rows: the earliest time among them, and the last row before them. */
  private readonly news = new Map<KeptStream, { fromMs: number; afterSeq: number }>();

  constructor(private readonly logger: KeptLogger) {}

  attach({ board, storeId }: Origin): string {
    if (keyOf(board, storeId) === this.logger.key) return SPOOL;
    throw new Failure("The logger has been cleared, or its card changed. Connect to it again");
  }

  position(name: string): Position {
    return this.streamOf(name)?.position ?? START;
  }

  async deliver({ table, rows, rollUps, position }: News): Promise<{ rows: string; rollUps: string }> {
    const { streams } = this.logger;
    if (!this.streamOf(table.stream))
      streams.push({ table, position: START, rows: 0, rolledUpRows: 0, boots: [], batches: 0 });
    const stream = this.streamOf(table.stream)!;
    const add = (batch: Batch): void => void this.batches.push([table.stream, stream.batches++, batch]);
    stream.table = { ...table, ...widened(stream.table, table) };
    if (rollUps.length) add(batchOf(table, [], rollUps));
    stream.rolledUpRows += rollUps.reduce((sum, rollUp) => sum + rollUp.rows, 0);

    let [held, fromMs] = [[] as Row[], Infinity];
    for await (const group of rows) {
      for (const row of group) fromMs = Math.min(fromMs, row.time);
      stream.rows += group.length;
      if (held.push(...group) < BATCH_ROWS) continue;
      add(batchOf(table, held, []));
      held = [];
    }
    if (held.length) add(batchOf(table, held, []));
    if (fromMs < Infinity) this.news.set(stream, { fromMs, afterSeq: stream.position.seq });
    stream.position = position();
    return { rows: "this browser", rollUps: "this browser" };
  }

  /** A delivered row does not say which boot it is from. `reader` is the image after the round. */
  async noteBoots(reader: StoreReader): Promise<void> {
    for (const [{ table, boots, position }, { fromMs, afterSeq }] of this.news) {
      const { name } = reader.streams.find((stream) => textName(stream.name) === table.stream)!;
      await drain(rowsWithBoots(reader, name, { from: fromMs }), ([{ seq }, boot]) => {
        if (seq > afterSeq && seq <= position.seq && boot !== boots.at(-1)?.[1]) boots.push([seq, boot]);
      });
    }
  }

  write(all: Change): Promise<unknown>[] {
    const { key } = this.logger;
    return [
      all.objectStore("loggers").put(this.logger, key),
      ...this.batches.map(([stream, index, batch]) =>
        all.objectStore("batches").put(batch, [key, stream, index]),
      ),
    ];
  }

  close(): void {}

  private streamOf(name: string): KeptStream | undefined {
    return this.logger.streams.find(({ table }) => table.stream === name);
  }
}
