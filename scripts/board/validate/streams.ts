// One entry of `streams`.
import { channel } from "./channels.ts";
import { duration, type Fields, flag, hook, named, object, oneOf, optional, period } from "./checks.ts";
import { rules } from "./rules.ts";

function streamAsWhole(stream: Fields, path: string): string[] {
  const channels = Object.keys(stream.channels ?? {});
  if (!stream.channels === !stream.bytes)
    return [`${path} needs either "channels" or "bytes: true". Give exactly one`];
  if (stream.read && stream.every === undefined)
    return [`${path}.every is missing. Say how often to read, such as "10s"`];
  if (!stream.read && stream.every !== undefined)
    return [`${path}.read is missing. Give a function that returns the values`];
  if (stream.align && !stream.read)
    return [`${path}.align needs "every" and "read". Give both, or remove it`];
  if (stream.bytes && stream.rules)
    return [`${path}.rules needs channels. Remove it from a stream of raw bytes`];
  if (stream.bytes && stream.whenFull === "roll-up")
    return [`${path}.whenFull cannot roll up raw bytes. Give "overwrite" or "stop"`];
  return stream.rules ? oneOf(channels)((stream.rules as Fields).channel, `${path}.rules.channel`) : [];
}

export const stream = object(
  {
    every: period,
    align: flag,
    read: hook,
    synthetic: hook,
    channels: optional(named("channel", channel)),
    bytes: flag,
    deadline: duration,
    dropLate: flag,
    rules: optional(rules),
    whenFull: optional(oneOf(["roll-up", "overwrite", "stop"])),
    keep: duration,
    keepRollUps: duration,
  },
  streamAsWhole,
);
