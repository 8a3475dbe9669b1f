// @module varve-upkeep cold
// Gathers nodes into the roll-ups of one page.
import type { Bytes } from "../../../hal/natives.ts";
import { Level, Node } from "../../format/node.ts";
import { CLOCK_SET_MS, DAY_MS, HOUR_MS } from "../../format/time.ts";
import type { List } from "../../kernel/bridge/memory.ts";
import { merge } from "../../kernel/bridge/nodes.ts";
import { pack } from "../../runtime/numbers.ts";

/** Its parts are replaced, never changed, so a shallow copy can bring it back. */
export interface RollUps {
  /** Those that have ended, and the last of them. */
  text: Bytes;
  base?: List;
  total?: List;
  /** Those that may still grow: one for each schema, with doubtful times apart. */
  open: List[];
}

/** Equal for two local times in the same hour, day, month, year and so on. */
export function spanOf(level: number, timeMs: number): number | string {
  if (level < Level.Month) return Math.floor(timeMs / (level === Level.Hour ? HOUR_MS : DAY_MS));
  return new Date(timeMs).toISOString().substr(0, level === Level.Month ? 7 : Level.AllTime - level);
}

/** What ending the open ones would add to the text. */
export function openText(rollUps: RollUps): Bytes {
  let text = "";
  let base = rollUps.base;
  const nodes = rollUps.open.filter((node) => node);
  for (let node; (node = nodes.shift()); base = node) text += pack(node, base);
  return text;
}

/** Adds a node to its roll-up of at least that level. The one before ends if the node is not in its span. */
export function absorb(rollUps: RollUps, level: number, zoneMs: number, node: List): void {
  const time = node[Node.FirstTime];
  const key = 2 * node[Node.Schema] + +(time < CLOCK_SET_MS);
  let open: List | undefined = rollUps.open[key];
  level = Math.max(level, node[Node.Resolution]);
  const isInSpan = open && spanOf(level, open[Node.FirstTime] + zoneMs) === spanOf(level, time + zoneMs);
  if (open && (open[Node.Resolution] !== level || !isInSpan)) {
    rollUps.text += pack(open, rollUps.base);
    rollUps.base = open;
    open = undefined;
  }
  open = merge(open, node);
  open[Node.Resolution] = level;
  rollUps.open[key] = open;
  const total = merge(rollUps.total, node);
  rollUps.total = total;
  total[Node.Resolution] = Math.max(total[Node.Resolution], level);
}

export function copyOf(rollUps: RollUps): RollUps {
  const copy: RollUps = { text: "", base: rollUps.base, total: rollUps.total, open: [] };
  rollUps.open.forEach((node, key) => (copy.open[key] = node));
  return copy;
}
