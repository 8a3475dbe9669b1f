// `varve app`.
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Failure, UsageError } from "../cli/errors.ts";
import { bytesText } from "../cli/words.ts";
import { serveSite } from "./server.ts";
import { buildSite, type Site } from "./site.ts";

export interface AppFlags {
  out?: string;
  listen?: number;
  json?: boolean;
}

function writeSite(site: Site, folder: string): void {
  try {
    mkdirSync(folder, { recursive: true });
    for (const [name, bytes] of site) writeFileSync(join(folder, name), bytes);
  } catch (error) {
    throw new Failure(`Cannot write to ${folder}: ${(error as Error).message}. Give --out another folder.`);
  }
}

export async function app({ out, listen, json }: AppFlags): Promise<void> {
  if (!out && listen === undefined)
    throw new UsageError("Give --out DIR to write the page, or --listen PORT to serve it.");
  if (Number(listen) > 65535) throw new UsageError("Give --listen a port from 0 to 65535.");
  const site = await buildSite();
  const bytes = [...site.values()].reduce((sum, file) => sum + file.length, 0);
  if (out) writeSite(site, out);
  const url = listen === undefined ? undefined : (await serveSite(site, listen)).url;
  if (json) return console.log(JSON.stringify({ out, url, files: [...site.keys()], bytes }));
  if (out)
    console.log(
      `Wrote ${join(out, "index.html")} (${bytesText(bytes)} in all). Host that folder over HTTPS.`,
    );
  if (url) console.log(`Open ${url} in a browser. Ctrl-C stops serving it.`);
}
