// The charts of a kept copy or of a file, and the files that can be saved from it.
import type { Remote } from "comlink";
import { bytesText } from "../../cli/words.ts";
import { element } from "../../report/page/elements.ts";
import { renderContent } from "../../report/page/render.ts";
import type { Jobs } from "../worker/main.ts";
import type { CsvChoice, Origin, Reading } from "../worker/reading.ts";
import { action, card, choice, field, Outcome, row } from "./parts.ts";
import { errorText, plain } from "./plain.ts";
import { OWN_ZONE } from "./time-words.ts";
import { startWorker } from "./worker.ts";

/** A browser may ask where to save, and reads the address only afterwards. */
const DOWNLOAD_LIFE_MS = 600_000;

const FORMS: Record<string, [label: string, Pick<CsvChoice, "spreadsheet" | "decimal">]> = {
  plain: ["Programs", {}],
  point: ["A spreadsheet (1.5)", { spreadsheet: true }],
  comma: ["A spreadsheet (1,5)", { spreadsheet: true, decimal: "comma" }],
};

/** The parts are names from a board. */
function download(blob: Blob, parts: string[], extension: string): string {
  const name =
    parts.map((part) => part.replace(/[^\p{L}\p{N}_-]+/gu, "-").slice(0, 40)).join(".") + extension;
  const link = Object.assign(element("a"), { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), DOWNLOAD_LIFE_MS);
  return `${name} (${bytesText(blob.size)}) has gone to this browser's downloads.`;
}

function saveCard(
  reader: Remote<Jobs["reading"]>,
  origin: Origin,
  { content, tables }: Reading,
): HTMLElement {
  const outcome = new Outcome();
  const zone = choice([...new Set([OWN_ZONE, "UTC"])].map((name) => [name, name]));
  const form = choice(Object.entries(FORMS).map(([value, [label]]) => [value, label]));
  const stem = content.title.replace(/\.img$/, "");
  const buttons = tables.map(({ stream, part }) =>
    action(`Save ${part === "rows" ? stream : `summaries of ${stream}`} as CSV`, outcome, async () => {
      const blob = await reader.csv(origin, { stream, part, zone: zone.value, ...FORMS[form.value][1] });
      return download(blob, [stem, stream, ...(part === "rows" ? [] : ["summaries"])], ".csv");
    }),
  );
  if (typeof origin === "string")
    buttons.push(
      action("Save the chip's image", outcome, async () =>
        download(await reader.image(origin), [stem], ".img"),
      ),
    );
  return card("Save", row(field("Times in", zone), field("CSV for", form)), row(...buttons), outcome.line);
}

/** Fills `parent`, which is in the document, and keeps what it showed until the new is ready. */
export async function showData(parent: HTMLElement, origin: Origin, signal: AbortSignal): Promise<void> {
  parent.ariaBusy = "true";
  if (!parent.children.length) parent.append(element("p", "", "Reading…"));
  const reader = startWorker("reading", signal);
  try {
    const reading = await reader.read(origin, OWN_ZONE);
    for (const part of ["warnings", "problems"] as const)
      reading.content[part] = reading.content[part].map(plain);
    const charts = element("div", "charts");
    parent.replaceChildren(...(reading.tables.length ? [saveCard(reader, origin, reading)] : []), charts);
    renderContent(charts, reading.content, signal);
  } catch (error) {
    parent.replaceChildren(element("p", "warning", errorText(error)));
  }
  parent.ariaBusy = null;
}
