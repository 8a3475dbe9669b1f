// One stream: its charts, which share one span and one cursor.
import { counted } from "../../cli/words.ts";
import type { Note, Plot } from "../content.ts";
import { search } from "../search.ts";
import type { Span, Times } from "../times.ts";
import { recalled, remember } from "./address.ts";
import { createChart } from "./chart.ts";
import { type Item, nearest, spanOf, stepped } from "./cursor.ts";
import { button, element, key } from "./elements.ts";
import { type Controls, followGestures, gestureHint } from "./gestures.ts";
import { gapList } from "./lists.ts";

const NARROWEST = 10;
/** Going to a row shows so many on each side of it, and going to a band so many bands. */
const [ROWS_AROUND, BANDS_AROUND] = [100, 10];
/** The cursor reads out a note that is within this share of the span. */
const NOTE_REACH = 0.015;

export interface Surroundings {
  times: Times;
  notes: Note[];
  /** Ends the charts. */
  signal: AbortSignal;
}

function extent({ x, from, to }: Plot): Span {
  const first = Math.min(x[0] ?? Infinity, from[0] ?? Infinity);
  const last = Math.max(x.at(-1) ?? -Infinity, to.at(-1) ?? -Infinity);
  return last - first < NARROWEST ? [first - NARROWEST, last + NARROWEST] : [first, last];
}

function around(plot: Plot, { isBand, at }: Item): Span {
  const [starts, ends, reach] = isBand ? [plot.from, plot.to, BANDS_AROUND] : [plot.x, plot.x, ROWS_AROUND];
  return [starts[Math.max(0, at - reach)], ends[Math.min(ends.length - 1, at + reach)]];
}

function keysOf(plot: Plot, noteCount: number): HTMLElement {
  const { reboots, earlierReboots, gaps } = plot;
  const earlier = earlierReboots ? `, and ${earlierReboots} before the first single reading` : "";
  const keys = [
    plot.x.length && key("rows", "readings"),
    plot.from.length && key("band", "summaries: lowest to highest, with the mean"),
    gaps.from.length && key("gap", `gaps (${gaps.from.length})`),
    reboots.length + earlierReboots && key("reboot", `restarts (${reboots.length}${earlier})`),
    noteCount && key("note", `notes (${noteCount})`),
  ];
  return element("p", "keys", ...keys.filter((item) => item instanceof HTMLElement));
}

/**
 * `id` names its zoom in the page's address. Returns a function that shows a time, and says whether the stream
 * reaches it.
 */
