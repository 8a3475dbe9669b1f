// Runs in the browser.
import { type Packed, unpack } from "../columns.ts";
import type { Content } from "../content.ts";
import { element } from "./elements.ts";
import { renderContent } from "./render.ts";

const textOf = (id: string): string => document.getElementById(id)?.textContent ?? "";

async function readContent(): Promise<Content> {
  const text = atob(textOf("columns"));
  const zipped = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) zipped[i] = text.charCodeAt(i);
  const stream = new Blob([zipped]).stream().pipeThrough(new DecompressionStream("gzip"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  return JSON.parse(textOf("content"), (_, value: Packed | null) =>
    value?.packedAt === undefined ? value : unpack(bytes, value),
  );
}

async function render(main: HTMLElement): Promise<void> {
  const content = await readContent();
  document.title = `${content.title} · Varve report`;
  main.append(element("h1", "", content.title));
  renderContent(main, content, new AbortController().signal);
}

const main = document.querySelector("main") as HTMLElement;
render(main)
  .catch((error) => main.append(element("p", "warning", `This browser cannot show the report: ${error}`)))
  .finally(() => main.removeAttribute("aria-busy"));
