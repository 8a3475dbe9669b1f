// Tells a table in long format from an ordinary one with a column of words.
import type { ColumnSurvey } from "./channels.ts";
import { type Column, isStamp } from "./columns.ts";
import { pickColumns } from "./options.ts";
import { MAX_COLUMNS } from "./records.ts";
import type { Row, Table } from "./rows.ts";

const STATE_WORD =
  /^(on|off|true|false|yes|no|ok|good|bad|low|high|open|closed|day|night|up|down|idle|[NESW]{1,3})$/i;
const SOURCE_NAME =
  /^(entity|sensor|device|node|probe|station|logger|mote|meter|serial|sn|mac|address|rom|capteur|f(ü|ue)hler|ger(ä|ae)t)([ _.-]?(id|name|no|nr|number|label|address))?$/i;
const QUANTITY_NAME =
  /^_?(name|id|field|variable|var|param(eter)?|channel|chan|metric|measure(ment)?|quantity|tag|topic|key|series|item|feed|signal|type|pid|location|room|site|source)([ _.-]?(id|name|key))?$/i;
export const VALUE_NAME = /^_?(value|val|state|reading|result|(mess)?wert|valeur|valor|valore|waarde)\b/i;
export const UNIT_NAME = /^(units?|uom|einheit|unit_of_measurement)$/i;
const REMARK_NAME = /status|state|flag|quality|qc|note|comment|remark|event|mode|alarm|error|message/i;
/** The times that are remembered, to see whether they come again. */
const MOST_TIMES = 5000;

const MOST_ROWS_A_TIME = 16;

const enum Evidence {
  None,
  /** Its rows behave as sensors' do. */
  Pattern,
  /** Its name says so too. */
  Name,
}

/** What the first pass learns about a column that might name sensors. */
class Candidate {
  /** Each label, and the other label that last followed it. */
  readonly labels = new Map<string, string>();
  /** Labels that more than one row has, without what only sets two spellings apart. */
  readonly recurring = new Set<string>();
  blanks = 0;
  /** Rows whose time was seen before: with another label, and with the same. */
  others = 0;
  repeats = 0;
  /** Rows with another label than the row before; those that keep to a round; and those where time starts again. */
  changes = 0;
  inTurn = 0;
  restarts = 0;
  private last = "";

  constructor(readonly column: Column) {}

  see(label: string, earlier: string[][] | undefined, isEarlier: boolean): void {
    if (!label) return void this.blanks++;
    if (earlier) this[earlier.some((row) => row[this.column.index] === label) ? "repeats" : "others"]++;
    if (this.labels.has(label) && this.recurring.size < 2)
      this.recurring.add(label.normalize("NFKC").toLowerCase().replace(/\.$/, ""));
    if (label === this.last || this.labels.size > MAX_COLUMNS) return;
    if (!this.labels.has(label)) this.labels.set(label, "");
    if (this.last) {
      this.changes++;
      if ((this.labels.get(this.last) || label) === label) this.inTurn++;
      if (isEarlier) this.restarts++;
      this.labels.set(this.last, label);
    }
    this.last = label;
  }
}

/** Watches a table's rows for signs of long format. */
export class SensorSearch {
  private readonly candidates: Candidate[];
  private readonly seen = new Map<string, string[][]>();
  private rows = 0;
  private lastTime = "";

  constructor(private readonly table: Table) {
    const { layout, time, options } = table;
    const mayName = ({ kind, name }: Column): boolean =>
      kind === "number"
        ? SOURCE_NAME.test(name) || QUANTITY_NAME.test(name)
        : !isStamp(kind) && !UNIT_NAME.test(name) && !VALUE_NAME.test(name);
    const columns = options.sensor === undefined && time.columns.length ? layout.columns.filter(mayName) : [];
    this.candidates = columns
      .filter((column) => !time.columns.includes(column))
      .map((column) => new Candidate(column));
  }

  see({ cells, timeText }: Row): void {
    if (!this.candidates.length) return;
    this.rows++;
    const earlier = this.seen.get(timeText);
    const isEarlier = timeText < this.lastTime;
    for (const candidate of this.candidates) candidate.see(cells[candidate.column.index], earlier, isEarlier);
    if (!earlier && this.rows <= MOST_TIMES) this.seen.set(timeText, [cells]);
    else if (earlier && earlier.length < MOST_ROWS_A_TIME) earlier.push(cells);
    this.lastTime = timeText;
  }

  private evidence(candidate: Candidate, surveys: ColumnSurvey[]): Evidence {
    const { column, blanks, others, repeats, changes, inTurn, restarts } = candidate;
    const labels = [...candidate.labels.keys()];
    if (labels.length < 2 || labels.length > MAX_COLUMNS || blanks > this.rows / 10) return Evidence.None;
    const rest = surveys.filter((survey) => survey.column !== column);
    const readings = rest.filter((survey) => survey.numeric && !survey.isCounter).length;
    const hasValue = rest.some((survey) => survey.numbers && VALUE_NAME.test(survey.column.name));
    if (!readings && !hasValue) return Evidence.None;

    const sharesTimes = others >= 0.3 * this.seen.size * Math.max(1, labels.length / 4);
    const [isSource, isQuantity] = [SOURCE_NAME, QUANTITY_NAME].map((names) => names.test(column.name));
    const recurs = labels.length <= this.rows / 2 && candidate.recurring.size > 1;
    if (column.kind === "number") {
      const isId = isSource && !/^(sensor|probe|meter)$/i.test(column.name);
      const isWhole = !labels.some((label) => /[.,]/.test(label));
      return recurs && isWhole && (isId || hasValue || sharesTimes) ? Evidence.Name : Evidence.None;
    }
    if ((isSource || isQuantity) && (hasValue || sharesTimes)) return Evidence.Name;
    if (recurs && (isSource || (isQuantity && readings === 1))) return Evidence.Name;
    const isNumeric = surveys.some((survey) => survey.column === column && survey.numeric);
    if (isNumeric || REMARK_NAME.test(column.name) || labels.every((label) => STATE_WORD.test(label)))
      return Evidence.None;
    const takesTurns = inTurn >= 0.8 * (this.rows - 1);
    const isGrouped = changes === labels.length - 1 && restarts === changes;
    const namesValue = hasValue && labels.every((label) => label.length > 2);
    return (sharesTimes && repeats <= others / 10) || (recurs && (takesTurns || isGrouped || namesValue))
      ? Evidence.Pattern
      : Evidence.None;
  }

  /** The columns that name the sensor. None if the table is an ordinary one. */
  settle(surveys: ColumnSurvey[]): Column[] {
    const { layout, options } = this.table;
    if (options.sensor === "none") return [];
    if (options.sensor !== undefined)
      return pickColumns(layout.columns, options.sensor, "--sensor").map(({ column }) => column);
    const evidence = this.candidates.map((candidate) => this.evidence(candidate, surveys));
    const best = Math.max(Evidence.Pattern, ...evidence);
    return this.candidates.filter((_, i) => evidence[i] === best).map(({ column }) => column);
  }
}
