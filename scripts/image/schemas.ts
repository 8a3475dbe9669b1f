// A store's streams, from the catalog in its map.
import type { Status } from "../../firmware/api.ts";
import {
  ChannelField,
  Line,
  linesOf,
  StreamTrait,
  TRAIT_START,
  UnitPart,
} from "../../firmware/format/catalog.ts";
import { parseSchema } from "../../firmware/store/inspect.ts";
import { labelsAgree } from "../export/meanings.ts";
import type { ChannelInfo, StreamInfo } from "../export/source.ts";

/** What a channel's unit field says. */
export function traitsOf(field: string): Pick<ChannelInfo, "unit" | "kind" | "labels"> {
  const parts = field.split(TRAIT_START);
  const [kind, labels] = [parts[UnitPart.Kind] as ChannelInfo["kind"], parts.slice(UnitPart.Labels)];
  return { unit: parts[UnitPart.Unit] || undefined, ...(kind && { kind }), ...(labels.length && { labels }) };
}

/** Names are as stored: see `withTextNames`. Traits are those of the newest schema. */
export function streamsOf(catalog: string, status: Status): StreamInfo[] {
  const streams = new Map<string, { channels: Map<string, ChannelInfo>; traits: string[] }>();
  for (const fields of linesOf(catalog).slice(1)) {
    const [stream, schema] = [fields[Line.Name], parseSchema(fields)];
    // The stream without a name only carries the raw bytes of the others.
    if (!stream) continue;
    const channels = streams.get(stream)?.channels ?? new Map<string, ChannelInfo>();
    streams.set(stream, { channels, traits: fields[Line.Rules].split(TRAIT_START) });
    schema.names.forEach((name, i) => {
      const digits = Math.max(Math.round(Math.log10(schema.scales[i])), channels.get(name)?.digits ?? 0);
      const step = schema.mantissas[i] / schema.scales[i];
      const traits = traitsOf(fields[Line.Channels + i * ChannelField.Fields + ChannelField.Unit]);
      const { unit: last, formerUnits: earlier = [] } = channels.get(name) ?? {};
      const former = [...new Set([...earlier, last ?? ""])].filter((other) => other && other !== traits.unit);
      const { labels, isRelabelled } = channels.get(name) ?? {};
      channels.set(name, {
        name,
        ...traits,
        // Older rows may hold labels that have since been taken from the end.
        ...(labels && labels.length > (traits.labels?.length ?? 0) && { labels }),
        ...((isRelabelled || !labelsAgree(labels, traits.labels)) && {
          isRelabelled: true,
          labels: traits.labels,
        }),
        step,
        digits,
        ...(former.length && { formerUnits: former }),
      });
    });
  }
  return Array.from(streams, ([name, { channels, traits }]) => ({
    name,
    channels: [...channels.values()],
    bytes: !channels.size,
    ...(traits.includes(StreamTrait.Text) && { text: true }),
    ...(traits.includes(StreamTrait.Dated) && { dated: true }),
    dropped: status.streams[name].dropped,
    late: status.streams[name].late,
  }));
}
