// Which of the rows and roll-ups that were fetched are new. Each row is counted once: as a row, or in one roll-up.
import type { QueryReport, Row, Summary } from "../../firmware/api.ts";
import { hasFraction } from "../export/cells.ts";
import { withoutAngleMeans } from "../export/fold.ts";
import type { Column } from "../export/format.ts";
import { drain, type Results, type StreamInfo } from "../export/source.ts";
import { Ledger, type RollUp, type Totals } from "./ledger.ts";
import type { News, Position } from "./sink.ts";

export type { RollUp };

/** What a delivery held, and what it could not. */
export interface Tally {
  rows: number;
  rolledUpRows: number;
  /** Rows that had not been pulled are gone, and left no roll-up. */
  isOverwritten: boolean;
  damaged: number;
  /** A roll-up held rows that had been pulled, and the totals of the others could not be told. */
  isEstimated?: boolean;
}

/** One stream's fetched pages, with names as text. */
export interface Fetched {
  stream: StreamInfo;
  rows(): Results<Row>;
  rollUps: RollUp[];
  /** The board has dropped pages that had not been pulled. Then all that it holds of the stream is here. */
  isBehind: boolean;
  /** Pages that could not be read while mounting. */
  damaged: number;
  pages(): Position["pages"];
}

const sum = (numbers: number[]): number => numbers.reduce((total, number) => total + number, 0);
const rowsIn = (rollUps: Summary[]): number => sum(rollUps.map(({ rows }) => rows));

/**
 * The most rows of the roll-ups `cut` that can come after row `seq`. With rules, a roll-up holds only some of the
 * numbers in its range. Then they are the `unexplained` ones, which no other row or roll-up has.
 */
function mostAfter(seq: number, cut: RollUp[], unexplained: number): number {
  const inRange = sum(cut.map(({ rows, lastSeq }) => Math.min(rows - 1, lastSeq - seq)));
  return Math.max(cut.length, Math.min(inRange, unexplained));
}

/**
 * Whether the board still has all that was delivered, so that the rest of `old` is just what is new. It has not if
 * roll-ups have expired or are damaged. Only where thresholds leave numbers unused may the rest be less than `most`.
 */
function isAllThere(old: Totals, delivered: Totals, seq: number, most: number): boolean {
  const rest = old.rows - delivered.rows;
  const hasHoles = delivered.rows < seq - delivered.firstSeq + 1;
  return rest === most || (hasHoles && old.firstSeq === delivered.firstSeq && rest > 0 && rest < most);
}

/** One roll-up for the `rows` of `cut` that are new. Its extremes are still those of all its rows. */
function remainder(
  cut: RollUp[],
  rows: number,
  columns: Column[],
  known?: ReturnType<Ledger["beyond"]>,
): Summary {
  const channels = columns.flatMap(({ name }) => {
    const parts = cut.flatMap(({ channels }) => (channels[name]?.count ? [channels[name]] : []));
    const [min, max] = [Math.min(...parts.map(({ min }) => min)), Math.max(...parts.map(({ max }) => max))];
    const { count, mean } = known?.channels.get(name) ?? {
      count: Math.min(rows, sum(parts.map(({ count }) => count))),
      mean: min === max ? min : NaN,
    };
    return parts.length && count > 0 ? [[name, { count, min, max, mean }]] : [];
  });
  return {
    from: Math.min(...cut.map(({ from }) => from)),
    to: Math.max(...cut.map(({ to }) => to)),
    rows,
    channels: Object.fromEntries(channels),
    resolution: Math.max(...cut.map(({ resolution }) => resolution)),
    exact: false,
  };
}

/** The rows after `from`, up to and including `lastSeq`. `tally` is complete once they have been read. */
export async function undelivered(
  fetched: Fetched,
  from: Position,
  lastSeq: number,
  tally: Tally,
): Promise<News> {
  const { name, channels, bytes, text } = fetched.stream;
  const isNew = ({ seq }: Row): boolean => seq > from.seq && seq <= lastSeq;
  const fresh = fetched.rollUps.filter((rollUp) => rollUp.firstSeq > from.seq);
  const begun = fetched.rollUps.filter((rollUp) => rollUp.firstSeq <= from.seq);
  const cut = begun.filter((rollUp) => rollUp.lastSeq > from.seq);
  let seq = fetched.rollUps.reduce((last, rollUp) => Math.max(last, rollUp.lastSeq), from.seq);

  // All that is here and began before the cursor.
  const old = new Ledger(channels);
  let [doubtful, fractions, newRows, newestSeq] = [false, false, 0, seq];
  for (const rollUp of begun) old.addRollUp(rollUp);
  const { damaged } = await drain(fetched.rows(), (row) => {
    if (row.seq <= from.seq) old.addRow(row);
    if (!isNew(row)) return;
    doubtful ||= row.doubtful;
    fractions ||= hasFraction(row.time);
    newestSeq = Math.max(newestSeq, row.seq);
    newRows++;
  });

  const rollUps: Summary[] = [...fresh];
  const delivered = from.totals && new Ledger(channels, from.totals);
  if (cut.length) {
    const most = mostAfter(from.seq, cut, newestSeq - from.seq - newRows - rowsIn(fresh));
    const isKnown = delivered && !damaged && isAllThere(old.totals(), from.totals!, from.seq, most);
    const beyond = isKnown ? old.beyond(delivered) : undefined;
    const rest = remainder(cut, beyond?.rows ?? most, channels, beyond);
    // It starts after what was delivered, so that in a database it replaces no earlier roll-up.
    const nextSecondMs = 1000 * Math.floor((from.totals?.timeMs ?? -Infinity) / 1000 + 1);
    rollUps.push({ ...rest, from: Math.min(rest.to, Math.max(rest.from, nextSecondMs)) });
    tally.isEstimated = !isKnown;
  }
  tally.rolledUpRows = rowsIn(rollUps);

  const ledger = fetched.isBehind || !from.seq ? old : delivered;
  for (const rollUp of fresh) ledger?.addRollUp(rollUp);
  const mayBeOverwritten = fetched.isBehind && !rollUps.length;

  async function* rows(): AsyncGenerator<Row[]> {
    const results = fetched.rows();
    let next: IteratorResult<Row[], QueryReport>;
    while (!(next = await results.next()).done) {
      const group = next.value.filter(isNew);
      if (!group.length) continue;
      if (!tally.rows) tally.isOverwritten = mayBeOverwritten && group[0].seq > from.seq + 1;
      tally.rows += group.length;
      seq = Math.max(seq, group.at(-1)!.seq);
      for (const row of group) ledger?.addRow(row);
      yield group;
    }
    tally.damaged = next.value.damaged + fetched.damaged;
  }
  return {
    table: { stream: name, channels, bytes, text, doubtful, fractions },
    rollUps: rollUps.map((rollUp) => withoutAngleMeans(rollUp, channels)).sort((a, b) => a.from - b.from),
    rows: rows(),
    position: () => ({ seq, pages: fetched.pages(), ...(ledger && { totals: ledger.totals() }) }),
  };
}
