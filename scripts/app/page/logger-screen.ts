// One logger: its state if it is in reach, and the copy of its readings that this browser keeps.
import { element } from "../../report/page/elements.ts";
import { forget, keptLogger } from "../shelf.ts";
import { connectControls } from "./connect.ts";
import { showData } from "./data.ts";
import { demoDevice } from "./demo-device.ts";
import { durabilityNotice, keptText } from "./keeping.ts";
import { type Live, liveCards } from "./live.ts";
import type { Navigation } from "./navigation.ts";
import { action, card, Outcome, row } from "./parts.ts";
import { errorText } from "./plain.ts";

export async function loggerScreen(
  main: HTMLElement,
  key: string,
  live: Live | undefined,
  { go, signal }: { go: Navigation; signal: AbortSignal },
): Promise<void> {
  const [copy, data] = [card("Kept in this browser"), element("div", "data")];
  const heading = copy.firstChild!;
  const name = live?.connection.device.name ?? (await keptLogger(key))?.name ?? "Unknown logger";
  let shown = { collectedMs: 0, life: new AbortController() };
  signal.addEventListener("abort", () => shown.life.abort());

  async function remove(): Promise<void> {
    if (
      !confirm(
        `Remove this browser's copy of ${name}? Readings that the logger no longer has are then gone, unless you have saved them.`,
      )
    )
      return;
    await forget(key);
    if (live) await showCopy();
    else go.home();
  }

  async function showCopy(): Promise<void> {
    const [kept, notice, outcome] = [await keptLogger(key), await durabilityNotice(), new Outcome()];
    if (signal.aborted) return;
    const parts = kept
      ? [
          element("p", "kept", keptText(kept)),
          notice,
          row(action("Remove this copy", outcome, remove)),
          outcome.line,
        ]
      : [
          element(
            "p",
            "",
            "Nothing yet. Collect the logger's readings to see their charts, and to save them.",
          ),
        ];
    copy.replaceChildren(heading, ...parts);
    const collectedMs = kept?.collectedMs ?? 0;
    if (collectedMs === shown.collectedMs) return;
    shown.life.abort();
    shown = { collectedMs, life: new AbortController() };
    if (collectedMs) await showData(data, key, shown.life.signal);
    else data.replaceChildren();
  }
  const refresh = (): Promise<void> =>
    showCopy().catch((error) => copy.replaceChildren(heading, element("p", "warning", errorText(error))));

  const isDemo = name === demoDevice.name;
  const cards = live
    ? liveCards(live, {
        onCollected: refresh,
        onOtherStore: (glance) => go.live({ ...live, glance }),
        signal,
      })
    : [card("Not connected", ...connectControls(go.connected, { real: !isDemo, demo: isDemo }))];
  if (signal.aborted) return;
  document.title = `${name} · Varve`;
  main.append(
    element("h1", "", name),
    element("div", "cards", ...cards),
    element("div", "cards", copy, data),
  );
  if (key) await refresh();
}
