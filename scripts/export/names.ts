// A store keeps names and units as bytes. The host writes them in UTF-8.
import { isUtf8 } from "node:buffer";
import type { Condition, QueryOptions } from "../../firmware/api.ts";
import { changed, type Results, type Source, type StreamInfo } from "./source.ts";

/** Control characters would end a field of the catalog, so they become spaces. */
export const storedName = (text: string): string =>
  Buffer.from(text.replace(/\p{Cc}/gu, " ")).toString("latin1");

/** Bytes that are not UTF-8 are Latin-1, as Espruino's console sends them. */
export function textName(stored: string): string {
  const bytes = Buffer.from(stored, "latin1");
  return isUtf8(bytes) ? bytes.toString() : stored;
}

/** What a row of a text stream says. */
export const noteOf = ({ bytes }: { bytes?: Uint8Array }): string =>
  textName(Buffer.from(bytes ?? []).toString("latin1"));

export const streamAsText = (stream: StreamInfo): StreamInfo => ({
  ...stream,
  name: textName(stream.name),
  channels: stream.channels.map((channel) => ({
    ...channel,
    name: textName(channel.name),
    unit: channel.unit && textName(channel.unit),
    formerUnits: channel.formerUnits?.map(textName),
    labels: channel.labels?.map(textName),
    channel: channel.channel && textName(channel.channel),
  })),
});

/** The same source, with text wherever it takes or gives a name. */
export function withTextNames(source: Source): Source {
  function translated<Item, Options extends QueryOptions>(
    read: (stream: string, query: Options) => Results<Item>,
    byChannel: (item: Item) => Record<string, unknown>,
    name: string,
    query: Options,
  ): Results<Item> {
    const stream = source.streams.find((known) => textName(known.name) === name)!;
    const stored = new Map(stream.channels.map((channel) => [textName(channel.name), channel.name]));
    const respelt = [...stored].filter(([text, bytes]) => text !== bytes);
    const where = query.where?.map(([channel, ...rest]): Condition => [
      stored.get(channel) ?? channel,
      ...rest,
    ]);
    return changed(read.call(source, stream.name, { ...query, where }), (items) => {
      for (const [text, bytes] of respelt) {
        for (const values of items.map(byChannel)) {
          if (!(bytes in values)) continue;
          values[text] = values[bytes];
          delete values[bytes];
        }
      }
      return items;
    });
  }
  const { lines } = source;
  return {
    streams: source.streams.map(streamAsText),
    damaged: source.damaged,
    rows: (name, query) => translated(source.rows, (row) => row.values, name, query),
    summaries: (name, query) => translated(source.summaries, (summary) => summary.channels, name, query),
    lines: lines && ((name, query) => translated(lines, () => ({}), name, query)),
  };
}
