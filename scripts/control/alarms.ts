// The alarms that are raised on a board. A browser loads this file too.
import type { RaisedAlarm } from "../../firmware/control/api.ts";
import { timeText } from "../export/cells.ts";
import type { Session } from "../link/session.ts";

export interface Alarm extends Omit<RaisedAlarm, "since"> {
  since: string;
}

/** The board prints 0.1 + 0.2 with its error. */
const tidy = (value: number): number => Number(value.toPrecision(11));

export async function raisedAlarms(session: Session): Promise<Alarm[]> {
  const raised = await session.evaluate<RaisedAlarm[]>("varve.alarms?varve.alarms():[]");
  return raised.map((alarm) => ({
    ...alarm,
    limit: tidy(alarm.limit),
    value: tidy(alarm.value),
    since: timeText(alarm.since),
  }));
}

export const alarmSentence = ({ name, stream, channel, side, limit, value, since }: Alarm): string =>
  `Alarm ${name}: ${channel} of stream ${stream} went ${side} ${limit} at ${since}, and is ${value} now.`;
