// Turns the flags of `varve sim` into the streams that the simulated board opens.
import type { Store, StreamOptions } from "../../firmware/api.ts";
import { parseDuration } from "../../firmware/runtime/duration.ts";
import { open } from "../../firmware/varve.ts";
import type { Done, VarveError } from "../../hal/errors.ts";
import type { Chip } from "../../hal/fake/chips.ts";
import { VirtualClock } from "../../hal/fake/clock.ts";
import { zoneMsOf } from "../board/control.ts";
import type { Board } from "../board/define.ts";
import { hasKernel } from "../board/features.ts";
import { UsageError } from "../cli/errors.ts";
import { storedName, textName } from "../export/names.ts";
import type { Channel } from "../import/channels.ts";
import { quoted } from "../import/options.ts";
import type { Program } from "./scenario.ts";

export interface StreamFlags {
  /** Infinity for none. */
  deadline?: number;
  rules?: string;
  threshold?: number;
}

function parseRules(text: string, channels: string[]): NonNullable<StreamOptions["rules"]> {
  const [, channel, list] = /^(.+):([^:]+)$/s.exec(text) ?? [];
  const edges = list?.split(",").map((edge) => Number(edge.trim() || NaN));
  if (!edges?.every((edge, i) => Number.isFinite(edge) && !(edge <= edges[i - 1]))) {
    throw new UsageError(`--rules is ${quoted(text)}. Give a channel and rising edges, such as TEMP:0,38.`);
  }
  if (!channels.includes(channel)) {
    throw new UsageError(
      `--rules names ${quoted(channel)}, which is not logged. Choose one of ${channels.map(quoted).join(", ")}.`,
    );
  }
  return { channel, ranges: [undefined, ...edges].map((from, i) => ({ from, to: edges[i] })) };
}

/** The result is plain data, so that both engines are given the same. */
function applyFlags(streams: Record<string, StreamOptions>, flags: StreamFlags): Program["streams"] {
  const namesOf = (stream: StreamOptions): string[] => Object.keys(stream.channels ?? {});
  const given =
    flags.rules === undefined ? undefined : parseRules(flags.rules, Object.values(streams).flatMap(namesOf));
  if (flags.threshold && !given && !Object.values(streams).some(({ rules }) => rules)) {
    throw new UsageError("--threshold belongs to rules. Give --rules too, such as --rules TEMP:0,38.");
  }
  const entries = Object.entries(streams).map(([name, stream]): [string, StreamOptions] => {
    const deadlineMs = flags.deadline ?? parseDuration(stream.deadline);
    const rules = given && namesOf(stream).includes(given.channel) ? given : stream.rules;
    const ranges = rules?.ranges.map((range) => ({
      ...range,
      threshold: flags.threshold ?? range.threshold,
    }));
    const channels = Object.entries(stream.channels ?? {}).map(([channel, own]) => [
      storedName(channel),
      { ...own, unit: own.unit && storedName(own.unit), labels: own.labels?.map(storedName) },
    ]);
    const options = {
      ...stream,
      channels: stream.channels && Object.fromEntries(channels),
      deadline: deadlineMs < Infinity ? deadlineMs : undefined,
      rules: rules && ranges && { channel: storedName(rules.channel), ranges },
    };
    return [storedName(name), options];
  });
  return JSON.parse(JSON.stringify(Object.fromEntries(entries)));
}

function storeSettings(board?: Board): Omit<Program, "streams"> {
  const options = <Options>(given?: boolean | Options): Options | undefined =>
    given === true ? ({} as Options) : given || undefined;
  return {
    queueBytes: board?.queueBytes,
    zoneMs: zoneMsOf(board?.zone) || undefined,
    kernel: board && hasKernel(board),
    records: options(board?.records),
    wear: options(board?.wear),
  };
}

export function boardProgram(board: Board, flags: StreamFlags): Program {
  return { streams: applyFlags(board.streams, flags), isSensed: true, ...storeSettings(board) };
}

/** A board lends the settings of its stream of that name, or else the deadline of its first. */
export function traceProgram(name: string, channels: Channel[], flags: StreamFlags, board?: Board): Program {
  const streams = board?.streams ?? {};
  const lent = Object.hasOwn(streams, name)
    ? streams[name]
    : { deadline: Object.values(streams)[0]?.deadline };
  const stream: StreamOptions = {
    ...lent,
    bytes: undefined,
    text: undefined,
    channels: Object.fromEntries(channels.map(({ name, ...options }) => [name, options])),
    rules: channels.some((channel) => channel.name === lent.rules?.channel) ? lent.rules : undefined,
  };
  return { streams: applyFlags({ [name]: stream }, flags), ...storeSettings(board) };
}

const REMEDIES: [RegExp, string][] = [
  [/1 to \d+ channels/, "This chip's pages allow no more in one stream: choose some with --channels"],
  [/step of/, "Give a step from 1e-12 to 1e9"],
  [/too many chains/, "Give fewer rules"],
  [/rules/, "Put the rules' edges at least a step apart"],
];

/** Lets the firmware judge the streams, on a copy of the chip. */
export function checkProgram(chip: Chip, { streams, queueBytes }: Program): void {
  const platform = new VirtualClock();
  const flash = chip.clone(platform).connect();
  try {
    platform.wait((done: Done<Store>) =>
      open(flash, streams, { platform, queueBytes, readOnly: true }, done),
    );
  } catch (error) {
    const { code, message } = error as VarveError;
    if (code !== "BAD_ARGUMENT") throw error;
    const remedy = REMEDIES.find(([cause]) => cause.test(message))?.[1] ?? "Change that, or name a new image";
    throw new UsageError(
      `The ${chip.id} cannot log this (${textName(message.replace(code + ": ", ""))}). ${remedy}.`,
    );
  }
}
