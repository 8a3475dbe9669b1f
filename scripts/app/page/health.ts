// A logger at a glance: whether it is well, its latest values, its space and its clock.
import { counted } from "../../cli/words.ts";
import { labelText } from "../../export/cells.ts";
import type { ChannelInfo } from "../../export/source.ts";
import { isFull } from "../../report/chip.ts";
import { element, factList } from "../../report/page/elements.ts";
import type { Glance } from "../worker/visit.ts";
import { plain } from "./plain.ts";
import { agoText, roughSpan, timeText } from "./time-words.ts";

/** The link's own delay is of this order. */
const IN_STEP_MS = 2000;

function valueText(
  value: number | string | undefined,
  { digits, labels, unit }: Partial<ChannelInfo>,
): string {
  if (typeof value !== "number") return value ?? "no value";
  if (labels) return labelText(value, labels);
  return `${digits === undefined ? value : value.toFixed(Math.min(digits, 20))} ${unit ?? ""}`.trim();
}

function latestOf({ status, streams }: Glance, isCurrent: boolean): Node[] {
  return Object.entries(status.streams).flatMap(([name, { latest, latestTime, seq }]) => {
    const stream = streams.find((known) => known.name === name);
    if (stream?.bytes) return [];
    const rowMs = Date.parse(latestTime ?? "");
    const lack = seq > 1 ? "its latest reading is not known" : "no reading yet";
    const when = !latest
      ? lack
      : isCurrent
        ? agoText(Date.parse(status.clock.time) - rowMs)
        : timeText(rowMs);
    const channels = stream?.channels ?? Object.keys(latest ?? {}).map((name) => ({ name }));
    const values = latest
      ? channels.map((channel): [string, string] => [
          channel.name,
          valueText(Object.hasOwn(latest, channel.name) ? latest[channel.name] : undefined, channel),
        ])
      : [];
    return [
      element("h3", "", name, " ", element("span", "", when)),
      Object.assign(factList(values), { className: "latest" }),
    ];
  });
}

function clockText({ isSet, aheadMs, time }: Glance["status"]["clock"]): string {
  if (!isSet) return "Not set";
  const drift =
    Math.abs(aheadMs) < IN_STEP_MS
      ? "right"
      : `${roughSpan(Math.abs(aheadMs))} ${aheadMs > 0 ? "fast" : "slow"}`;
  return `${timeText(Date.parse(time))}, ${drift}`;
}

export const verdict = (kind: "good" | "bad" | "unknown", text: string): HTMLElement =>
  element("p", `verdict ${kind}`, text);

export const problemList = (problems: string[]): HTMLElement =>
  element("ul", "problems", ...problems.map((problem) => element("li", "", plain(problem))));

/** `isCurrent` is false once the link is down: what was true then may not be now. */
export function healthOf(glance: Glance, isCurrent: boolean, atMs: number): Node[] {
  const { healthy, problems, fill, freeBlocks, blocks, clock, alarms } = glance.status;
  const state = healthy ? "Healthy" : `Needs attention: ${counted(problems.length, "problem")}`;
  const full = healthy ? "Full: the oldest readings make room for new ones" : "Full";
  const space = isFull(freeBlocks, blocks) ? full : `${Math.max(1, Math.round(100 * fill))}% used`;
  return [
    isCurrent
      ? verdict(healthy ? "good" : "bad", state)
      : verdict("unknown", `Out of reach. At ${timeText(atMs)}: ${state}`),
    problemList(problems),
    ...latestOf(glance, isCurrent),
    factList([
      ["Space", space],
      ["Clock", clockText(clock)],
      ["Alarms", alarms.map(({ name }) => name).join(", ") || "None raised"],
    ]),
  ];
}
