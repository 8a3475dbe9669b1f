// Long format: a table in which one column names the sensor, and each line holds one sensor's reading.
import { UsageError } from "../cli/errors.ts";
import { ColumnSurvey, type Wanted, wantedChannels } from "./channels.ts";
import { addColumn, type Column } from "./columns.ts";
import { isMissing } from "./numbers.ts";
import { quoted } from "./options.ts";
import { MAX_COLUMNS } from "./records.ts";
import { eachRow, type Table, UNREADABLE } from "./rows.ts";
import { UNIT_NAME, VALUE_NAME } from "./sensor-search.ts";

export interface Sensors {
  /** Tells a row's sensor from the others. Empty if it names none. */
  keyOf(cells: string[]): string;
  /** A survey for each sensor and column of values. Its own column stands for the channel. */
  channels: { key: string; source: Column; survey: ColumnSurvey }[];
  wanted?: Wanted[];
  notes: string[];
}

/** A pass of its own, which surveys each sensor's values apart. */
export async function surveySensors(table: Table, naming: Column[], all: ColumnSurvey[]): Promise<Sensors> {
  const { layout, time, options } = table;
  const others = all.filter(({ column }) => !naming.includes(column) && !time.columns.includes(column));
  const named = others.filter(({ column, numbers }) => numbers && VALUE_NAME.test(column.name));
  const sources = (named.length ? named : others.filter((survey) => survey.numeric && !survey.isCounter)).map(
    ({ column }) => column,
  );
  const unitColumn =
    sources.length === 1 ? layout.columns.find(({ name }) => UNIT_NAME.test(name)) : undefined;
  const keyOf = (cells: string[]): string => {
    if (naming.length === 1) return cells[naming[0].index] ?? "";
    const labels = naming.map(({ index }) => cells[index] ?? "");
    return labels.some(Boolean) ? labels.join("\0") : "";
  };

  const read = time.reader.cursor();
  const sensors = new Map<string, { surveys: ColumnSurvey[]; unit?: string }>();
  await eachRow(table, (row) => {
    const { cells, line } = row;
    const key = keyOf(cells);
    if (!key) return;
    if (Number.isNaN(read(row.timeText, row).ms)) return UNREADABLE;
    if (!sensors.has(key)) sensors.set(key, { surveys: sources.map((source) => new ColumnSurvey(source)) });
    if (sensors.size > MAX_COLUMNS)
      throw new UsageError(
        `by line ${line} it has over ${MAX_COLUMNS} sensors. Name their column with --sensor, or give --sensor none.`,
      );
    const sensor = sensors.get(key)!;
    sources.forEach(({ index }, i) => sensor.surveys[i].see(cells[index] ?? "", line));
    const unit = unitColumn && cells[unitColumn.index];
    if (unit && !isMissing(unit) && (sensor.unit ??= unit) !== unit)
      throw new UsageError(
        `on line ${line}, the unit of ${quoted(key.replaceAll("\0", " "))} changes from ${quoted(sensor.unit)} to ${quoted(unit)}. Give --sensor ${[...naming, unitColumn].map(({ index }) => index + 1)} for a channel in each.`,
      );
  });

  // One of several naming columns is enough for a name, if it tells all sensors apart.
  const parts = [...sensors.keys()].map((key) => key.split("\0"));
  const enough = naming.findIndex((_, at) => new Set(parts.map((own) => own[at])).size === sensors.size);
  const columns: Column[] = [];
  const channels = [...sensors].flatMap(([key, { surveys, unit }], at) =>
    surveys.map((survey, i) => {
      const words = parts[at].map((part, n) => (/^\d+$/.test(part) ? `${naming[n].name} ${part}` : part));
      const label = [
        ...(enough < 0 ? words : [words[enough]]),
        ...(sources.length > 1 ? [sources[i].name] : []),
      ];
      survey.column = addColumn(columns, label.join(" "), unit ?? sources[i].unit, "number");
      return { key, source: sources[i], survey };
    }),
  );
  // --channels may name a column of the file, and so every sensor's channel of it.
  const wanted = wantedChannels([...columns, ...sources], options.channels)?.flatMap((pick) =>
    channels
      .filter(({ source, survey }) => [source, survey.column].includes(pick.column))
      .map(({ survey }) => ({ ...pick, column: survey.column })),
  );
  const list = (some: Column[]): string => some.map(({ name }) => quoted(name)).join(", ");
  const left = others
    .map(({ column }) => column)
    .filter((column) => !sources.includes(column) && column !== unitColumn);
  const notes = [
    `long format: a channel for each of the ${sensors.size} sensors in ${list(naming)}, with rows in the order of time (--sensor changes that)`,
  ];
  if (left.length) notes.push(`left out, as they are not the sensors' values: ${list(left)}`);
  return { keyOf, channels, wanted, notes };
}
