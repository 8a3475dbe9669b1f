// What the weather trace costs on a chip: confirmed row by row, buffered, and many times the chip's size.
import { ChainField, FIRST_LOG_CHAIN } from "../../../firmware/format/chain.ts";
import { locate, openPage } from "../../../firmware/store/inspect.ts";
import { type Chip, createChip } from "../../../hal/fake/chips.ts";
import { VirtualClock } from "../../../hal/fake/clock.ts";
import { StoreReader } from "../../image/store-reader.ts";
import type { Trace } from "../../import/trace.ts";
import { traceFeed } from "../../sim/feeds.ts";
import { traceProgram } from "../../sim/program.ts";
import { simulate } from "../../sim/simulate.ts";

export interface WriteCost {
  /** For each row: programmed in all, and taken by the finished log's pages, its index included. */
  programmedBytes: number;
  logBytes: number;
  /** The share of the chip's bytes that pages of rows take up. */
  rawShare: number;
  reader: StoreReader;
}

function rowBytes(chip: Chip, { log }: StoreReader): number {
  const chain = log.chains[FIRST_LOG_CHAIN];
  let bytes = 0;
  for (let ordinal = chain[ChainField.First]; ordinal < chain[ChainField.Tail]; ordinal++) {
    if (openPage(chip.peek(locate(log, chain, ordinal)))) bytes += chip.pageBytes;
  }
  return bytes;
}

/** Does what `varve sim` does, to the stream "weather". */
export async function measureWrites(
  trace: Trace,
  id: string,
  deadline: number,
  passes = 1,
): Promise<WriteCost> {
  const feed = traceFeed(trace, passes);
  const clock = new VirtualClock({ timeMs: feed.startMs });
  const chip = createChip(id, clock);
  const { errors } = await simulate({
    chip,
    feed,
    program: traceProgram("weather", trace.channels, { deadline }),
  });
  if (errors.size) throw new Error(`The store reported ${[...errors.keys()]}`);
  const programmedBytes = chip.counters.bytesProgrammed / feed.rows;
  const reader = StoreReader.mount(chip.connect(), clock);
  const bytes = rowBytes(chip, reader);
  const rawShare = bytes / (chip.blockCount * chip.pagesPerBlock * chip.pageBytes);
  return { programmedBytes, logBytes: bytes / feed.rows, rawShare, reader };
}
