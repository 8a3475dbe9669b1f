// What a stretch of work on the metered board took.

/** `Kind` in plugin/meter.h. */
export const KINDS = ["names", "functions", "objects", "numbers", "strings", "buffers"];

/** An offset in Storage, or the start of a function that runs from RAM. */
type Source = number | string;

/** One turn of the event loop in which JavaScript ran. */
export interface Turn {
  instructions: number;
  stackBytes: number;
}

/** What the plugin says at the end of each order. */
export interface Report {
  /** Variables in use when the board last went to sleep, and the most so far in the tally. */
  resting: number;
  peak: number;
  /** The peak, by `KINDS`. */
  kinds: number[];
  functions?: [name: string, instructions: number][];
  sources?: [source: Source, instructions: number][];
}

function addTo<Key>(totals: Map<Key, number>, more: [Key, number][] = []): void {
  for (const [key, count] of more) totals.set(key, (totals.get(key) ?? 0) + count);
}

export class Tally {
  instructions = 0;
  turns = 0;
  longestTurn = 0;
  stackBytes = 0;
  /** The most that a garbage collection at any instant would have kept, without the harness's own. */
  peakVariables = 0;
  peakKinds: number[] = [];
  readonly byFunction = new Map<string, number>();
  readonly bySource = new Map<Source, number>();

  addTurn({ instructions, stackBytes }: Turn): void {
    this.turns++;
    this.instructions += instructions;
    this.longestTurn = Math.max(this.longestTurn, instructions);
    this.stackBytes = Math.max(this.stackBytes, stackBytes);
  }

  addReport({ peak, kinds, functions, sources }: Report, harnessVariables: number): void {
    if (peak - harnessVariables > this.peakVariables) {
      this.peakVariables = peak - harnessVariables;
      this.peakKinds = kinds;
    }
    addTo(this.byFunction, functions);
    addTo(this.bySource, sources);
  }
}
