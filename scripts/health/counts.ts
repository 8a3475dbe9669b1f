// The counts of trouble that a store keeps, by name and as sentences.
import type { StreamStatus } from "../../firmware/api.ts";
import { channelKey, StoreCount, StreamCount } from "../../firmware/sampler/places.ts";
import { counted } from "../cli/words.ts";
import { textName } from "../export/names.ts";

/** Each is for the store's whole life. */
export interface StreamCounts extends Pick<StreamStatus, "dropped" | "late"> {
  skipped: number;
  failedReads: number;
  lost: number;
  /** By channel. One that has had none is left out. */
  badValues: Record<string, number>;
}

export interface StoreCounts {
  outOfMemory: number;
  lowMemory: number;
  stalls: number;
  failedSetups: number;
  restarts: number;
}

/** A stream as the chip describes it. */
export interface CountedStream extends Pick<StreamStatus, "dropped" | "late"> {
  name: string;
  channels: string[];
  counts: number[];
}

/** One kind of trouble. It is a problem while its count is above what has been acknowledged. */
export interface Trouble {
  count: number;
  /** The place that holds the acknowledged count. */
  seenAt: StreamCount | StoreCount;
  what: string;
  remedy: string;
}

/** Stands for a channel that the board's program no longer has. */
const FORMER_CHANNEL = "(a former channel)";
const SAVE_MEMORY = "Look for a leak in its own code, or give it fewer streams, rules or modules";

export const times = (count: number): string => (count === 1 ? "once" : counted(count, "time"));

export function storeCounts(counts: number[]): StoreCounts {
  return {
    outOfMemory: counts[StoreCount.OutOfMemory] ?? 0,
    lowMemory: counts[StoreCount.LowMemory] ?? 0,
    stalls: counts[StoreCount.Stalls] ?? 0,
    failedSetups: counts[StoreCount.FailedSetups] ?? 0,
    restarts: counts[StoreCount.Restarts] ?? 0,
  };
}

export function streamCounts({ channels, counts, dropped, late }: CountedStream): StreamCounts {
  const badValues = new Map<string, number>();
  for (let at = StreamCount.BadValues; at < counts.length; at += 2) {
    const name = textName(channels.find((channel) => channelKey(channel) === counts[at]) ?? FORMER_CHANNEL);
    badValues.set(name, (badValues.get(name) ?? 0) + counts[at + 1]);
  }
  return {
    dropped,
    late,
    skipped: counts[StreamCount.Skipped] ?? 0,
    failedReads: counts[StreamCount.FailedReads] ?? 0,
    lost: counts[StreamCount.Lost] ?? 0,
    badValues: Object.fromEntries(badValues),
  };
}

export function storeTroubles(counts: number[]): Trouble[] {
  const { outOfMemory, lowMemory, stalls, failedSetups } = storeCounts(counts);
  return [
    {
      count: outOfMemory,
      seenAt: StoreCount.SeenOutOfMemory,
      what: `The board ran out of memory ${times(outOfMemory)}, and started again without its unconfirmed rows`,
      remedy: SAVE_MEMORY,
    },
    {
      count: lowMemory,
      seenAt: StoreCount.SeenLowMemory,
      what: `The board was low on memory in ${counted(lowMemory, "boot")}`,
      remedy: SAVE_MEMORY,
    },
    {
      count: stalls,
      seenAt: StoreCount.SeenStalls,
      what: `The store stopped working ${times(stalls)}, and was opened again`,
      remedy: "Look for code that clears timers which are not its own, or that uses the chip's bus",
    },
    {
      count: failedSetups,
      seenAt: StoreCount.SeenFailedSetups,
      what: `The board file's setup() failed in ${counted(failedSetups, "boot")}`,
      remedy: "Check the sensors' wiring",
    },
  ];
}

export const badValuesText = (badValues: StreamCounts["badValues"]): string =>
  Object.entries(badValues)
    .map(([channel, count]) => `${count.toLocaleString("en-US")} in ${channel}`)
    .join(", ");

export function streamTroubles(stream: CountedStream): Trouble[] {
  const { dropped, late, skipped, failedReads, lost, badValues } = streamCounts(stream);
  const bad = Object.values(badValues).reduce((sum, count) => sum + count, 0);
  const start = `Stream ${textName(stream.name)}`;
  return [
    {
      count: skipped,
      seenAt: StreamCount.SeenSkipped,
      what: `${start} skipped ${counted(skipped, "sample")}`,
      remedy: "The board was too busy to read them, or had no store open",
    },
    {
      count: failedReads,
      seenAt: StreamCount.SeenFailedReads,
      what: `${start} had ${counted(failedReads, "failed read")}`,
      remedy: "Check its sensor",
    },
    {
      count: bad,
      seenAt: StreamCount.SeenBadValues,
      what: `${start} had ${counted(bad, "bad value")}, stored as missing: ${badValuesText(badValues)}`,
      remedy: 'Check what its "read" gives, and that the step is large enough',
    },
    {
      count: dropped,
      seenAt: StreamCount.SeenDropped,
      what: `${start} dropped ${counted(dropped, "row")}`,
      remedy: "The chip was absent, full or too slow, or the rows were not valid",
    },
    {
      count: late,
      seenAt: StreamCount.SeenLate,
      what: `${start} had ${counted(late, "row")} confirmed after the deadline`,
      remedy: "Give it a longer deadline, or check the chip",
    },
    {
      count: lost,
      seenAt: StreamCount.SeenLost,
      what: `${start} lost ${counted(lost, "unconfirmed row")}`,
      remedy: "They were in RAM when the store had to be opened again",
    },
  ];
}

/** A sentence for each trouble that has grown since it was last acknowledged. */
export function problemsAmong(troubles: Trouble[], counts: number[]): string[] {
  return troubles.flatMap(({ count, seenAt, what, remedy }) => {
    const seen = counts[seenAt] ?? 0;
    const news = seen ? ` (${(count - seen).toLocaleString("en-US")} since last acknowledged)` : "";
    return count > seen ? [`${what}${news}. ${remedy}.`] : [];
  });
}

export interface StoredHealth extends StoreCounts {
  healthy: boolean;
  /** Whole sentences. They hold names as the chip has them, so make them printable for a terminal. */
  problems: string[];
  /** By the stream's stored name. */
  streams: Record<string, StreamCounts>;
}

export function healthOf(counts: number[], streams: CountedStream[]): StoredHealth {
  const problems = [
    ...problemsAmong(storeTroubles(counts), counts),
    ...streams.flatMap((stream) => problemsAmong(streamTroubles(stream), stream.counts)),
  ];
  return {
    healthy: !problems.length,
    problems,
    ...storeCounts(counts),
    streams: Object.fromEntries(streams.map((stream) => [stream.name, streamCounts(stream)])),
  };
}
