// `varve plan`.
import { parseDuration } from "../../firmware/runtime/duration.ts";
import { type Chip, CHIP_IDS, createChip } from "../../hal/fake/chips.ts";
import { VirtualClock } from "../../hal/fake/clock.ts";
import { StorageChip } from "../../hal/fake/storage-chip.ts";
import type { Board } from "../board/define.ts";
import { loadBoard } from "../board/load.ts";
import { chipOptions } from "../board/wiring.ts";
import { UsageError } from "../cli/errors.ts";
import { aligned, bytesText, rounded, spanText } from "../cli/words.ts";
import { ratedCycles } from "./endurance.ts";
import { boardCurrent } from "./current.ts";
import { type Forecast, Forecaster } from "./forecast.ts";
import { APP_CHANGES_A_DAY, storageOutlook, type StorageOutlook } from "./storage.ts";

const DAY_MS = 86_400_000;
const YEAR_DAYS = 365.25;
const LONGER_DEADLINES = ["1s", "1m", "10m", "1h", "1d"].map(parseDuration);
const COMPARED = 2;

export interface PlanFlags {
  board: string;
  chip?: string;
  /** Infinity for none. */
  deadline?: number;
  battery: number;
  card?: number;
  cycles?: number;
  json?: boolean;
}

interface Outlook extends Forecast, Partial<Omit<StorageOutlook, keyof Forecast>> {
  /** null for none. Absent where the board's streams differ. */
  deadlineMs?: number | null;
  /** null if the medium's endurance is unknown. */
  chipYears: number | null;
  /** The chip's share alone. */
  batteryPercentPerYear: number;
  /** Both are null if the board's own current is unknown. The days are for the board and the chip together. */
  boardMicroamps: number | null;
  batteryDays: number | null;
}

function blankChip(board: Board, { chip: id = board.flash.chip, card }: PlanFlags): Chip {
  if (!CHIP_IDS.includes(id))
    throw new UsageError(`There is no chip "${id}". Choose one of: ${CHIP_IDS.join(", ")}.`);
  if (card && id !== "sd") throw new UsageError("--card is the size of an SD card. Give --chip sd too.");
  const own = id === board.flash.chip ? chipOptions(board) : {};
  try {
    return createChip(id, new VirtualClock(), { ...own, capacityBytes: card && card * 1e9 });
  } catch (error) {
    throw error instanceof RangeError
      ? new UsageError(`${error.message}. Check --card and flash.blockCount.`)
      : error;
  }
}

const lifeText = (days: number): string =>
  days > 100 * YEAR_DAYS ? "over 100 years" : spanText(days * DAY_MS);

function table(outlooks: Outlook[], battery: number): string {
  const row = (label: string, cell: (outlook: Outlook) => string): string[] => [label, ...outlooks.map(cell)];
  const deadlineText = (ms?: number | null): string =>
    ms === undefined ? "as in the file" : ms === null ? "none" : ms ? spanText(ms) : "0";
  const isInternal = outlooks[0].compactionDays !== undefined;
  return aligned([
    row("Deadline", ({ deadlineMs }) => deadlineText(deadlineMs)),
    ...Object.entries(outlooks[0].rawDays).flatMap(([name, days]) => [
      row(`Raw rows of ${name} last`, ({ rawDays }) => (days < Infinity ? lifeText(rawDays[name]) : "-")),
      ...(outlooks[0].firstRawDays[name] > 1.1 * days
        ? [row("  but at first", ({ firstRawDays }) => lifeText(firstRawDays[name]))]
        : []),
    ]),
    row("Blocks erased a day", ({ erasesPerDay }) => String(rounded(erasesPerDay))),
    ...(isInternal
      ? [
          row("Rubbish a day", ({ rubbishBytesPerDay }) => bytesText(rubbishBytesPerDay!)),
          row("A compaction every", ({ compactionDays }) => lifeText(compactionDays!)),
        ]
      : []),
    row("The chip lasts", ({ chipYears }) =>
      chipYears === null ? "give --cycles" : lifeText(chipYears * YEAR_DAYS),
    ),
    ...(isInternal
      ? []
      : [
          row("Its average current", ({ averageMicroamps }) => `${rounded(averageMicroamps)} µA`),
          row(
            `Its share of ${battery} mAh`,
            ({ batteryPercentPerYear }) => `${rounded(batteryPercentPerYear)}% a year`,
          ),
        ]),
    ...(outlooks[0].batteryDays === null
      ? []
      : [
          row("The board's own current", ({ boardMicroamps }) => `${rounded(boardMicroamps!)} µA`),
          row(`For both, ${battery} mAh last`, ({ batteryDays }) => lifeText(batteryDays!)),
        ]),
    row("Keeps up", ({ overloaded }) => (overloaded ? "NO: rows late or dropped" : "yes")),
  ]);
}

