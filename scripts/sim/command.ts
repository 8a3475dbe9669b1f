// `varve sim`.
import { accessSync, constants } from "node:fs";
import { dirname } from "node:path";
import type { VarveError } from "../../hal/errors.ts";
import type { Chip } from "../../hal/fake/chips.ts";
import { VirtualClock } from "../../hal/fake/clock.ts";
import type { Board } from "../board/define.ts";
import { chipOptions, isInternal } from "../board/wiring.ts";
import { UsageError } from "../cli/errors.ts";
import { progress } from "../cli/progress.ts";
import { bytesText, counted, rounded } from "../cli/words.ts";
import { printable } from "../export/cells.ts";
import { type Image, loadImage, saveImage } from "../image/file.ts";
import { fileFailure } from "../image/reader.ts";
import type { TraceOptions } from "../import/options.ts";
import type { Trace } from "../import/trace.ts";
import { census, type Census } from "./census.ts";
import type { ENGINES } from "./engines.ts";
import { sensorFeed, traceFeed } from "./feeds.ts";
import { boardProgram, checkProgram, type StreamFlags, traceProgram } from "./program.ts";
import { simulate } from "./simulate.ts";

const WEEK_MS = 7 * 86_400_000;
const FIRST_START_MS = Date.UTC(2025, 0);
const LEAST_BLOCKS = 16;

export interface SimFlags extends TraceOptions, StreamFlags {
  image: string;
  trace?: string;
  board?: string;
  for?: number;
  stream?: string;
  repeat?: number;
  chip?: string;
  blocks?: number;
  cuts: number;
  seed: number;
  engine: keyof typeof ENGINES;
  json?: boolean;
}

const TRACE_FLAGS = [
  "stream",
  "time",
  "channels",
  "repeat",
  "dateOrder",
  "timeUnit",
  "zone",
  "every",
  "sensor",
  "ragged",
  "future",
] as const;

const CAUSES: Partial<Record<VarveError["code"], string>> = {
  QUEUE_FULL:
    "rows came faster than the chip took them. Try coarser steps, or a larger queueBytes in a board file",
  FULL: "the chip is full, and the stream is set to stop",
  RANGE: "a value was over 2^31 - 1 steps. Give its channel a larger step",
  LATE: "rows that would have missed their deadline were dropped, as the stream asks",
  DAMAGED: "reclaim met damaged pages",
};

function checkFlags(flags: SimFlags): void {
  const stray = TRACE_FLAGS.find((flag) => flags[flag] !== undefined);
  if (!flags.trace && !flags.board)
    throw new UsageError("Give --trace FILE, or --board for synthetic sensors.");
  if (!flags.trace && stray) {
    throw new UsageError(
      `--${stray.replace(/[A-Z]/, (c) => "-" + c.toLowerCase())} is for a trace. Give --trace too.`,
    );
  }
  if (flags.stream === "") throw new UsageError("--stream is empty. Give a name.");
  if (Number(flags.blocks) < LEAST_BLOCKS)
    throw new UsageError(`A store needs ${LEAST_BLOCKS} --blocks or more.`);
  try {
    accessSync(dirname(flags.image), constants.W_OK);
  } catch (error) {
    throw fileFailure("write", flags.image, error);
  }
}

/** An image keeps its own chip, unless --chip names one. */
function load(flags: SimFlags, clock: VirtualClock, board?: Board): Image {
  const { image: path, seed } = flags;
  try {
    // An image of a board's own Storage looks like that of a NOR chip.
    const chip = flags.chip ?? (board && isInternal(board.flash) ? board.flash.chip : undefined);
    const image = loadImage(path, clock, { chip, seed, blockCount: flags.blocks });
    if (!image.isNew && flags.blocks && flags.blocks !== image.chip.blockCount) {
      throw new UsageError(
        `${path} has ${image.chip.blockCount} blocks. Leave --blocks out, or name a new image.`,
      );
    }
    if (!image.isNew || !board || flags.chip) return image;
    const own = chipOptions(board);
    return loadImage(path, clock, {
      ...own,
      chip: board.flash.chip,
      seed,
      blockCount: flags.blocks ?? own.blockCount,
    });
  } catch (error) {
    throw error instanceof RangeError ? new UsageError(`${error.message}. Check --blocks.`) : error;
  }
}

