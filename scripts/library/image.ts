// The image reader, as host programs see it.
import type { QueryOptions, Row, Summary, SummaryOptions } from "../../firmware/api.ts";
import { parseDuration } from "../../firmware/runtime/duration.ts";
import { fault } from "../../hal/errors.ts";
import { withTextNames } from "../export/names.ts";
import { chooseStream, type Results, type Source } from "../export/source.ts";
import { summariesOf } from "../export/summaries.ts";
import { withImage } from "../image/store-reader.ts";

/** Where pages are damaged, an iteration gives all that can be read, and then throws the code DAMAGED. */
export interface Image {
  /** Each with every channel that it has had. */
  streams: { name: string; channels: { name: string; unit?: string; step: number }[] }[];
  rows(stream: string, query?: QueryOptions): AsyncIterable<Row>;
  /** A channel's later unit has a name of its own, as `v_mV`. A mean of angles that cannot be known is NaN. */
  summaries(stream: string, query?: SummaryOptions): AsyncIterable<Summary>;
}

async function* oneByOne<Item>(results: Results<Item>, damagedAtMount: number): AsyncGenerator<Item> {
  try {
    let next;
    while (!(next = await results.next()).done) yield* next.value;
    const damaged = damagedAtMount + next.value.damaged;
    if (damaged) throw fault("DAMAGED", `${damaged} of the image's pages could not be read`);
  } finally {
    await results.return({ damaged: 0 });
  }
}

function summaries(source: Source, name: string, options: SummaryOptions): Results<Summary> {
  const stream = chooseStream(source, name);
  const ms = parseDuration(options.every);
  // The store itself refuses a wrong `every`.
  if (ms !== Infinity && !(Number.isInteger(ms) && ms > 0)) return source.summaries(stream.name, options);
  return summariesOf(source, stream, { ...options, every: ms < Infinity ? { ms, originMs: 0 } : undefined });
}

/** Opens an image or an SD card's device, for reading only, until `use` has ended. */
export function readImage<Result>(
  path: string,
  use: (image: Image) => Result | Promise<Result>,
): Promise<Result> {
  return withImage(path, (reader) =>
    withImage(path, async (second) => {
      const apart = withTextNames(second.apart());
      const source = withTextNames(reader);
      const known = (stream: string): string => chooseStream(source, stream).name;
      return use({
        streams: source.streams.map(({ name, channels }) => ({
          name,
          channels: channels.map(({ name, unit, step }) => ({ name, unit, step })),
        })),
        rows: (stream, query = {}) => oneByOne(source.rows(known(stream), query), source.damaged),
        summaries: (stream, query = {}) => oneByOne(summaries(apart, stream, query), source.damaged),
      });
    }),
  );
}
