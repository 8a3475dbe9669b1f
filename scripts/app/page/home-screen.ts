// The first screen: the ways in, and the loggers that this browser has a copy of.
import { button, element } from "../../report/page/elements.ts";
import { keptLoggers } from "../shelf.ts";
import { connectControls } from "./connect.ts";
import { offlineCard } from "./installing.ts";
import { durabilityNotice, keptText } from "./keeping.ts";
import type { Navigation } from "./navigation.ts";
import { card, row } from "./parts.ts";
import { errorText } from "./plain.ts";

function fileControls(go: Navigation): Node[] {
  const input = Object.assign(element("input"), { type: "file", hidden: true });
  input.onchange = () => input.files?.[0] && go.file(input.files[0]);
  return [
    element("p", "", "An image is a copy of a logger's chip, as this page or the varve command saves it."),
    row(
      button("Open an image", () => input.click()),
      input,
    ),
  ];
}

async function keptList(go: Navigation): Promise<Node[]> {
  const loggers = (await keptLoggers()).sort((a, b) => (b.collectedMs ?? 0) - (a.collectedMs ?? 0));
  if (!loggers.length)
    return [
      element(
        "p",
        "",
        "Nothing yet. What you collect from a logger stays here, also when it is out of reach.",
      ),
    ];
  const entries = loggers.map((logger) =>
    element(
      "li",
      "",
      button(logger.name, () => go.kept(logger.key), "link"),
      element("p", "", keptText(logger)),
    ),
  );
  return [element("ul", "", ...entries), await durabilityNotice()];
}

export async function homeScreen(main: HTMLElement, go: Navigation): Promise<void> {
  const kept = card("Kept in this browser");
  document.title = "Varve";
  main.append(
    element("h1", "", "Varve"),
    element("p", "", "Collect a logger's readings, see them and save them. Nothing leaves this device."),
    element(
      "div",
      "cards",
      card("Connect to a logger", ...connectControls(go.connected, { real: true, demo: true })),
      kept,
      card("Open a file", ...fileControls(go)),
      offlineCard(),
    ),
  );
  const failure = (error: unknown): Node[] => [
    element("p", "warning", `This browser keeps nothing for this page: ${errorText(error)}`),
  ];
  kept.append(...(await keptList(go).catch(failure)));
}
