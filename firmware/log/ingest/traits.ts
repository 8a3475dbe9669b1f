// @module varve-traits optional
// What a schema says beyond names, units and steps: kinds, labels, text and real early dates.
import { check } from "../../../hal/errors.ts";
import type { ChannelOptions, StreamOptions } from "../../api.ts";
import { StreamTrait, TRAIT_START } from "../../format/catalog.ts";

/** What follows the rules in a schema's line. */
export function streamTraits(options: StreamOptions): string {
  return (
    (options.text ? TRAIT_START + StreamTrait.Text : "") +
    (options.dated ? TRAIT_START + StreamTrait.Dated : "")
  );
}

/** What follows a channel's unit. */
export function channelTraits(name: string, options: ChannelOptions): string {
  const parts = ["", options.kind || ""].concat(options.labels || []);
  const text = parts.join(TRAIT_START);
  check(["", "total", "angle"].indexOf(parts[1]) >= 0, name + ": kind");
  check(text.split(TRAIT_START).length === parts.length, name + ": labels");
  return text === TRAIT_START ? "" : text;
}
