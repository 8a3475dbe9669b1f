// Scales short samples of a board's logging up to its whole chip, and to a chip that is full.
import { EXPIRY_PASSES, Use } from "../../firmware/format/map.ts";
import { MAP_PAGE_OVERHEAD } from "../../firmware/format/page.ts";
import { parseDuration } from "../../firmware/runtime/duration.ts";
import { type Encoded, encodeMap } from "../../firmware/store/inspect.ts";
import { type Chip, createChip } from "../../hal/fake/chips.ts";
import { VirtualClock } from "../../hal/fake/clock.ts";
import type { Board } from "../board/define.ts";
import { sensorFeed } from "../sim/feeds.ts";
import { boardProgram, checkProgram } from "../sim/program.ts";
import { type Cost, measure, type Sample } from "./measure.ts";

const DAY_MS = 86_400_000;
const START_MS = Date.UTC(2025, 0);
/** Of the blocks: what reclaim lets roll-ups hold. */
const ROLL_UP_SHARE = 1 / 16;
/** Fewer pages of rows than this in a sample say too little about their rate. */
const TELLING_PAGES = 40;
/** Samples are taken on blocks no larger than this, so that some are filled and reclaimed. */
const SAMPLE_BLOCK_BYTES = 1 << 17;

export interface Forecast {
  /** For each stream: how old a raw row gets, on average, before it is rolled up or overwritten, or logging stops. */
  rawDays: Record<string, number>;
  /** The same when it first loses rows. A fast stream then has room that slower ones take from it later. */
  firstRawDays: Record<string, number>;
  /** These are for a full chip. On SD an erase is one block written over. */
  erasesPerDay: number;
  averageMicroamps: number;
  /** Some rows were refused or late. */
  overloaded: boolean;
}

export class Forecaster {
  private readonly unhurried: Sample;
  /** For each page of rows that a full chip takes back. */
  private readonly reclaim: Cost;
  /** The blocks that hold raw rows once roll-ups have their share. */
  private readonly rawBlocks: number;
  /** How many times more pages the map takes once it lists every block. */
  private readonly mapGrowth: number;

  /** `chip` is blank, and stays so. */
  constructor(
    private readonly board: Board,
    private readonly chip: Chip,
  ) {
    checkProgram(chip, boardProgram(board, {}));
    this.unhurried = this.sample(Infinity);
    // Expiry leaves too few pages to take back, so that cost comes from a sample without it.
    const entries = Object.entries(board.streams);
    const lasting = entries.map(([name, stream]) => [
      name,
      { ...stream, keep: undefined, keepRollUps: undefined },
    ]);
    const expires = entries.some(([, { keep, keepRollUps }]) => keep ?? keepRollUps);
    this.reclaim = (
      expires ? this.sample(Infinity, { ...board, streams: Object.fromEntries(lasting) }) : this.unhurried
    ).reclaim;
    const volume = this.unhurried.log;
    const { lowWater } = volume;
    const maps = volume.table.filter((use) => use === Use.Anchor).length + volume.reserve;
    function mapParts(): number {
      const map = {} as Encoded;
      encodeMap(volume, map);
      return Math.ceil((map.text.length + map.entries.length) / (volume.pageBytes - MAP_PAGE_OVERHEAD));
    }
    const sampledParts = mapParts();
    volume.table.fill(Use.Chained);
    this.mapGrowth = mapParts() / sampledParts;
    const rollsUp = Object.values(board.streams).some(
      ({ bytes, whenFull = "roll-up" }) => !bytes && whenFull === "roll-up",
    );
    const rollUps = rollsUp ? Math.ceil(chip.blockCount * ROLL_UP_SHARE) : 0;
    // On average, half of a block is unused at the head of each chain.
    this.rawBlocks = chip.blockCount - maps - lowWater - rollUps - this.unhurried.chains.length / 2;
  }

