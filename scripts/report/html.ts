// One file that holds the page's code, its style and all of its data, and may load nothing else.
import { build } from "esbuild";
import { createHash } from "node:crypto";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import { pack, type Packed } from "./columns.ts";
import type { Content } from "./content.ts";

export const CHART_NOTICE =
  "/*! Includes uPlot, Copyright (c) Leon Sorokin, and Luxon, Copyright JS Foundation and other contributors. MIT licence. */\n";

async function bundled(name: string): Promise<string> {
  const { outputFiles } = await build({
    entryPoints: [fileURLToPath(new URL(`page/${name}`, import.meta.url))],
    bundle: true,
    minify: true,
    write: false,
    target: "es2020",
    tsconfigRaw: {},
  });
  return outputFiles[0].text;
}

export async function reportHtml(content: Content): Promise<string> {
  const columns: Uint8Array[] = [];
  let packedAt = 0;
  const json = JSON.stringify(content, (_, value: unknown) => {
    if (!(value instanceof Float64Array)) return value;
    const { bytes, scale } = pack(value);
    const packed: Packed = { packedAt, length: value.length, scale };
    columns.push(bytes);
    packedAt += bytes.length;
    return packed;
  });
  const script = CHART_NOTICE + (await bundled("main.ts"));
  const hash = createHash("sha256").update(script).digest("base64");
  // Users' text reaches the page only through the JSON, and is set there as text.
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-${hash}'">
<title>Varve report</title>
<style>${await bundled("style.css")}</style>
<main aria-busy="true"></main>
<noscript>This report needs JavaScript.</noscript>
<script type="application/json" id="content">${json.replaceAll("<", "\\u003c")}</script>
<script type="text/plain" id="columns">${gzipSync(Buffer.concat(columns), { level: 3 }).toString("base64")}</script>
<script>${script}</script>
</html>
`;
}
