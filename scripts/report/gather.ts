// Reads a store into the content of a page of charts.
import { CLOCK_SET_MS } from "../../firmware/format/time.ts";
import { progress } from "../cli/progress.ts";
import { bytesText, counted } from "../cli/words.ts";
import { badValuesText } from "../health/counts.ts";
import type { Image } from "../image/file.ts";
import { examine, type StreamFindings } from "../image/findings.ts";
import type { StoreReader } from "../image/store-reader.ts";
import { ratedCycles } from "../plan/endurance.ts";
import { chipFacts, chipMap, damageOf } from "./chip.ts";
import type { Content, Note, Plot } from "./content.ts";
import { type History, imageHistory, type TimeSpan } from "./history.ts";
import { PlotBuilder } from "./plot.ts";
import { Times } from "./times.ts";

export interface Choice extends Partial<TimeSpan> {
  title: string;
  zone: string;
  stream?: string;
}

const blank = (title: string, fact: string): Plot => new PlotBuilder([], 0).finish(title, [fact]);

/** Nothing if the stream has no row or roll-up in the span. */
async function plotSpan(history: History, span: TimeSpan): Promise<Plot | undefined> {
  const total = span.from < span.to && (await history.count(span));
  if (!total) return;
  const older = await history.rollUps(span);
  const rolledUp = older.reduce((sum, { rows }) => sum + rows, 0);
  const builder = new PlotBuilder(history.channels, total - rolledUp);
  for (const rollUp of older) builder.addRollUp(rollUp);

  const bar = progress("Reading", total - rolledUp, "rows");
  let rows = 0;
  await history.eachRow(span, (time, cells, boot) => {
    builder.addRow(time, cells, boot);
    if (++rows % 1024 === 0) bar.update(rows);
  });
  bar.stop();

  const summarised = rolledUp ? `, and summaries of ${rolledUp.toLocaleString("en-US")} older ones` : "";
  const facts = [`${counted(rows, "reading")}${summarised}.`];
  if (builder.condensed) {
    facts.push(
      `The oldest ${counted(builder.condensed, "reading")} are drawn as summaries; varve report with --from and --to shows them singly.`,
    );
  }
  return builder.finish(history.name, facts);
}

/** Rows from an unset clock get charts of their own: beside the others, they would squeeze them into a corner. */
async function plotStream(history: History, { from, to }: TimeSpan): Promise<Plot[]> {
  const setMs = history.dated ? -Infinity : CLOCK_SET_MS;
  const dated = await plotSpan(history, { from: Math.max(from, setMs), to });
  const early = await plotSpan(history, { from, to: Math.min(to, setMs) });
  early?.facts.push("Their times are doubtful: before 2004, as from a clock that was never set.");
  const plots = [dated ?? [], early ?? []].flat();
  return plots.length ? plots : [blank(history.name, "No readings.")];
}

async function plotBytes(history: History, span: TimeSpan): Promise<Plot> {
  let [rows, size] = [0, 0];
  await history.eachRow(span, (_time, _cells, _boot, bytes) => {
    rows++;
    size += bytes?.length ?? 0;
  });
  return blank(history.name, `${counted(rows, "row")} of raw bytes, ${bytesText(size)} in all.`);
}

async function notesOf(history: History, span: TimeSpan): Promise<Note[]> {
  const [notes, decoder] = [[] as Note[], new TextDecoder()];
  await history.eachRow(span, (time, _cells, _boot, bytes) =>
    notes.push({ time, stream: history.name, text: decoder.decode(bytes) }),
  );
  return notes;
}

/** What the board has counted against a stream, over the store's life. */
function troubleOf({ skipped, failedReads, badValues, lost, dropped, late }: StreamFindings): string[] {
  const parts = [
    skipped && `${counted(skipped, "reading")} skipped`,
    failedReads && counted(failedReads, "failed read"),
    Object.keys(badValues).length && `bad values (${badValuesText(badValues)})`,
    lost && `${counted(lost, "reading")} lost in a restart`,
    dropped && `${counted(dropped, "reading")} dropped before being stored`,
    late && `${late.toLocaleString("en-US")} stored late`,
  ].filter(Boolean);
  return parts.length ? [`The logger counted ${parts.join(", ")}.`] : [];
}

function scopeOf({ stream, from, to, zone }: Choice): string | undefined {
  const times = new Times(zone);
  const limits = [
    stream !== undefined && `the stream ${stream}`,
    from !== undefined && `from ${times.text(from)}`,
    to !== undefined && `before ${times.text(to)}`,
  ].filter(Boolean);
  return limits.length ? `This page shows only a part of the log: ${limits.join(", ")}.` : undefined;
}

/** `historiesOf` may give others in place of the image's own. The reader is of no use afterwards. */
export async function gather(
  reader: StoreReader,
  image: Image,
  choice: Choice,
  historiesOf = (own: History[]): History[] => own,
): Promise<Content> {
  const { title, zone, from = -Infinity, to = Infinity } = choice;
  const findings = await examine(reader);
  // A channel whose unit has changed gets a chart for each.
  const apart = reader.apart();
  const histories = historiesOf(apart.streams.map((stream) => imageHistory(apart, stream)));
  const plots: Plot[] = [];
  let notes: Note[] = [];
  for (const history of histories) {
    if (history.name !== (choice.stream ?? history.name)) continue;
    if (history.text) {
      notes = notes.concat(await notesOf(history, { from, to }));
      continue;
    }
    const own = history.bytes
      ? [await plotBytes(history, { from, to })]
      : await plotStream(history, { from, to });
    own[0].facts.push(...findings.streams.filter(({ name }) => name === history.name).flatMap(troubleOf));
    plots.push(...own);
  }
  const damage = damageOf(findings, image.pageCount);
  return {
    title,
    zone,
    scope: scopeOf(choice),
    facts: [...chipFacts(findings), ["Damage", damage?.fact ?? "None"]],
    warnings: damage ? [damage.warning] : [],
    problems: findings.problems,
    plots,
    notes: notes.sort((a, b) => a.time - b.time),
    chip: chipMap(findings, ratedCycles(image.chip)),
  };
}
