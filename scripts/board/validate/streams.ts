// One entry of `streams`.
import { channel } from "./channels.ts";
import { duration, type Fields, flag, hook, named, object, oneOf, optional, period } from "./checks.ts";
import { alarm, burst } from "./control.ts";
import { rules } from "./rules.ts";

function streamAsWhole(stream: Fields, path: string): string[] {
  const channels = Object.keys(stream.channels ?? {});
  if ([stream.channels, stream.bytes, stream.text].filter(Boolean).length !== 1)
    return [`${path} needs either "channels" or "bytes: true" or "text: true". Give exactly one`];
  if (stream.read && stream.every === undefined)
    return [`${path}.every is missing. Say how often to read, such as "10s"`];
  if (!stream.read && stream.every !== undefined)
    return [`${path}.read is missing. Give a function that returns the values`];
  if (stream.align && !stream.read)
    return [`${path}.align needs "every" and "read". Give both, or remove it`];
  if (!stream.channels && stream.rules)
    return [`${path}.rules needs channels. Remove it from a stream of raw bytes or text`];
  if (!stream.channels && stream.whenFull === "roll-up")
    return [`${path}.whenFull cannot roll up raw bytes or text. Give "overwrite" or "stop"`];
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
    text: flag,
    settable: flag,
    alarms: optional(named("alarm", alarm)),
    burst: optional(burst),
    deadline: duration,
    dropLate: flag,
    rules: optional(rules),
    whenFull: optional(oneOf(["roll-up", "overwrite", "stop"])),
    keep: duration,
    keepRollUps: duration,
  },
  streamAsWhole,
);