export function addSection(
  parent: HTMLElement,
  plot: Plot,
  id: string,
  { times, notes, signal }: Surroundings,
): (time: number) => boolean {
  const section = element(
    "section",
    "",
    element("h2", "", plot.title),
    element("p", "", plot.facts.join(" ")),
  );
  parent.append(section);
  if (!plot.channels.length || !(plot.x.length + plot.from.length)) return () => false;

  const logged = extent(plot);
  // A note that was written just now is newer than the last row.
  const slackMs = (logged[1] - logged[0]) / 10;
  const ownNotes = notes.filter(({ time }) => time >= logged[0] - slackMs && time <= logged[1] + slackMs);
  const noteTimes = Float64Array.from(ownNotes, ({ time }) => time);
  const whole: Span = [
    Math.min(logged[0], noteTimes[0] ?? Infinity),
    Math.max(logged[1], noteTimes.at(-1) ?? -Infinity),
  ];
  const [range, when] = [element("span", "range"), element("p", "when")];
  const charts = plot.channels.map((channel) => createChart({ plot, channel, times, goTo }, noteTimes));
  let span = whole;
  let cursor: Item | undefined;

  function show([from, to]: Span): void {
    const width = Math.min(Math.max(to - from, NARROWEST), whole[1] - whole[0]);
    const start = Math.min(Math.max(from, whole[0]), whole[1] - width);
    span = [start, start + width];
    const ends = span.map((x) => times.text(width > 6e4 ? x - (x % 1000) : x));
    range.textContent = `${ends.join(" to ")} ${times.zoneName}`;
    remember(id, width < whole[1] - whole[0] ? span.map(Math.round).join("_") : undefined);
    for (const chart of charts) chart.show(span);
    point(cursor);
  }

  function describe(item: Item): string {
    const [from, to] = spanOf(plot, item);
    const reachMs = NOTE_REACH * (span[1] - span[0]);
    const near = ownNotes.slice(search(noteTimes, from - reachMs), search(noteTimes, to + reachMs));
    const time = item.isBand
      ? `${times.spanText(from, to)}, summary of ${counted(plot.rows[item.at], "reading")}`
      : times.text(from);
    return near.length ? `${time} · Note: ${near.map(({ text }) => text).join(" · ")}` : time;
  }

  function point(item: Item | undefined): void {
    const [from, to] = item ? spanOf(plot, item) : [NaN, NaN];
    cursor = to >= span[0] && from <= span[1] ? item : undefined;
    when.textContent = cursor ? describe(cursor) : gestureHint();
    when.classList.toggle("hint", !cursor);
    for (const chart of charts) chart.point(cursor);
  }

  function goTo(target: Item | Span): void {
    if (!Array.isArray(target)) {
      cursor = target;
      show(around(plot, target));
      // The button that led here has just been drawn anew.
      if (document.activeElement === document.body) charts[0].area.focus({ preventScroll: true });
    } else show([target[0] - (target[1] - target[0]) / 2, target[1] + (target[1] - target[0]) / 2]);
  }

  const move = (from: number, to: number): void =>
    show([span[0] + from * (span[1] - span[0]), span[0] + to * (span[1] - span[0])]);

  const controls: Controls = {
    span: () => span,
    show,
    move,
    showAll: () => show(whole),
    select: (shares) => charts.forEach((chart) => chart.select(shares)),
    point,
    step(direction, share) {
      const width = span[1] - span[0];
      let next = cursor ? stepped(plot, cursor, direction) : nearest(plot, span[direction > 0 ? 0 : 1]);
      if (share) {
        const leapMs = direction * Math.min(share * width, whole[1] - whole[0]);
        next = nearest(plot, spanOf(plot, next)[0] + leapMs);
      }
      const [from, to] = spanOf(plot, next);
      if (to < span[0] || from > span[1]) show([from - width / 2, from + width / 2]);
      point(next);
    },
    zoom(factor) {
      const time = cursor && spanOf(plot, cursor)[0];
      const share = time === undefined ? 0.5 : Math.max(0, (time - span[0]) / (span[1] - span[0]));
      move(share * (1 - factor), share + (1 - share) * factor);
    },
  };

  const labelled = (sign: string, label: string, action: () => void): HTMLElement =>
    Object.assign(button(sign, action), { title: label, ariaLabel: label });
  const nav = element(
    "nav",
    "",
    labelled("+", "Zoom in", () => controls.zoom(0.5)),
    labelled("−", "Zoom out", () => controls.zoom(2)),
    labelled("←", "Earlier", () => move(-0.5, 0.5)),
    labelled("→", "Later", () => move(0.5, 1.5)),
    labelled("All", "Show all", controls.showAll),
    range,
    when,
  );
  const reveal = (target: Item | Span): void => {
    goTo(target);
    charts[0].figure.scrollIntoView({ block: "center" });
  };
  when.ariaLive = "polite";
  section.append(...gapList(plot, times, reveal), keysOf(plot, ownNotes.length), nav);
  section.append(...charts.map(({ figure }) => figure));
  charts.forEach((chart, i) => {
    followGestures(chart, controls);
    chart.area.role = "application";
    chart.area.ariaLabel = `Chart of ${plot.channels[i].name}. The arrow keys read it, and + and − zoom.`;
  });

  const kept = recalled(id)?.split("_").map(Number);
  show(kept && kept[0] < kept[1] && kept[1] > whole[0] && kept[0] < whole[1] ? [kept[0], kept[1]] : whole);
  let width = section.clientWidth;
  const sizes = new ResizeObserver(
    () =>
      width !== (width = section.clientWidth) && requestAnimationFrame(() => signal.aborted || show(span)),
  );
  sizes.observe(section);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => show(span), { signal });
  signal.addEventListener("abort", () => {
    sizes.disconnect();
    for (const chart of charts) chart.destroy();
  });

  return (time) => {
    if (time < whole[0] || time > whole[1]) return false;
    const [from, to] = around(plot, (cursor = nearest(plot, time)));
    show([Math.min(from, time), Math.max(to, time)]);
    charts[0].figure.scrollIntoView({ block: "center" });
    return true;
  };
}
