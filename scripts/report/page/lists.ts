// The lists of a stream's gaps and of the notes. Each entry leads to its place in the charts.
import { counted, spanText } from "../../cli/words.ts";
import type { Note, Plot } from "../content.ts";
import { search } from "../search.ts";
import type { Span, Times } from "../times.ts";
import { button, element } from "./elements.ts";

const MOST_GAPS = 200;
const NOTES_AT_ONCE = 50;

const sumOf = (numbers: Float64Array): number => numbers.reduce((sum, number) => sum + number, 0);

/** Nothing if there is no gap. */
export function gapList(plot: Plot, times: Times, goTo: (span: Span) => void): HTMLElement[] {
  const { from, to, missing, lengthMs } = plot.gaps;
  if (!from.length) return [];
  const listed = [...from.keys()]
    .sort((a, b) => lengthMs[b] - lengthMs[a])
    .slice(0, MOST_GAPS)
    .sort((a, b) => a - b);
  const entries = listed.map((i) => {
    const remarks = [
      spanText(lengthMs[i]) + (lengthMs[i] < to[i] - from[i] ? " within this span" : ""),
      `${counted(missing[i], "reading")} missing`,
      ...(plot.reboots[search(plot.reboots, to[i])] === to[i] ? ["ended by a restart"] : []),
    ];
    const lead = button(times.spanText(from[i], to[i]), () => goTo([from[i], to[i]]), "link");
    return element("li", "", lead, " ", element("span", "", remarks.join(", ")));
  });
  const lost = sumOf(missing);
  const share = (100 * lost) / (lost + plot.x.length + sumOf(plot.rows));
  const summary =
    `${counted(from.length, "gap")}, ${spanText(sumOf(lengthMs))} in all: ` +
    `about ${counted(lost, "reading")} missing (${share < 0.1 ? "under 0.1" : share.toFixed(1)}%)`;
  const cut = from.length > MOST_GAPS ? [element("p", "", `These are the longest ${MOST_GAPS}.`)] : [];
  return [element("details", "gaps", element("summary", "", summary), element("ul", "", ...entries), ...cut)];
}

/** The newest come first. */
export function noteList(notes: Note[], times: Times, goTo: (time: number) => void): HTMLElement {
  const hasSeveral = notes.some(({ stream }) => stream !== notes[0].stream);
  const list = element("ul");
  const more = button("Show older notes", showMore);
  function showMore(): void {
    const end = notes.length - list.children.length;
    for (const { time, stream, text } of notes.slice(Math.max(0, end - NOTES_AT_ONCE), end).reverse()) {
      const lead = button(times.text(time), () => goTo(time), "link");
      list.append(
        element("li", "", lead, " ", element("span", "note-text", hasSeveral ? `${stream}: ${text}` : text)),
      );
    }
    more.hidden = end <= NOTES_AT_ONCE;
  }
  showMore();
  return element("section", "notes", element("h2", "", "Notes"), list, more);
}
