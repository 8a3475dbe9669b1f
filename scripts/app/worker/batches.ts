// Rows as the shelf keeps them: by column, at a byte or two for each value.
import type { Row, Summary } from "../../../firmware/api.ts";
import type { Table } from "../../export/format.ts";
import type { Line } from "../../export/line.ts";
import { pack, unpack } from "../../report/columns.ts";
import type { History, TimeSpan } from "../../report/history.ts";
import { type Batch, type KeptStream, type PackedColumn, shelf, under } from "../shelf.ts";

export function batchOf({ channels }: Table, rows: Row[], rollUps: Summary[]): Batch {
  function column(cellOf: (row: Row) => unknown): PackedColumn {
    const cells = rows.map(cellOf).map((cell) => (typeof cell === "number" ? cell : NaN));
    return { ...pack(Float64Array.from(cells)), packedAt: 0, length: rows.length };
  }
  return {
    rollUps,
    seq: column((row) => row.seq),
    time: column((row) => row.time),
    doubtful: column((row) => Number(row.doubtful)),
    values: new Map(channels.map(({ name }) => [name, column((row) => row.values[name])])),
    // A view would take its whole page with it.
    payloads: rows.some((row) => row.bytes) ? rows.map((row) => row.bytes && Uint8Array.from(row.bytes)) : [],
  };
}

const numbersOf = (column: PackedColumn): Float64Array => unpack(column.bytes, column);

/** One stream's rows and roll-ups from every collection so far. */
export class KeptRows {
  private constructor(
    private readonly stream: KeptStream,
    private readonly batches: Batch[],
  ) {}

  static async load(key: string, stream: KeptStream): Promise<KeptRows> {
    const batches = await (await shelf()).getAll("batches", under(key, stream.table.stream));
    // A collection may have added more since `stream` was read.
    return new KeptRows(stream, batches.slice(0, stream.batches));
  }

  get rollUps(): Summary[] {
    return this.batches.flatMap(({ rollUps }) => rollUps);
  }

  /** In write order. The line is used again for the next row. */
  eachLine(visit: (line: Line, seq: number) => void): void {
    const { channels } = this.stream.table;
    const line: Line = { time: 0, doubtful: false, cells: channels.map(() => NaN) };
    for (const batch of this.batches) {
      const [seq, time, doubtful] = [batch.seq, batch.time, batch.doubtful].map(numbersOf);
      const columns = channels.map(({ name }) => batch.values.get(name)).map((one) => one && numbersOf(one));
      for (let row = 0; row < time.length; row++) {
        line.time = time[row];
        line.doubtful = !!doubtful[row];
        line.bytes = batch.payloads[row];
        for (let i = 0; i < columns.length; i++) line.cells[i] = columns[i]?.[row] ?? NaN;
        visit(line, seq[row]);
      }
    }
  }

  history(dated?: boolean): History {
    const { table, boots } = this.stream;
    const holds = ({ from, to }: TimeSpan, time: number): boolean => time >= from && time < to;
    const rollUpsIn = (span: TimeSpan): Summary[] =>
      this.rollUps.filter(({ from, to }) => to >= span.from && from < span.to);
    return {
      ...table,
      name: table.stream,
      bytes: !!table.bytes,
      dated,
      count: async (span) => {
        let count = rollUpsIn(span).reduce((sum, { rows }) => sum + rows, 0);
        for (const batch of this.batches)
          for (const time of numbersOf(batch.time)) count += Number(holds(span, time));
        return count;
      },
      rollUps: async (span) => rollUpsIn(span),
      eachRow: async (span, visit) => {
        let place = 0;
        this.eachLine(({ time, cells, bytes }, seq) => {
          while (place + 1 < boots.length && boots[place + 1][0] <= seq) place++;
          if (holds(span, time)) visit(time, cells, boots[place]?.[1] ?? 1, bytes);
        });
      },
    };
  }
}
