// Holds a trace's rows in a temporary file, so that they replay quickly and in flat memory.
import { closeSync, mkdtempSync, openSync, readSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

const PIECE_ROWS = 4096;
const RUN_ROWS = 65_536;
/** What is held of each run while they are merged. */
const MERGED_ROWS = 512;

export interface TraceRow {
  time: number;
  /** Whole steps, one for each channel. NaN is a missing value. The array is reused for later rows. */
  steps: Float64Array;
}

export class Spool {
  rows = 0;
  private readonly folder = mkdtempSync(join(tmpdir(), "varve-trace-"));
  private readonly file = openSync(join(this.folder, "rows"), "w+");
  private readonly width: number;
  private readonly piece: Float64Array;
  private held = 0;

  constructor(channels: number) {
    this.width = channels + 1;
    this.piece = new Float64Array(PIECE_ROWS * this.width);
    // The open file outlives its name, so even a killed run leaves nothing behind. Windows waits for `close`.
    if (process.platform !== "win32") rmSync(this.folder, { recursive: true });
  }

  add(time: number, steps: ArrayLike<number>): void {
    this.piece[this.held] = time;
    this.piece.set(steps, this.held + 1);
    this.rows++;
    if ((this.held += this.width) === this.piece.length) this.writeOut();
  }

  private writeOut(): void {
    writeFileSync(this.file, this.piece.subarray(0, this.held));
    this.held = 0;
  }

  /** So many rows from the row `first`, or as many as there are. */
  private *range(first: number, rows: number, pieceRows: number): Generator<TraceRow> {
    const piece = new Float64Array(pieceRows * this.width);
    const rowBytes = this.width * piece.BYTES_PER_ELEMENT;
    const end = Math.min(first + rows, this.rows);
    for (let row = first; row < end; row += pieceRows) {
      const bytes = readSync(this.file, piece, 0, Math.min(pieceRows, end - row) * rowBytes, row * rowBytes);
      for (let at = 0; at < bytes / piece.BYTES_PER_ELEMENT; at += this.width) {
        yield { time: piece[at], steps: piece.subarray(at + 1, at + this.width) };
      }
    }
  }

  replay(): Generator<TraceRow> {
    this.writeOut();
    return this.range(0, this.rows, PIECE_ROWS);
  }

  /** The rows in the order of time, and those of one time as they came. Runs are sorted in memory, then merged. */
  *byTime(runRows = RUN_ROWS): Generator<TraceRow> {
    this.writeOut();
    const sorted = new Spool(this.width - 1);
    try {
      const runs: Generator<TraceRow>[] = [];
      for (let first = 0; first < this.rows; first += runRows) {
        const run = [...this.range(first, runRows, runRows)].sort((a, b) => a.time - b.time);
        for (const { time, steps } of run) sorted.add(time, steps);
        runs.push(sorted.range(first, runRows, MERGED_ROWS));
      }
      sorted.writeOut();
      const heads = runs.map((run): TraceRow | undefined => run.next().value);
      for (let left = this.rows; left > 0; left--) {
        let least = 0;
        for (let i = 1; i < heads.length; i++) {
          if ((heads[i]?.time ?? Infinity) < (heads[least]?.time ?? Infinity)) least = i;
        }
        yield heads[least] as TraceRow;
        heads[least] = runs[least].next().value;
      }
    } finally {
      sorted.close();
    }
  }

  close(): void {
    closeSync(this.file);
    rmSync(this.folder, { recursive: true, force: true });
  }
}
