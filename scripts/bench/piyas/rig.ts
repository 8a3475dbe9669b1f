// A store on a fake medium, driven as a program would drive it.
import type { OpenOptions, Query, QueryOptions, QueryReport, Row } from "../../../firmware/api.ts";
import type { StreamOptions, Summary, SummaryOptions, Value } from "../../../firmware/api.ts";
import { hurry, type Log, type LogStore } from "../../../firmware/store/inspect.ts";
import { open } from "../../../firmware/varve.ts";
import type { Done, VarveError } from "../../../hal/errors.ts";
import { type Chip, type ChipOptions, type Counters, createChip } from "../../../hal/fake/chips.ts";
import { VirtualClock } from "../../../hal/fake/clock.ts";
import { CountingFlash } from "./counting-flash.ts";

export const START_MS = Date.UTC(2020, 0, 1);

export type Medium = (clock: VirtualClock) => Chip | CountingFlash;
export const chip =
  (id: string, options?: ChipOptions): Medium =>
  (clock) =>
    createChip(id, clock, options);

/** What `work` costs the medium. */
export function costOf(medium: { counters: Counters }, work: () => unknown): Counters {
  const { reads, bytesRead, programs, bytesProgrammed, erases } = medium.counters;
  work();
  const after = medium.counters;
  return {
    reads: after.reads - reads,
    bytesRead: after.bytesRead - bytesRead,
    programs: after.programs - programs,
    bytesProgrammed: after.bytesProgrammed - bytesProgrammed,
    erases: after.erases - erases,
  };
}

interface Answer<Item> extends QueryReport {
  items: Item[];
  reads: number;
}

export class Rig {
  readonly clock = new VirtualClock({ timeMs: START_MS });
  readonly chip: Chip | CountingFlash;
  /** What reached `store.on("error")`. */
  readonly errors: VarveError[] = [];
  store!: LogStore;

  constructor(
    medium: Medium,
    public streams: Record<string, StreamOptions>,
    public pace = 4096,
    private options: OpenOptions = {},
  ) {
    this.chip = medium(this.clock);
    this.open();
  }

  get log(): Log {
    return this.store.log;
  }

  open(): void {
    const flash = this.chip instanceof CountingFlash ? this.chip : this.chip.connect();
    const options = { ...this.options, platform: this.clock };
    this.store = this.clock.wait((done) =>
      open(flash, this.streams, options, done as Done<unknown> as never),
    );
    if (this.pace > 1) hurry(this.store).pace = this.pace;
    this.store.on("error", (error) => this.errors.push(error));
  }

  close(): void {
    this.clock.wait((done) => this.store.close(done));
  }

  reboot(): void {
    this.close();
    this.open();
  }

  /** Confirms every row, then loses power in the middle of whatever background work is going on. */
  cut(): void {
    this.clock.wait((done) => this.store.flush(done));
    this.restart();
  }

  /** Boots again, with no warning to the store. */
  restart(): void {
    if (!(this.chip instanceof CountingFlash)) this.chip.powerOn();
    this.clock.reset();
    this.open();
  }

  /** Runs timers until the queue has room for so many bytes. */
  makeRoom(bytes = 0): void {
    while (this.log.queuedBytes + bytes > this.log.queueBytes) {
      if (!this.clock.step()) throw new Error(`The queue never drains. Errors: ${this.errors}`);
    }
  }

  /** Logs the rows, and leaves the log time for its background work after each. */
  fill(
    count: number,
    rowAt: (row: number) => [values: Value[], time?: number],
    everyMs = 1000,
    name = "s",
  ): void {
    const stream = this.store.stream(name);
    for (let row = 0; row < count; row++) {
      const [values, time] = rowAt(row);
      this.makeRoom();
      if (!stream.append(values, time)) throw new Error(`Row ${row} was refused: ${this.errors}`);
      this.clock.advance(everyMs);
    }
  }

  rows(options: QueryOptions = {}, name = "s"): Answer<Row> {
    return this.collect<Row>((each, done) => this.store.stream(name).query(options, each, done));
  }

  summaries(options: SummaryOptions = {}, name = "s"): Answer<Summary> {
    return this.collect<Summary>((each, done) => this.store.stream(name).summarise(options, each, done));
  }

  private collect<Item>(start: (each: (item: Item) => void, done: Done<QueryReport>) => Query): Answer<Item> {
    const items: Item[] = [];
    const before = this.chip.counters.reads;
    const report = this.clock.wait<QueryReport>((done) => start((item) => items.push(item), done));
    return { items, ...report, reads: this.chip.counters.reads - before };
  }
}
