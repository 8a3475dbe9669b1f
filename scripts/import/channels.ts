// Decides which columns become channels, and with which decimal mark and step.
import { UsageError } from "../cli/errors.ts";
import type { Column } from "./columns.ts";
import type { Layout } from "./layout.ts";
import { type DecimalMark, isMissing, numeral, places, toSteps } from "./numbers.ts";
import { pickColumns, quoted, type TraceOptions } from "./options.ts";
import type { Tally } from "./tally.ts";

export const MAX_STEPS = 2 ** 31 - 1;

/** A store takes no finer step. */
const MOST_DIGITS = 12;

const CHANNEL_KINDS = ["total", "angle"] as const;

const COUNTER_NAME = /^(#|no\.?|nr\.?|n|id|idx|index|row|line|rec|record|seq|sample|scan|col\d+)$/i;
const DOTTED_DATE = /^\d\d?\.\d\d?\.\d{4}\b/;
const SENTINELS = [-999, -999.9, -9999, -9999.9, -99999, -6999];

/** What a column's numbers would be under one decimal mark. */
interface Extent {
  low: number;
  high: number;
  places: number;
  /** The first cell that is a number under this mark alone. */
  proof?: string;
}

/** What the first pass learns about a column. */
export class ColumnSurvey {
  numbers = 0;
  words = 0;
  blanks = 0;
  /** Each number is above the last. */
  counts = true;
  /** Some cell has neither a point nor a comma. */
  bare = false;
  /** The first cell that is a different number under each mark. */
  unclear?: string;
  suffix?: string;
  private last?: number;
  readonly extents: Record<DecimalMark, Extent> = {
    ".": { low: Infinity, high: -Infinity, places: 0 },
    ",": { low: Infinity, high: -Infinity, places: 0 },
  };

  constructor(public column: Column) {}

  see(cell: string, line: number): void {
    if (!cell) return void this.blanks++;
    const marked = cell.includes(".") || cell.includes(",");
    const point = numeral(cell, ".");
    const comma = marked ? numeral(cell, ",") : point;
    const either = point ?? comma;
    if (!either) return void (this.words += isMissing(cell) ? 0 : 1);
    if (!this.numbers++) this.suffix = either.unit;
    const where = (): string => `${quoted(cell)} on line ${line}`;
    if (!marked) this.bare = true;
    else if (point && comma) this.unclear ??= where();
    else this.extents[point ? "." : ","].proof ??= where();
    if (point) widen(this.extents["."], point.text);
    if (comma) widen(this.extents[","], comma.text);
    if (this.counts) {
      const value = Number(either.text);
      this.counts = this.last === undefined || value > this.last;
      this.last = value;
    }
  }

  get numeric(): boolean {
    return this.numbers > 0 && this.numbers >= this.words;
  }

  /** It numbers the rows, and so is no reading. */
  get isCounter(): boolean {
    return this.counts && this.numbers > 1 && !this.blanks && COUNTER_NAME.test(this.column.name);
  }
}

function widen(extent: Extent, text: string): void {
  const value = Number(text);
  if (value < extent.low) extent.low = value;
  if (value > extent.high) extent.high = value;
  extent.places = Math.max(extent.places, places(text));
}

export interface Channel {
  name: string;
  unit?: string;
  step: number;
  kind?: (typeof CHANNEL_KINDS)[number];
}

export interface ChannelPlan extends Channel {
  survey: ColumnSurvey;
  mark: DecimalMark;
  /** The user gave the step, and so expects rounding. */
  givenStep: boolean;
}

export interface Wanted extends Partial<Pick<Channel, "step" | "kind">> {
  column: Column;
}

/** The columns that `--channels` names, if it is given. */
export function wantedChannels(columns: Column[], list?: string): Wanted[] | undefined {
  if (list === undefined) return;
  return pickColumns(columns, list, "--channels").map(({ column, suffix }) => {
    const [stepText, kindText] = suffix?.split(":") ?? [];
    const kind = CHANNEL_KINDS.find((known) => known === (kindText ?? stepText));
    if (kindText !== undefined && !kind) {
      throw new UsageError(
        `the kind of ${quoted(column.name)} is ${quoted(kindText)}. Give ${CHANNEL_KINDS.join(" or ")}.`,
      );
    }
    const step =
      suffix === undefined || (kind && [kind, ""].includes(stepText)) ? undefined : Number(stepText);
    if (step !== undefined && !(step > 0 && step < Infinity)) {
      throw new UsageError(
        `the step of ${quoted(column.name)} is ${quoted(stepText)}. Give a number above 0, such as 0.1.`,
      );
    }
    return { column, step, kind };
  });
}

/** A column's own cells decide its mark if they can, then the other columns', then the file's separator. */
function decideMark(survey: ColumnSurvey, all: ColumnSurvey[], layout: Layout, notes: string[]): DecimalMark {
  const ask = (cause: string): UsageError =>
    new UsageError(`${quoted(survey.column.name)} ${cause}. Give --decimal comma or --decimal point.`);
  const { ".": point, ",": comma } = survey.extents;
  if (point.proof && comma.proof) throw ask(`has both ${point.proof} and ${comma.proof}`);
  if (comma.proof) return ",";
  if (point.proof || !survey.unclear) return ".";
  const proven = ([".", ","] as const).filter((mark) =>
    all.some((other) => other.numeric && other.extents[mark].proof),
  );
  if (proven.length === 1) return proven[0];
  const mark = survey.unclear.includes(",") ? "," : ".";
  // Where commas are decimal, files have semicolons or dates such as 31.12.2024. There, 987 beside 1.040 may well
  // be thousands.
  const continental =
    layout.separator === ";" || (mark === "," && layout.sample[0].some((cell) => DOTTED_DATE.test(cell)));
  if (continental ? all.some((other) => other.unclear && other.bare) : mark === ",")
    throw ask(`has ${survey.unclear}, which may have decimals or thousands`);
  if (continental)
    notes.push(`${survey.unclear} is taken to have decimals, not thousands; --decimal changes that`);
  return mark;
}

/** The finest power of ten that the cells use and the range allows. */
function decideStep({ low, high, places }: Extent): number {
  const largest = Math.max(-low, high, 0);
  let digits = Math.min(places, MOST_DIGITS);
  while (Math.round(largest * 10 ** digits) > MAX_STEPS) digits--;
  return Number(`1e${-digits}`);
}

export function planChannels(
  surveys: ColumnSurvey[],
  wanted: Wanted[] | undefined,
  layout: Layout,
  options: TraceOptions,
): { plans: ChannelPlan[]; notes: string[] } {
  const notes: string[] = [];
  const chosen =
    wanted ?? surveys.filter((survey) => survey.numeric).map(({ column }): Wanted => ({ column }));
  const plans = chosen.map(({ column, step, kind }): ChannelPlan => {
    const survey = surveys.find((other) => other.column === column);
    if (!survey || (!survey.numbers && survey.words)) {
      throw new UsageError(`${quoted(column.name)} holds text, not numbers. Leave it out of --channels.`);
    }
    const mark = options.decimal ?? decideMark(survey, surveys, layout, notes);
    const extent = survey.extents[mark];
    if (SENTINELS.includes(extent.low)) {
      notes.push(
        `${quoted(column.name)} has the value ${extent.low}; if that means no reading, give --missing=${extent.low}`,
      );
    }
    const unit = survey.suffix ?? column.unit;
    return {
      name: column.name,
      unit,
      step: step ?? decideStep(extent),
      kind,
      survey,
      mark,
      givenStep: !!step,
    };
  });
  if (!plans.length)
    throw new UsageError("no column beside the time holds numbers. Check --separator and --time.");
  const left = surveys.filter((survey) => !survey.numeric).map(({ column }) => quoted(column.name));
  if (!wanted && left.length) notes.push(`left out, as they hold text or nothing: ${left.join(", ")}`);
  return { plans, notes };
}

/** Turns a channel's cell into whole steps, or NaN. */
export function converter(plan: ChannelPlan, oddities: Tally): (cell: string, line: number) => number {
  const { suffix } = plan.survey;
  const name = quoted(plan.name);
  return (cell, line) => {
    const number = numeral(cell, plan.mark);
    if (!number || (number.unit ?? suffix) !== suffix) {
      if (!isMissing(cell)) oddities.add(`of ${name} taken as missing, being no number`, line, cell);
      return NaN;
    }
    const steps = toSteps(number.text, plan.step);
    if (Math.abs(steps) > MAX_STEPS) {
      throw new UsageError(
        `${cell} on line ${line} is over ${MAX_STEPS} steps of ${plan.step}. Give ${name} a larger step in --channels.`,
      );
    }
    if (!plan.givenStep && Math.abs(Number(number.text) / plan.step - steps) > Math.abs(steps) * 1e-15) {
      oddities.add(`of ${name} rounded to ${plan.step}, so that its largest value fits`, line, cell);
    }
    return steps;
  };
}
