// What a board file can ask of the board beyond logging. docs/acting.md and docs/channels.md are the manual.
import type { Done } from "../../hal/errors.ts";
import type { ChannelOptions, Duration, Store, Value } from "../api.ts";
import type { Logger, Program } from "../boot.ts";
import type { RecordsOptions } from "../records/api.ts";
import type { SampledStream } from "../sampler/sampler.ts";
import type { SettingValue } from "./setting-names.ts";

export type { SettingValue };

/** One value for each channel, where a label may be a word. For a stream of text, the note. */
export type WordedReading = ArrayLike<Value | string>;

/**
 * How a meter moves. "rising" only counts up, "resets" may fall back to 0 at any time, and "since-boot" starts at 0
 * with the board's program. `wrapsAt` is the reading that it shows as 0.
 */
export type Meter = "rising" | "resets" | "since-boot" | { wrapsAt: number };

export interface ControlledChannel extends ChannelOptions {
  /** For a total: the value that is given is a meter's reading, and the row gets its rise. */
  meter?: Meter;
}

/** A number, or the name of a setting that holds one. */
export type Limit = number | string;

export interface Alarm {
  channel: string;
  /** Give one of the two. A value at the limit is still fine. */
  below?: Limit;
  above?: Limit;
  /** How far back inside the limit the value must come to end the alarm. Default 0. */
  hysteresis?: Limit;
  onChange?: (isRaised: boolean, value: number, store: Store) => void;
}

export interface RaisedAlarm {
  name: string;
  stream: string;
  channel: string;
  side: "below" | "above";
  limit: number;
  /** The latest. */
  value: number;
  /** The time of the row that raised it. */
  since: number;
}

export interface Burst {
  before: Duration;
  after: Duration;
  /** Is given each row, and returns true for a trigger. */
  when?: (values: number[]) => boolean;
  /** The most rows to hold in RAM. Default: as many as `every` gives in `before`. */
  rows?: number;
}

export interface ControlledStream extends Omit<SampledStream, "channels" | "read"> {
  channels?: Record<string, ControlledChannel>;
  /** Returns a reading or a promise of one, or hands it to `answer` before the next is due. */
  read?: (answer: (reading: WordedReading) => void) => WordedReading | PromiseLike<WordedReading> | void;
  /** Makes `every` the default of a setting, NAME.every. */
  settable?: boolean;
  alarms?: Record<string, Alarm>;
  /** Keeps only the rows around each trigger. */
  burst?: Burst;
}

export interface ControlledProgram extends Omit<Program, "streams"> {
  streams: Record<string, ControlledStream>;
  /** The defaults. On the board, this same object always holds the present values. */
  settings?: Record<string, SettingValue>;
  /** Runs when a setting has changed, and at power-on for each that is not at its default. */
  onSetting?: (name: string, value: SettingValue) => void;
  /** For a program that boots more than once, when `settings` no longer holds the defaults. */
  defaults?: Record<string, SettingValue>;
  records?: boolean | RecordsOptions;
}

/** The global `varve`. It has each of these only if the board file uses the feature. */
export interface ControlledLogger extends Logger {
  settings?: Record<string, SettingValue>;
  /** The change takes effect once it is confirmed. `undefined` brings back the default. */
  set?: (name: string, value: SettingValue | undefined, done?: Done) => void;
  alarms?: () => RaisedAlarm[];
  /** Starts a burst of that stream, or makes it longer. */
  trigger?: (stream: string) => void;
}

export interface PulseOptions {
  /** How long the pin must rest at a level for that level to count. Default "10ms". */
  debounce?: Duration;
  /** Default "falling": a switch to ground, against the pin's own pull-up. */
  edge?: "falling" | "rising";
}

// With these modules, a stream also takes a label as a word, and a note as a string.
declare module "../api.ts" {
  interface Stream {
    append(values: WordedReading, time?: number, done?: Done, deadline?: Duration): boolean;
    append(values: WordedReading, done: Done, deadline?: Duration): boolean;
  }
}
