// A catalog in which each meaning of a channel has a name of its own, so that the firmware's queries keep them apart.
import { ChannelField, FIELD_END, Line, LINE_END, linesOf } from "../../firmware/format/catalog.ts";
import { columnNames, type Meaning } from "../export/meanings.ts";
import { traitsOf } from "./schemas.ts";

const placeOf = (channel: number, field: ChannelField): number =>
  Line.Channels + channel * ChannelField.Fields + field;

const meaningsOf = (fields: string[]): Meaning[] =>
  Array.from({ length: (fields.length - Line.Channels) / ChannelField.Fields }, (_, channel) => ({
    name: fields[placeOf(channel, ChannelField.Name)],
    ...traitsOf(fields[placeOf(channel, ChannelField.Unit)]),
  }));

/** `channelOf` gives the name that a renamed column had. */
export function catalogApart(catalog: string): {
  catalog: string;
  channelOf(stream: string, column: string): string | undefined;
} {
  const lines = linesOf(catalog).slice(1);
  const owners = new Map<string, string>();
  for (const stream of new Set(lines.map((fields) => fields[Line.Name]))) {
    const schemas = lines.filter((fields) => fields[Line.Name] === stream);
    columnNames(schemas.map(meaningsOf)).forEach((names, schema) =>
      names.forEach((name, channel) => {
        const at = placeOf(channel, ChannelField.Name);
        if (schemas[schema][at] !== name) owners.set(stream + FIELD_END + name, schemas[schema][at]);
        schemas[schema][at] = name;
      }),
    );
  }
  return {
    catalog: lines.map((fields) => fields.join(FIELD_END) + LINE_END).join(""),
    channelOf: (stream, column) => owners.get(stream + FIELD_END + column),
  };
}
