// A store's content as charts and lists, for the report and for the field page.
import type { Content } from "../content.ts";
import { Times } from "../times.ts";
import { addChipMap } from "./chip-map.ts";
import { element, factList } from "./elements.ts";
import { noteList } from "./lists.ts";
import { addSection } from "./section.ts";

/** `parent` is in the document. Abort `signal` before taking the charts out of it. */
export function renderContent(parent: HTMLElement, content: Content, signal: AbortSignal): void {
  const { zone, scope, facts, warnings, problems, plots, notes, chip } = content;
  const times = new Times(zone);
  if (scope) parent.append(element("p", "scope", scope));
  parent.append(
    factList(facts),
    ...[...warnings, ...problems].map((warning) => element("p", "warning", warning)),
  );
  const sections = plots.map((plot, i) => addSection(parent, plot, `zoom${i}`, { times, notes, signal }));
  if (!plots.length && !notes.length) parent.append(element("p", "", "Nothing has been logged yet."));
  if (notes.length) parent.append(noteList(notes, times, (time) => sections.some((show) => show(time))));
  addChipMap(parent, chip);
}
