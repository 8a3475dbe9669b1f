// What the page says of the copies that the browser keeps.
import { counted } from "../../cli/words.ts";
import { element } from "../../report/page/elements.ts";
import type { KeptLogger } from "../shelf.ts";
import { timeText } from "./time-words.ts";

export function keptText({ streams, collectedMs }: KeptLogger): string {
  if (!collectedMs) return "A collection was begun, and goes on when you next collect.";
  const rows = streams.reduce((sum, stream) => sum + stream.rows + stream.rolledUpRows, 0);
  return `${counted(rows, "reading")}, last collected ${timeText(collectedMs)}.`;
}

export async function durabilityNotice(): Promise<HTMLElement> {
  const text = (await navigator.storage?.persisted?.())
    ? "This browser has agreed to keep its copy. Clearing its site data still discards it, so save a file of what matters."
    : "This browser may discard its copy without asking: when the device is short of space, when a private window closes, or in Safari after a week without a visit. Save a file of what matters.";
  return element("p", "durability", text);
}
