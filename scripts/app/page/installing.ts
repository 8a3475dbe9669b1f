// Having the browser keep the page itself, and offering it as an app.
import { button, element } from "../../report/page/elements.ts";
import { card, row } from "./parts.ts";

const state = element("p", "offline", "Getting ready to work without a network…");
const offer = row();

async function keepPage(): Promise<void> {
  // A page that was opened from a file may load neither.
  if (!location.protocol.startsWith("http") || !navigator.serviceWorker) throw new Error("No service worker");
  document.head.append(Object.assign(element("link"), { rel: "manifest", href: "app.webmanifest" }));
  const known = await navigator.serviceWorker.getRegistration();
  // Without a network this fails, and the worker that is there goes on serving.
  const registration = await navigator.serviceWorker
    .register("offline.js")
    .catch((error) => known ?? Promise.reject(error));
  const worker = registration.active ?? registration.waiting ?? registration.installing!;
  while (worker.state !== "activated") {
    if (worker.state === "redundant") throw new Error("The page's files could not be kept");
    await new Promise((resolve) => (worker.onstatechange = resolve));
  }
}

export function prepareOffline(): void {
  const instead =
    location.protocol === "file:"
      ? "This page was opened from a file, and needs no network. To install it as an app, host its folder over HTTPS."
      : "This browser has not kept the page, so it needs a network to open. It must come over HTTPS, and not in a private window.";
  keepPage().then(
    () =>
      (state.textContent =
        "Ready: this page now opens with no network. To have it as an app, choose Install or Add to Home Screen in the browser's menu."),
    () => (state.textContent = instead),
  );
  addEventListener("beforeinstallprompt", (event) => {
    offer.replaceChildren(
      button("Install as an app", () => void (event as Event & { prompt(): unknown }).prompt()),
    );
  });
  addEventListener("appinstalled", () => offer.replaceChildren());
}

export const offlineCard = (): HTMLElement => card("In the field", state, offer);
