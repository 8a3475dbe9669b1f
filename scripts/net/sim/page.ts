// One self-contained HTML page: the field and its repositories under each assignment.
import { build } from "esbuild";
import { createHash } from "node:crypto";
import { fileURLToPath } from "node:url";
import { Wire } from "../../../firmware/net/messages.ts";
import { Address } from "../../../hal/radio.ts";
import { type Assignment, intervalOf } from "../assignment.ts";
import type { Verdict } from "./judge.ts";
import { messageFrames, type Network, START_MS } from "./network.ts";
import type { Dot, Scene } from "./page/scene.ts";
import type { Outcome } from "./scenario.ts";

/** The newest so many assignments are drawn. */
const MOST_ERAS = 24;
const NOTICE = "/*! Includes uPlot, Copyright (c) Leon Sorokin. MIT licence. */\n";

const placeName = (place: number): string =>
  place === Wire.Local ? "each sensor" : place === Address.Base ? "the base station" : `node ${place}`;

/** The ranges that one place keeps, in words. */
function valuesAt({ low, width, places }: Assignment, place: number): string {
  const edge = (interval: number): string => ((low + interval * width) / Wire.Scale).toFixed(2);
  const ranges = places.flatMap((each, first) => {
    if (each !== place || places[first - 1] === place) return [];
    const end = places.findIndex((other, at) => at > first && other !== place);
    if (!first) return end < 0 ? "all" : `up to ${edge(end)}`;
    return end < 0 ? `above ${edge(first)}` : `${edge(first)} to ${edge(end)}`;
  });
  return ranges.join(", ");
}

function sceneOf(network: Network, assignment: Assignment, fromMs: number, toMs: number): Scene {
  const places = [...new Set(assignment.places)];
  const dots = network.options.field.sites.map(({ id, x, y }): Dot => {
    const { changes } = network.nodes.get(id)!;
    const value = changes.findLast(({ elapsedMs }) => elapsedMs <= (fromMs + toMs) / 2)?.value ?? NaN;
    const site = { id, x: Number(x.toFixed(1)), y: Number(y.toFixed(1)) };
    if (Number.isNaN(value)) return site;
    const interval = intervalOf(assignment, Math.round(value * Wire.Scale));
    return { ...site, value, place: places.indexOf(assignment.places[interval]) };
  });
  return {
    label: `from ${Number((fromMs / 60_000).toFixed(1))} min`,
    places: places.map((place) => ({
      name: placeName(place),
      values: valuesAt(assignment, place),
      station: place === Wire.Local ? undefined : place,
    })),
    dots: [{ id: Address.Base, x: 0, y: 0 }, ...dots],
  };
}

async function bundled(name: string): Promise<string> {
  const entryPoints = [fileURLToPath(new URL(`page/${name}`, import.meta.url))];
  const built = await build({ entryPoints, bundle: true, minify: true, write: false, tsconfigRaw: {} });
  return built.outputFiles[0].text;
}

/** Every word in it is ours or a number, so nothing needs escaping. */
export async function networkPage(outcome: Outcome, verdict: Verdict, durationMs: number): Promise<string> {
  const { network, frames } = outcome;
  const endMs = START_MS + durationMs;
  const eras = network.base.history.eras.filter(({ startMs }) => startMs < endMs).slice(-MOST_ERAS);
  const scenes = eras.map(({ assignment, startMs }, at) =>
    sceneOf(network, assignment, startMs - START_MS, (eras[at + 1]?.startMs ?? endMs) - START_MS),
  );
  const { beacon, ack, ...messages } = frames;
  const counts = {
    ...messages,
    total: messageFrames(frames),
    "beacon (upkeep)": beacon,
    "ack (upkeep)": ack,
  };
  const rows = Object.entries(counts).map(
    ([type, count]) => `<tr><th>${type}<td>${count.toLocaleString("en")}`,
  );
  const script = NOTICE + (await bundled("main.ts"));
  const hash = createHash("sha256").update(script).digest("base64");
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-${hash}'">
<title>Varve network</title>
<style>${await bundled("style.css")}</style>
<h1>A simulated network of ${network.nodes.size} nodes</h1>
<p>${verdict.complete} of ${verdict.answers} answers were complete. Each button is an assignment. A sensor's colour shows where
its reading was kept half way through that assignment, and the station that kept it has a ring of that colour.
The base station is at 0, 0.</p>
<nav></nav>
<output></output>
<figure><noscript>The map needs JavaScript.</noscript></figure>
<h2>Frames</h2>
<table class="frames">${rows.join("")}</table>
<script type="application/json" id="scenes">${JSON.stringify(scenes)}</script>
<script>${script}</script>
</html>
`;
}
