// Judges each row's time against the calendar and against its neighbours.
import { UsageError } from "../cli/errors.ts";
import { spanText } from "../cli/words.ts";
import { quoted } from "./options.ts";
import { type Account, type Row, type Table, UNREADABLE } from "./rows.ts";
import { DAY_MS } from "./stamps.ts";
import type { Moment, TimeReader, TimeSource } from "./time-columns.ts";

const YEAR_MS = 365 * DAY_MS;
const LATEST_MS = Date.UTC(10000, 0);
/** From this far ahead of the host's clock, a time is a mistake and not a forecast. */
const FAR_FUTURE_MS = 10 * YEAR_MS;
/** A gap this long, and so many times the one beside it, is a clock that leapt. */
const [LEAP_MS, LEAP_RATIO] = [YEAR_MS / 2, 1000];

const isLeap = (gapMs: number, usualMs: number): boolean =>
  Math.abs(gapMs) > LEAP_MS && Math.abs(gapMs) > LEAP_RATIO * Math.abs(usualMs);

/** Skips times that no row can have, and stops the run if most rows have them. */
export class Calendar {
  private readonly nowMs = Date.now();
  private rows = 0;
  private outside?: { count: number; row: Row; ms: number };

  constructor(
    private readonly table: Table,
    private readonly account: Account,
  ) {}

  /** Returns why the row is skipped, if it is. */
  judge({ ms, doubt }: Moment, row: Row): string | undefined {
    if (Number.isNaN(ms)) return UNREADABLE;
    const { future, every } = this.table.options;
    const aheadMs = future || every !== undefined ? 0 : ms - this.nowMs;
    this.rows++;
    if (ms < 0 || ms >= LATEST_MS || aheadMs > FAR_FUTURE_MS) {
      (this.outside ??= { count: 0, row, ms }).count++;
      return ms < 0
        ? "dated before 1970, which a store cannot hold"
        : "dated far in the future (--future keeps them)";
    }
    if (doubt) this.account.doubts.add(doubt, row.line, row.timeText);
    if (aheadMs > 2 * DAY_MS) this.account.doubts.add("dated in the future", row.line, row.timeText);
  }

  end(): void {
    if (!this.outside || 2 * this.outside.count <= this.rows) return;
    const { row, ms } = this.outside;
    const { remedy } = this.table.time.reader;
    const where = `the time ${quoted(row.timeText)} on line ${row.line}`;
    throw new UsageError(
      ms < 0 || ms >= LATEST_MS
        ? `${where} is not between 1970 and 9999. ${remedy}.`
        : `${where} is in ${new Date(ms).getUTCFullYear()}, far in the future. ${remedy}. If the dates are right, give --future.`,
    );
  }
}

/** Passes rows on one late, so that each is judged beside the rows before and after it. */
export class Neighbours {
  private held?: { moment: Moment; row: Row };
  private lastMs = NaN;
  private lastGapMs = NaN;
  /** A step back from the last row has been explained already. */
  private isExplained = false;

  constructor(
    private readonly account: Account,
    private readonly onRow: (ms: number, row: Row) => void,
  ) {}

  add(moment: Moment, row: Row): void {
    this.release(moment.ms);
    this.held = { moment, row };
  }

  /** `nextMs` is NaN after the last row. */
  release(nextMs = NaN): void {
    if (!this.held) return;
    const { moment, row } = this.held;
    const { ms } = moment;
    const { skips, doubts } = this.account;
    const [sinceMs, untilMs, acrossMs] = [ms - this.lastMs, nextMs - ms, nextMs - this.lastMs];
    const isOutOfLine = sinceMs * untilMs < 0;
    if (moment.lacksClock) {
      const isMidnight = !isOutOfLine && !(sinceMs * this.lastGapMs < 0);
      if (!isMidnight)
        return skips.add("without the time of day that other rows have", row.line, row.timeText);
      doubts.add("without a time of day, taken as midnight", row.line, row.timeText);
    }
    if (isOutOfLine && acrossMs > 0 && isLeap(sinceMs, acrossMs) && isLeap(untilMs, acrossMs))
      return skips.add("dated far from the rows on either side", row.line, row.timeText);
    const isAhead = isOutOfLine && sinceMs > 0 && acrossMs >= 0 && !moment.doubt;
    const usualMs = this.lastGapMs || untilMs;
    if (isAhead) doubts.add("later than the row after, kept in the file's order", row.line, row.timeText);
    else if (sinceMs < 0 && !this.isExplained)
      doubts.add("earlier than the row before, kept in the file's order", row.line, row.timeText);
    else if (isLeap(sinceMs, usualMs))
      doubts.add("after a leap of the clock, or a long pause", row.line, row.timeText);
    this.isExplained = !!moment.doubt;
    this.lastGapMs = sinceMs || this.lastGapMs;
    this.lastMs = ms;
    this.onRow(ms, row);
  }
}

/** Compares a time column that was not taken with the one that was. */
export class Rival {
  private read?: ReturnType<TimeReader["cursor"]>;
  private first?: { offsetMs: number; ms: number };
  private parting?: { line: number; byMs: number };

  constructor(private readonly source: TimeSource) {}

  survey({ cells, line }: Row): void {
    this.source.reader.survey(this.source.text(cells), line);
  }

  settle(): void {
    try {
      this.source.reader.settle();
      this.read = this.source.reader.cursor();
    } catch (error) {
      // A column that cannot be read without the user's help is only named.
      if (!(error instanceof UsageError)) throw error;
    }
  }

  compare(ms: number, row: Row): void {
    if (!this.read || this.parting) return;
    const offsetMs = this.read(this.source.text(row.cells), row).ms - ms;
    if (Number.isNaN(offsetMs)) return;
    this.first ??= { offsetMs, ms };
    const byMs = Math.abs(offsetMs - this.first.offsetMs);
    // Two clocks drift, and one may leave out its seconds.
    if (byMs >= 60_000 + Math.abs(ms - this.first.ms) / 10_000) this.parting = { line: row.line, byMs };
  }

  note(taken: TimeSource): string {
    const [own, other] = [taken, this.source].map(({ columns }) => quoted(columns[0].name));
    const offsetMs = Math.abs(this.first?.offsetMs ?? 0);
    const how = this.parting
      ? `: ${own} and ${other} part at line ${this.parting.line}, by ${spanText(this.parting.byMs)}`
      : offsetMs >= 1000
        ? `, which differs by ${spanText(offsetMs)}`
        : "";
    return `took the first of several time columns, not ${other}${how}; --time chooses another`;
  }
}
