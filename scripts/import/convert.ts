// The last pass: turns rows into times and whole steps, in a spool.
import { type ChannelPlan, type ColumnSurvey, converter } from "./channels.ts";
import { isMissing } from "./numbers.ts";
import { Account, eachRow, type Table } from "./rows.ts";
import type { Sensors } from "./sensors.ts";
import { Spool } from "./spool.ts";
import { Tally } from "./tally.ts";
import type { TimeReader } from "./time-columns.ts";
import { Calendar, Neighbours, type Rival } from "./timeline.ts";

export class Conversion {
  readonly account = new Account();
  /** Cells that were rounded, or were no number. */
  readonly oddities = new Tally(10);
  /** The lines whose readings were kept. */
  taken = 0;
  readonly spool: Spool;
  private readonly calendar: Calendar;
  private readonly converters: ReturnType<typeof converter>[];

  constructor(
    private readonly table: Table,
    private readonly plans: ChannelPlan[],
    private readonly rivals: Rival[],
  ) {
    this.calendar = new Calendar(table, this.account);
    this.converters = plans.map((plan) => converter(plan, this.oddities));
    this.spool = new Spool(plans.length);
  }

  /** A row for each line, in the file's order. */
  async wide(surveys: ColumnSurvey[]): Promise<void> {
    const { table, account, plans, converters } = this;
    // Some rows only mark an event, such as "Logged". They are not rows whose readings are missing.
    const readings = surveys.filter((column) => column.numeric && !column.isCounter);
    const events = surveys.filter((column) => !column.numeric && column.blanks > 0);
    const isEvent = (cells: string[]): boolean =>
      readings.length > 0 &&
      readings.every(({ column }) => !cells[column.index]) &&
      events.some(({ column }) => !isMissing(cells[column.index] ?? ""));

    const read = table.time.reader.cursor();
    const neighbours = new Neighbours(account, (ms, row) => {
      for (const rival of this.rivals) rival.compare(ms, row);
      this.taken++;
      this.spool.add(
        ms,
        converters.map((convert, i) => convert(row.cells[plans[i].survey.column.index] ?? "", row.line)),
      );
    });
    await eachRow(
      table,
      (row) => {
        if (isEvent(row.cells)) return "with an event and no reading";
        const moment = read(row.timeText, row);
        return this.calendar.judge(moment, row) ?? neighbours.add(moment, row);
      },
      account,
    );
    neighbours.release();
    this.calendar.end();
  }

  /** A row for each time, which gathers the readings of every sensor. */
  async long(sensors: Sensors): Promise<void> {
    const { table, account, plans, converters } = this;
    const series = new Map<
      string,
      { read: ReturnType<TimeReader["cursor"]>; cells: [channel: number, cell: number][] }
    >();
    for (const { key, source, survey } of sensors.channels) {
      const channel = plans.findIndex((plan) => plan.survey === survey);
      if (channel < 0) continue;
      if (!series.has(key)) series.set(key, { read: table.time.reader.cursor(), cells: [] });
      series.get(key)!.cells.push([channel, source.index]);
    }
    const readings = new Spool(2);
    try {
      await eachRow(
        table,
        (row) => {
          const own = series.get(sensors.keyOf(row.cells));
          if (!own) return "of no sensor that is logged";
          const moment = own.read(row.timeText, row);
          const cause = this.calendar.judge(moment, row);
          if (cause) return cause;
          if (moment.lacksClock)
            account.doubts.add("without a time of day, taken as midnight", row.line, row.timeText);
          for (const rival of this.rivals) rival.compare(moment.ms, row);
          this.taken++;
          for (const [channel, cell] of own.cells)
            readings.add(moment.ms, [channel, converters[channel](row.cells[cell] ?? "", row.line)]);
        },
        account,
      );
      this.calendar.end();
      this.gather(readings);
    } finally {
      readings.close();
    }
  }

  /** A sensor's second reading at one time goes into a second row. */
  private gather(readings: Spool): void {
    let nowMs = NaN;
    let rows: number[][] = [];
    const counts = this.plans.map(() => 0);
    const writeOut = (): void => rows.forEach((steps) => this.spool.add(nowMs, steps));
    for (const { time, steps } of readings.byTime()) {
      if (time !== nowMs) {
        writeOut();
        [nowMs, rows] = [time, []];
        counts.fill(0);
      }
      const [channel, value] = steps;
      (rows[counts[channel]++] ??= counts.map(() => NaN))[channel] = value;
    }
    writeOut();
  }
}
