// The field page's files. All of its code is in index.html, so no host or cache can mix two versions.
import { createHash } from "node:crypto";
import { CHART_NOTICE } from "../report/html.ts";
import { bundle } from "./bundle.ts";
import { icon } from "./icon.ts";

/** By name. */
export type Site = Map<string, Buffer>;

const NOTICE =
  "/*! Includes idb, Copyright (c) Jake Archibald, ISC licence, and path-browserify, Copyright (c) James Halliday, MIT licence. */\n";
const ICON_SIZES = [192, 512];
const THEME = "#1769aa";

const MANIFEST = {
  name: "Varve field page",
  short_name: "Varve",
  description: "Collects and charts the readings of a Varve logger",
  start_url: "./",
  display: "standalone",
  background_color: "#ffffff",
  theme_color: THEME,
  icons: ICON_SIZES.map((size) => ({
    src: `icon-${size}.png`,
    sizes: `${size}x${size}`,
    type: "image/png",
    purpose: "any maskable",
  })),
};

const hashOf = (data: string | Buffer): string => createHash("sha256").update(data).digest("base64");

function pageHtml(script: string, style: string): string {
  // Workers made from blobs inherit this, so neither they nor the page can open a connection. The demo logger's
  // console evaluates what it is sent, as a board's does.
  const policy = [
    "default-src 'none'",
    `script-src 'sha256-${hashOf(script)}' 'unsafe-eval'`,
    "worker-src blob: 'self'",
    "style-src 'unsafe-inline'",
    "img-src 'self'",
    "manifest-src 'self'",
    "form-action 'none'",
    "base-uri 'none'",
  ];
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="${policy.join("; ")}">
<meta name="theme-color" content="${THEME}">
<title>Varve</title>
<link rel="icon" href="icon-192.png">
<link rel="apple-touch-icon" href="icon-192.png">
<style>${style}</style>
<main></main>
<noscript>This page needs JavaScript.</noscript>
<script>${script}</script>
</html>
`;
}

export async function buildSite(): Promise<Site> {
  const [worker, style] = await Promise.all([bundle("worker/main.ts"), bundle("page/style.css")]);
  const script = CHART_NOTICE + NOTICE + (await bundle("page/main.ts", { WORKER_CODE: worker }));
  const site: Site = new Map([
    ["index.html", Buffer.from(pageHtml(script, style))],
    ["app.webmanifest", Buffer.from(JSON.stringify(MANIFEST))],
    ...ICON_SIZES.map((size) => [`icon-${size}.png`, icon(size)] as const),
  ]);
  const constants = { FILES: [...site.keys()], VERSION: hashOf(Buffer.concat([...site.values()])) };
  return site.set("offline.js", Buffer.from(await bundle("offline.ts", constants)));
}
