// @module varve-alarms optional
// Limits on channels. A row that crosses one, either way, is confirmed at once.
import type { Store } from "../api.ts";
import { attempt } from "../runtime/every.ts";
import type { Alarm, ControlledLogger, ControlledStream, Limit, RaisedAlarm } from "./api.ts";
import { type Append, complain, isRow, MOST_STEPS, stepsOf } from "./stage.ts";

export const HAS_ALARMS = true;

/** In steps. A limit that is a whole number of steps may divide to a hair more or less. */
const HAIR = 1e-6;

/** What outlives a store: the alarms that are raised. */
export interface Alarms {
  logger: ControlledLogger;
  raised: RaisedAlarm[];
}

export function declareAlarms(logger: ControlledLogger): Alarms {
  const alarms: Alarms = { logger, raised: [] };
  logger.alarms = () => alarms.raised;
  return alarms;
}

function valueOf(alarms: Alarms, limit: Limit): number {
  return typeof limit === "string" ? (alarms.logger.settings![limit] as number) : limit;
}

/** Judges the value as it is logged, in whole steps. Returns it if it has crossed, and NaN if not. */
function judge(alarms: Alarms, stream: string, name: string, steps: number, timeMs: number): number {
  const options = alarms.logger.streams[stream] as ControlledStream;
  const alarm = options.alarms![name];
  const step = options.channels![alarm.channel].step || 1;
  const side = alarm.below === undefined ? "above" : "below";
  const limit = valueOf(alarms, alarm.below === undefined ? alarm.above! : alarm.below);
  const value = steps * step;
  const raised = alarms.raised.filter((other) => other.name === name && other.stream === stream)[0];
  const beyondSteps = (side === "above" ? 1 : -1) * (steps - limit / step);
  const marginSteps = raised ? Math.max(0, valueOf(alarms, alarm.hysteresis || 0)) / step : 0;
  const isBeyond = beyondSteps + marginSteps > HAIR;

  if (raised && isBeyond) {
    raised.value = value;
    raised.limit = limit;
  } else if (raised) alarms.raised.splice(alarms.raised.indexOf(raised), 1);
  else if (isBeyond)
    alarms.raised.push({ name, stream, channel: alarm.channel, side, limit, value, since: timeMs });
  return isBeyond === !!raised ? NaN : value;
}

function tell(alarm: Alarm, isRaised: boolean, value: number, store: Store): void {
  if (alarm.onChange) attempt(() => alarm.onChange!(isRaised, value, store), undefined, complain);
}

/** `onCrossing` runs before the row is passed on, and is given the row's time. */
export function withAlarms(
  next: Append,
  alarms: Alarms,
  store: Store,
  stream: string,
  onCrossing?: (timeMs: number) => void,
): Append {
  const options = alarms.logger.streams[stream] as ControlledStream;
  if (!options.alarms) return next;
  return (values, timeMs, done, deadline) => {
    const channels = Object.keys(options.channels!);
    const hooks: (() => void)[] = [];
    if (!isRow(values, channels.length)) return next(values, timeMs, done, deadline);
    Object.keys(options.alarms!).forEach((name) => {
      const alarm = options.alarms![name];
      const steps = stepsOf(
        values[channels.indexOf(alarm.channel)],
        options.channels![alarm.channel].step || 1,
      );
      // A missing or bad value says nothing.
      if (!(Math.abs(steps) <= MOST_STEPS)) return;
      const before = alarms.raised.length;
      const value = judge(alarms, stream, name, steps, timeMs);
      const isRaised = alarms.raised.length > before;
      if (!isNaN(value)) hooks.push(() => tell(alarm, isRaised, value, store));
    });
    if (!hooks.length) return next(values, timeMs, done, deadline);

    if (onCrossing) onCrossing(timeMs);
    const isTaken = next(values, timeMs, done, deadline);
    hooks.forEach((hook) => hook());
    // After the hooks, so that what they log is confirmed too.
    store.flush();
    return isTaken;
  };
}