function describe(
  flags: SimFlags,
  chip: Chip,
  result: { rows: number; dropped: number; cuts: number },
): string {
  const { reads, programs, bytesProgrammed, erases } = chip.counters;
  const extras = [
    result.dropped && `${result.dropped} dropped`,
    result.cuts && counted(result.cuts, "power cut"),
  ];
  const perRow = result.rows ? `, ${rounded(bytesProgrammed / result.rows)} B a row` : "";
  return [
    [`Stored ${counted(result.rows, "row")} in ${flags.image} (${chip.id})`, ...extras]
      .filter(Boolean)
      .join(", ") + ".",
    `Flash: ${counted(programs, "program")} (${bytesText(bytesProgrammed)}${perRow}), ${counted(erases, "erase")}, ${counted(reads, "read")}.`,
    `Next: varve query ${flags.image} --last 5, or varve report ${flags.image} --out report.html`,
  ].join("\n");
}

async function run(flags: SimFlags, board?: Board, trace?: Trace): Promise<void> {
  const program = trace
    ? traceProgram(flags.stream ?? "trace", trace.channels, flags, board)
    : boardProgram(board!, flags);
  const clock = new VirtualClock({ seed: flags.seed });
  const image = load(flags, clock, board);
  const { chip } = image;
  let bar: ReturnType<typeof progress> | undefined;
  try {
    const before: Census = await census(chip, program, flags.image);
    // A trace without early times leaves its stream's mark as it is.
    if (trace && (trace.dated ?? before.dated))
      for (const stream of Object.values(program.streams)) stream.dated = true;
    checkProgram(chip, program);
    const feed = trace
      ? traceFeed(trace, flags.repeat ?? 1)
      : sensorFeed(
          board!.streams,
          flags.start ?? before.nextMs ?? FIRST_START_MS,
          flags.for ?? WEEK_MS,
          flags.seed,
          program.zoneMs,
        );
    clock.setClock(feed.startMs);
    bar = progress("Logging", feed.rows, "rows");
    const { seed, engine } = flags;
    const baud = board?.flash.baud;
    const { cuts, errors, kernel } = await simulate({
      chip,
      program,
      feed,
      baud,
      cuts: flags.cuts,
      seed,
      engine,
      onRow: bar.update,
    });
    const after = await census(chip, program, flags.image);
    saveImage(chip, flags.image);
    bar.stop();

    const [rows, late] = [after.rows - before.rows, after.late - before.late];
    const result = { rows, dropped: feed.rows - rows, late, cuts, chip: chip.id, flash: chip.counters };
    for (const code of errors.keys())
      console.error(`varve: ${code}: ${CAUSES[code] ?? "the store reported this"}.`);
    if (late) console.error(`varve: ${counted(late, "row")} missed the deadline, and were stored late.`);
    if (after.badValues > before.badValues) {
      const bad = counted(after.badValues - before.badValues, "bad value");
      console.error(`varve: ${bad} stored as missing. varve check ${flags.image} counts them by channel.`);
    }
    const { chargeMah } = chip.powerUse();
    const more = {
      durationMs: Math.round(clock.uptime()),
      chargeMah,
      kernel,
      skipped: trace?.skipped,
      lines: trace?.lines,
      channels: trace?.channels,
    };
    console.log(flags.json ? JSON.stringify({ ...result, ...more }) : describe(flags, chip, result));
  } finally {
    bar?.stop();
    image.close();
  }
}

export async function sim(flags: SimFlags): Promise<void> {
  checkFlags(flags);
  const board = flags.board
    ? (await (await import("../board/load.ts")).loadBoard(flags.board)).board
    : undefined;
  const trace = flags.trace
    ? await (await import("../import/trace.ts")).readTrace(flags.trace, flags)
    : undefined;
  try {
    for (const note of trace?.notes ?? []) console.error(printable(note));
    await run(flags, board, trace);
  } finally {
    trace?.close();
  }
}
