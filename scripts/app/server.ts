// Serves the site from memory, on loopback, which browsers trust as they do HTTPS.
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { extname } from "node:path";
import { Failure } from "../cli/errors.ts";
import type { Site } from "./site.ts";

const LOOPBACK = "127.0.0.1";
const TYPES: Record<string, string> = {
  ".html": "text/html; charset=utf-8",
  ".js": "text/javascript",
  ".webmanifest": "application/manifest+json",
  ".png": "image/png",
};

export async function serveSite(site: Site, port: number): Promise<{ url: string; close(): void }> {
  const server = createServer((request, response) => {
    const name = request.url!.split("?")[0].slice(1) || "index.html";
    const bytes = site.get(name);
    if (!bytes) return void response.writeHead(404).end();
    response.writeHead(200, { "Content-Type": TYPES[extname(name)], "Cache-Control": "no-cache" }).end(bytes);
  });
  await once(server.listen(port, LOOPBACK), "listening").catch((error: Error) => {
    throw new Failure(`Cannot listen on port ${port}: ${error.message}. Give --listen another, or 0 for any`);
  });
  return {
    url: `http://${LOOPBACK}:${(server.address() as AddressInfo).port}/`,
    close: () => server.close().closeAllConnections(),
  };
}