export async function plan(flags: PlanFlags): Promise<void> {
  const loaded = await loadBoard(flags.board);
  const { board } = loaded;
  const current = await boardCurrent(loaded);
  const chip = blankChip(board, flags);
  const cycles = flags.cycles ?? ratedCycles(chip);
  const forecaster = new Forecaster(board, chip);
  const own = Object.values(board.streams).map(({ deadline }) => flags.deadline ?? parseDuration(deadline));
  const shortest = Math.min(...own);
  const fastest = Math.min(...Object.values(board.streams).map(({ every }) => parseDuration(every)));
  const longer = LONGER_DEADLINES.filter((ms) => ms > Math.max(shortest, fastest)).slice(0, COMPARED);
  const deadlines = [
    new Set(own).size > 1 ? undefined : shortest,
    ...longer,
    ...(shortest < Infinity ? [Infinity] : []),
  ];

  const outlooks = deadlines.map((deadlineMs): Outlook => {
    const bare = forecaster.forecast(deadlineMs);
    const storage = chip instanceof StorageChip ? storageOutlook(loaded, chip, bare, deadlineMs) : undefined;
    const forecast = { ...bare, ...storage };
    // A compaction erases each of Storage's pages at most once.
    const lapDays = storage?.compactionDays ?? chip.blockCount / forecast.erasesPerDay;
    const boardMicroamps =
      current?.microamps((forecast.erasesPerDay * chip.pagesPerBlock * 1000) / DAY_MS) ?? null;
    return {
      boardMicroamps,
      batteryDays:
        boardMicroamps && (1000 * flags.battery) / (boardMicroamps + forecast.averageMicroamps) / 24,
      deadlineMs: deadlineMs === Infinity ? null : deadlineMs,
      ...forecast,
      chipYears: cycles ? (cycles * lapDays) / YEAR_DAYS : null,
      batteryPercentPerYear: (100 * (forecast.averageMicroamps / 1000) * 24 * YEAR_DAYS) / flags.battery,
    };
  });
  const blockBytes = chip.pagesPerBlock * chip.pageBytes;
  const bytes = chip.blockCount * blockBytes;
  for (const [name, { every, synthetic }] of Object.entries(board.streams)) {
    if (every === undefined) console.error(`varve: ${name} has no "every", so its rows are not counted.`);
    else if (!synthetic)
      console.error(`varve: ${name} has no "synthetic", so a daily swing of 200 steps stands in.`);
  }
  if (flags.json) {
    const [first, ...longerDeadlines] = outlooks;
    return console.log(
      JSON.stringify({
        chip: chip.id,
        bytes,
        blockBytes,
        cycles,
        batteryMah: flags.battery,
        ...first,
        longerDeadlines,
      }),
    );
  }
  console.log(
    `${flags.board} on a full ${chip instanceof StorageChip ? "log in Storage" : chip.id} (${bytesText(bytes)})${outlooks.length > 1 ? ", and with longer deadlines" : ""}\n`,
  );
  console.log(table(outlooks, flags.battery));
  console.log("\nA power cut loses at most the deadline's rows; with none, about a page of them.");
  if (chip instanceof StorageChip) {
    console.log(
      "A compaction stops the board, and a power cut during it can lose any file. Other files make it come sooner.",
    );
    if (loaded.target.isWatch)
      console.log(
        `This takes ${APP_CHANGES_A_DAY} changes of app a day. Each query or pull costs a few KiB more.`,
      );
  }
  console.log(
    current
      ? `The board draws ${rounded(current.restMicroamps)} µA ${current.state}, plus an estimate for the logger's own work.`
      : "The board's own current is unknown, and is left out.",
  );
  console.log(
    "The current leaves out sensors and the time to read them, LEDs, radio connections and the battery's own losses.",
  );
  console.log("The pace is the chip's alone.");
}