  private sample(deadline?: number, board = this.board): Sample {
    const { chip } = this;
    const clock = new VirtualClock({ timeMs: START_MS });
    const { id, blockCount, pageBytes, pagesPerBlock } = chip;
    const isLargeCard = id === "sd" && pageBytes * pagesPerBlock > SAMPLE_BLOCK_BYTES;
    const model = isLargeCard ? createChip(id, clock, { blockCount }) : chip.clone(clock);
    const feed = sensorFeed(board.streams, START_MS, Infinity, 1);
    return measure(model, boardProgram(board, { deadline }), feed, board.flash.baud);
  }

  /**
   * Reclaim takes from the longest chain, so a chain loses rows when no other is longer and the chip is full. At first
   * the others have been growing only as long as it has. In the end each is as long as it is, or as its `keep` allows.
   */
  private rawDays(
    rates: { stream: string; pagesPerDay: number; waitMs: number }[],
    hasJournal: boolean,
    atFirst: boolean,
  ): Forecast["rawDays"] {
    const capacity = (this.rawBlocks - (hasJournal ? 1 : 0)) * this.chip.pagesPerBlock;
    const streams = Object.entries(boardProgram(this.board, {}).streams);
    // A row outlasts `keep`: that counts from when its page is written, and then it waits for the next pass.
    const keptDays = ({ stream, waitMs }: (typeof rates)[0]): number => {
      const { keep, keepRollUps } = streams.find(([known]) => known === stream)?.[1] ?? {};
      const passMs = Math.min(parseDuration(keep), parseDuration(keepRollUps)) / EXPIRY_PASSES;
      return (waitMs + parseDuration(keep) + passMs / 2) / DAY_MS;
    };
    const lasts = (own: (typeof rates)[0]): number => {
      const held = (days: number): number =>
        rates.reduce(
          (sum, rate) =>
            sum +
            Math.min(
              rate.pagesPerDay && rate.pagesPerDay * Math.min(atFirst ? days : Infinity, keptDays(rate)),
              own.pagesPerDay * days,
            ),
          0,
        );
      let [low, high] = [0, Math.min(keptDays(own), capacity / own.pagesPerDay)];
      while (high - low > high / 1e4) {
        if (held((low + high) / 2) < capacity) low = (low + high) / 2;
        else high = (low + high) / 2;
      }
      return high;
    };
    const days = streams.map(([name, { bytes }]) => [
      name,
      Math.min(...rates.filter(({ stream }) => stream === (bytes ? "" : name)).map(lasts)),
    ]);
    return Object.fromEntries(days);
  }

  /** With this deadline for every stream, or else with the board's own. */
  forecast(deadlineMs?: number): Forecast {
    const deadlines = Object.values(this.board.streams).map(
      (stream) => deadlineMs ?? parseDuration(stream.deadline),
    );
    const hasJournal = deadlines.some(Number.isFinite);
    const sample = hasJournal ? this.sample(deadlineMs) : this.unhurried;
    const days = sample.durationMs / DAY_MS;
    const rowPages = (chains: Sample["chains"]): number => chains.reduce((sum, { pages }) => sum + pages, 0);
    // A deadline changes how full the pages of rows are only if the stream is fast, and then the sample has many.
    const telling = rowPages(sample.chains) >= TELLING_PAGES ? sample : this.unhurried;
    const perDay = DAY_MS / telling.durationMs;
    const reclaimedPerDay = Math.max(0, rowPages(telling.chains) * perDay - sample.reclaimedPages / days);
    const rates = telling.chains.map(({ pages, ...chain }) => ({ ...chain, pagesPerDay: pages * perDay }));
    const { restMa } = this.unhurried;
    const daily = (part: keyof Cost): number => sample[part] / days + this.reclaim[part] * reclaimedPerDay;
    const growth = 1 + ((this.mapGrowth - 1) * daily("mapPages")) / daily("pages");
    return {
      rawDays: this.rawDays(rates, hasJournal, false),
      firstRawDays: this.rawDays(rates, hasJournal, true),
      erasesPerDay: (growth * daily("pages")) / this.chip.pagesPerBlock,
      averageMicroamps: 1000 * (restMa + (growth * daily("chargeMah")) / 24),
      overloaded: sample.overload > 0,
    };
  }
}
