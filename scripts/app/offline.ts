// The service worker: keeps the site's files, so that the page opens with no network.
declare const FILES: string[];
declare const VERSION: string;

interface Lasting {
  waitUntil(work: Promise<unknown>): void;
}
declare const self: {
  registration: ServiceWorkerRegistration;
  clients: { claim(): Promise<void> };
  skipWaiting(): Promise<void>;
  oninstall: (event: Lasting) => void;
  onactivate: (event: Lasting) => void;
  onfetch: (event: { request: Request; respondWith(response: Promise<Response>): void }) => void;
};

const { scope } = self.registration;
/** Other sites may share the origin, and its caches. */
const PREFIX = `varve ${scope} `;

async function keepFiles(): Promise<void> {
  const cache = await caches.open(PREFIX + VERSION);
  for (const name of FILES) {
    const response = await fetch(scope + name, { cache: "reload" });
    if (!response.ok) throw new Error(`${name} is missing from the site`);
    // Some hosts redirect index.html to its folder, and a page may not be opened from a redirected response.
    await cache.put(scope + name, new Response(await response.blob(), response));
  }
  await self.skipWaiting();
}

async function dropOlder(): Promise<void> {
  for (const name of await caches.keys())
    if (name.startsWith(PREFIX) && name !== PREFIX + VERSION) await caches.delete(name);
  await self.clients.claim();
}

self.oninstall = (event) => event.waitUntil(keepFiles());
self.onactivate = (event) => event.waitUntil(dropOlder());
self.onfetch = (event) => {
  const name = event.request.url.split(/[?#]/)[0].replace(scope, "") || "index.html";
  if (!FILES.includes(name)) return;
  const kept = caches.match(scope + name, { cacheName: PREFIX + VERSION });
  event.respondWith(kept.then((response) => response ?? fetch(event.request)));
};

export {};
