// Reads a store by running the firmware's own code on it, with writing turned off.
import type {
  Query,
  QueryOptions,
  QueryReport,
  Row,
  Store,
  Summary,
  SummaryOptions,
} from "../../firmware/api.ts";
import { hurry, type Log } from "../../firmware/store/inspect.ts";
import { open } from "../../firmware/varve.ts";
import type { Done, VarveError } from "../../hal/errors.ts";
import { VirtualClock } from "../../hal/fake/clock.ts";
import type { Flash } from "../../hal/flash.ts";
import { Failure } from "../cli/errors.ts";
import type { Line } from "../export/line.ts";
import type { Results, Source, StreamInfo } from "../export/source.ts";
import { catalogApart } from "./apart.ts";
import { type Image, openImage } from "./file.ts";
import { scanLines } from "./lines.ts";
import { streamsOf } from "./schemas.ts";

/** The results in one group. */
const GROUP_ITEMS = 512;

const REMEDIES: Partial<Record<VarveError["code"], string>> = {
  FOREIGN: "It is not a Varve store. Name a raw dump of the chip or card that the board logged to.",
  DAMAGED: "Its map is damaged or cut off. Copy or dump it again.",
  NEWER_FORMAT: "It is in a newer format. Update Varve.",
};

export class StoreReader implements Source {
  readonly log: Log;
  readonly streams: StreamInfo[];
  readonly damaged: number;

  private constructor(
    readonly store: Store,
    readonly clock: VirtualClock,
    private readonly supply?: () => Promise<boolean>,
  ) {
    this.log = hurry(store);
    this.streams = streamsOf(this.log.catalog, store.status());
    this.damaged = store.status().damaged;
  }

  /** `clock` is the one that `flash` runs on. `supply` ends a read that a query waits for, if there is one. */
  static mount(flash: Flash, clock: VirtualClock, supply?: () => Promise<boolean>): StoreReader {
    const options = { platform: clock, readOnly: true };
    return new StoreReader(
      clock.wait((done: Done<Store>) => open(flash, {}, options, done)),
      clock,
      supply,
    );
  }

  /** Takes this reader's place. In it, a channel whose unit or labels have changed is one for each meaning. */
  apart(): StoreReader {
    const { catalog, channelOf } = catalogApart(this.log.catalog);
    this.log.catalog = catalog;
    const reader = new StoreReader(this.store, this.clock, this.supply);
    for (const { name, channels } of reader.streams)
      for (const column of channels) column.channel = channelOf(name, column.name);
    return reader;
  }

  rows(stream: string, query: QueryOptions): Results<Row> {
    return this.results((give, done) => this.store.stream(stream).query(query, give, done));
  }

  lines(stream: string, query: QueryOptions): Results<Line> {
    return scanLines(this, stream, query);
  }

  summaries(stream: string, query: SummaryOptions): Results<Summary> {
    return this.results((give, done) => this.store.stream(stream).summarise(query, give, done));
  }

  /** Runs one of the firmware's queries a group at a time. */
  async *results<Item>(start: (give: (item: Item) => void, done: Done<QueryReport>) => Query): Results<Item> {
    let group: Item[] = [];
    let outcome: Parameters<Done<QueryReport>> | undefined;
    const running = start(
      (item) => group.push(item) >= GROUP_ITEMS && running.pause(),
      (...given) => (outcome = given),
    );
    try {
      while (!outcome || group.length) {
        while (!outcome && group.length < GROUP_ITEMS) {
          if (!this.clock.step() && !(await this.supply?.()))
            throw new Error("A query never ended, and no timer is left");
        }
        const full = group;
        group = [];
        yield full;
        running.resume();
      }
    } finally {
      running.cancel();
    }
    if (outcome[0]) throw outcome[0];
    return outcome[1]!;
  }
}

/** Mounts a chip that `path` was loaded into. The chip's clock is a `VirtualClock`. */
export function mountImage(chip: Image["chip"], path: string): StoreReader {
  try {
    return StoreReader.mount(chip.connect(), chip.clock as VirtualClock);
  } catch (error) {
    const remedy = REMEDIES[(error as VarveError).code];
    throw remedy ? new Failure(`Cannot open ${path} (${(error as Error).message}). ${remedy}`) : error;
  }
}

export async function withImage<Result>(
  path: string,
  use: (reader: StoreReader, image: Image) => Promise<Result>,
): Promise<Result> {
  const image = openImage(path, new VirtualClock());
  try {
    return await use(mountImage(image.chip, path), image);
  } finally {
    image.close();
  }
}
