// The part of a logger's screen that needs the logger in reach.
import { element } from "../../report/page/elements.ts";
import type { Glance } from "../worker/visit.ts";
import { adjustControls } from "./adjusting.ts";
import { collectControls } from "./collecting.ts";
import type { Connection } from "./connection.ts";
import { healthOf, problemList, verdict } from "./health.ts";
import { action, card, Outcome, row } from "./parts.ts";
import { errorText } from "./plain.ts";
import { isError } from "./worker.ts";

const LOOK_EVERY_MS = 15_000;

export interface Live {
  connection: Connection;
  /** Or why the board, which answers, has none to give: it is not logging. */
  glance: Glance | string;
}

/** Throws only if the board cannot be reached. */
export const glanceAt = (connection: Connection): Promise<Live["glance"]> =>
  connection
    .run((visit) => visit.glance())
    .catch((error: unknown) => {
      if (isError(error, "LinkLost", "Locked", "WrongPassword")) throw error;
      return errorText(error);
    });

interface Listeners {
  onCollected(): void;
  /** The board now has another store, or one at last. */
  onOtherStore(glance: Glance): void;
  signal: AbortSignal;
}

export function liveCards(
  { connection, glance: first }: Live,
  { onCollected, onOtherStore, signal }: Listeners,
): Node[] {
  const [state, outcome] = [element("div"), new Outcome()];
  let [glance, atMs] = [first, Date.now()];
  /** The link has dropped since the last glance. */
  let isStale = false;

  function draw(): void {
    const parts =
      typeof glance === "string"
        ? [verdict("bad", "Not logging"), problemList([glance])]
        : healthOf(glance, !isStale, atMs);
    state.replaceChildren(...parts);
    seen.hidden = typeof glance === "string" || !glance.hasCountedTrouble;
    again.textContent = isStale ? "Reconnect" : "Look again";
  }

  async function look(): Promise<void> {
    [glance, atMs, isStale] = [await glanceAt(connection), Date.now(), false];
    if (signal.aborted) return;
    if (typeof glance !== "string") {
      if (typeof first === "string" || glance.key !== first.key) return onOtherStore(glance);
      updateControls(glance);
    }
    outcome.say("");
    draw();
  }
  /** A link that is down already shows as such. */
  const lookQuietly = (): Promise<void> => look().catch(() => {});

  const again = action("", outcome, look);
  const seen = action("Mark as seen", outcome, () =>
    connection.run((visit) => visit.acknowledge()).then(look),
  );
  const health = card("Logger", state, row(again, seen), outcome.line);
  const timer = setInterval(
    () => !connection.isBusy && connection.isUp && !document.hidden && lookQuietly(),
    LOOK_EVERY_MS,
  );
  signal.addEventListener("abort", () => clearInterval(timer));
  function onChange(): void {
    isStale ||= !connection.isUp;
    draw();
  }
  connection.addEventListener("change", onChange, { signal });
  draw();
  if (typeof first === "string") return [health];

  const [controls, updateControls] = adjustControls(connection, first, lookQuietly);
  function onEnd(): void {
    if (signal.aborted) return;
    onCollected();
    if (connection.isUp) void lookQuietly();
  }
  const collecting = card("Collect", ...collectControls(connection, () => first.key, onEnd));
  return [health, element("div", "", collecting, card("Adjust", ...controls))];
}
