// Runs in the browser. The address says which screen shows, so a reload and the Back button both work.
import { forgetUnwritten, recalled } from "../../report/page/address.ts";
import { button, element } from "../../report/page/elements.ts";
import { showData } from "./data.ts";
import { homeScreen } from "./home-screen.ts";
import { prepareOffline } from "./installing.ts";
import { glanceAt, type Live } from "./live.ts";
import { loggerScreen } from "./logger-screen.ts";
import type { Navigation } from "./navigation.ts";
import { errorText } from "./plain.ts";

const main = document.querySelector("main")!;
let screen = new AbortController();
let live: Live | undefined;

/** A board that is not logging has no store, and so no key. */
const keyOf = ({ glance }: Live): string => (typeof glance === "string" ? "" : glance.key);

async function fill(key: string | undefined, file: unknown, signal: AbortSignal): Promise<void> {
  if (key === undefined && !(file instanceof File)) return homeScreen(main, go);
  main.append(button(live ? "← Disconnect" : "← Start", go.home, "link"));
  if (key !== undefined) return loggerScreen(main, key, live, { go, signal });
  const [data, { name }] = [element("div", "data"), file as File];
  document.title = `${name} · Varve`;
  main.append(element("h1", "", name), data);
  await showData(data, file as File, signal);
}

function show(): void {
  screen.abort();
  forgetUnwritten();
  const { signal } = (screen = new AbortController());
  const key = recalled("logger");
  if (live && key !== keyOf(live)) {
    void live.connection.close();
    live = undefined;
  }
  main.replaceChildren();
  main.ariaBusy = "true";
  fill(key, history.state, signal)
    .catch((error) => main.append(element("p", "warning", errorText(error))))
    .finally(() => signal.aborted || (main.ariaBusy = null));
}

function visit(fields: Record<string, string>, state: File | null = null): void {
  if (!fields.logger || fields.logger !== recalled("logger"))
    history.pushState(state, "", `#${new URLSearchParams(fields)}`);
  show();
  scrollTo(0, 0);
}

const go: Navigation = {
  home: () => visit({}),
  kept: (logger) => visit({ logger }),
  file: (file) => visit({ file: file.name }, file),
  connected: async (connection) => go.live({ connection, glance: await glanceAt(connection) }),
  live(next) {
    if (live && live.connection !== next.connection) void live.connection.close();
    visit({ logger: keyOf((live = next)) });
  },
};

addEventListener("popstate", show);
prepareOffline();
show();
