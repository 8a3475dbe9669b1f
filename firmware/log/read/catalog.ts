// @module varve-upkeep cold
// Reads the schemas that the map stores.
import { check, fault } from "../../../hal/errors.ts";
import { ChannelField, Line, linesOf, StreamTrait, TRAIT_START } from "../../format/catalog.ts";
import { StreamField } from "../../format/map.ts";
import { HAS_TRAITS } from "../../format/traits.ts";
import type { Library, Schema } from "./state.ts";

/** The stream of that name, on the chip or given to `open`. The carrier of raw bytes has an empty one. */
export function findStream<Owner extends Library>(log: Owner, name: string): Owner["streams"][number] {
  const lines = linesOf(log.catalog);
  const stream = log.streams.filter((known) => lines[known.fields[StreamField.Id]][Line.Name] === name)[0];
  check(stream, "stream " + name);
  return stream;
}

/** A page can be newer than its catalog only if the maps between have been lost. */
export function parseSchema(fields?: string[]): Schema {
  if (!fields) throw fault("DAMAGED", "map");
  const schema: Schema = { names: [], mantissas: [], scales: [] };
  if (HAS_TRAITS) schema.isDated = fields[Line.Rules].split(TRAIT_START).indexOf(StreamTrait.Dated) > 0;
  for (let at = Line.Channels; at < fields.length; at += ChannelField.Fields) {
    // Espruino's Math.pow is not exact.
    let scale = 1;
    for (let digits = +fields[at + ChannelField.Digits]; digits--;) scale *= 10;
    schema.names.push(fields[at + ChannelField.Name]);
    schema.mantissas.push(+fields[at + ChannelField.Mantissa]);
    schema.scales.push(scale);
  }
  return schema;
}

/** @inline */
export const valueOf = (schema: Schema, channel: number, steps: number): number =>
  (steps * schema.mantissas[channel]) / schema.scales[channel];
