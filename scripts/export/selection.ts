// What --where and --channels mean for a stream.
import type { Condition } from "../../firmware/api.ts";
import { UsageError } from "../cli/errors.ts";
import { quoted } from "../import/options.ts";
import type { GivenCondition } from "./flags.ts";
import type { ChannelInfo, StreamInfo } from "./source.ts";

const listed = (names: string[]): string => names.map(quoted).join(", ");

function channelNamed({ channels }: StreamInfo, flag: string, name: string): ChannelInfo {
  const found = channels.find((channel) => channel.name === name);
  if (found) return found;
  const remedy = channels.length
    ? `Choose one of ${listed(channels.map(({ name }) => name))}`
    : "This stream has none";
  throw new UsageError(`${flag} names ${quoted(name)}, which is not a channel. ${remedy}.`);
}

export function conditionsOf(stream: StreamInfo, given?: GivenCondition[]): Condition[] | undefined {
  return given?.map(([name, comparison, text]) => {
    const { labels = [] } = channelNamed(stream, "--where", name);
    const value = labels.includes(text) ? labels.indexOf(text) : Number(text);
    if (Number.isFinite(value)) return [name, comparison, value];
    const remedy = labels.length ? `Choose one of ${listed(labels)}` : "Give a number";
    throw new UsageError(
      `--where compares ${quoted(name)} with ${quoted(text)}, which it cannot be. ${remedy}.`,
    );
  });
}

/** In the order of `lists`, whose names are between commas. A channel brings the columns of its other units. */
export function chosenChannels(stream: StreamInfo, lists?: string[]): ChannelInfo[] {
  if (!lists) return stream.channels;
  const isName = (text: string): boolean => stream.channels.some(({ name }) => name === text);
  const names = lists.flatMap((list) => (isName(list) ? list : list.split(",").map((name) => name.trim())));
  const chosen = names.flatMap((name) => [
    channelNamed(stream, "--channels", name),
    ...stream.channels.filter(({ channel }) => channel === name),
  ]);
  return [...new Set(chosen)];
}
