// The command's messages, for someone who has the page in hand and no terminal.
import { timeText } from "./time-words.ts";

const ISO_TIME = /\d{4}-\d\d-\d\dT[\d:.]+Z/g;
const REWORDINGS: [RegExp, string][] = [
  [/ Run (the command|it) again\./g, ""],
  [/(Set|Correct) it with:? varve pull( --set-clock)?\./g, "Use “Set the clock”."],
  [/check --baud/g, "check the cable's speed"],
  [/[Gg]ive --baud (\d+)/g, "Choose the cable speed $1"],
  [
    /Give --image another file|Pull it to another place/g,
    "Save this browser's copy, remove it, and collect again",
  ],
  [/Name (a raw dump|a dump|another image)/g, "Choose $1"],
  [/: it has no map page/g, ""],
  [/the store's map/g, "its table of contents"],
  [/(Its|The store's) map/g, "Its table of contents"],
  [/\broll-ups\b/g, "summaries"],
];

export function plain(message: string): string {
  const sentence = message.replace(/\.?$/, ".").replace(ISO_TIME, (time) => timeText(Date.parse(time)));
  return REWORDINGS.reduce((text, [from, to]) => text.replace(from, to), sentence);
}

export function errorText(error: unknown): string {
  if ((error as Error).name === "QuotaExceededError")
    return "This browser has no room left for the copy. Nothing is lost on the logger. Free some space, and try again.";
  return plain(error instanceof Error ? error.message : String(error));
}
