import fc from "fast-check";
import { expect, test } from "vitest";
import { UsageError } from "../../../scripts/cli/errors.ts";
import { CleanFile, type Reading, START_MS, styles } from "./clean-files.ts";
import { linesNamed, readSaved } from "./saved.ts";

/** A line of a damaged file, and the readings that it still holds in full. */
interface Line {
  text: string;
  whole?: Reading[];
  /** It may be skipped or misread, but then it must be named. */
  hurt?: boolean;
}

interface Damaged {
  lines: Line[];
  unended?: boolean;
  /** The line from which the shape is another for good. */
  changes?: Line;
}

const plain = (texts: string[]): Line[] => texts.map((text) => ({ text }));
const only = ({ ms, values }: Reading, names: string[]): Reading => ({
  ms,
  values: Object.fromEntries(names.map((name) => [name, values[name]])),
});
const rowsOf = (file: CleanFile, readings = file.readings, names = file.names): Line[] =>
  readings.map((reading) => ({ text: file.row(reading, names), whole: [only(reading, names)] }));
const shuffled = <Item>(file: CleanFile, items: Item[]): Item[] =>
  items
    .map((item) => ({ item, place: file.random() }))
    .sort((a, b) => a.place - b.place)
    .map(({ item }) => item);

/** Puts one hurt line in the place of `count` rows. */
function replacing(
  file: CleanFile,
  count: number,
  hurt: (texts: string[], reading: Reading) => string,
): Damaged {
  const rows = rowsOf(file);
  const at = file.between(0, rows.length - count);
  const text = hurt(
    rows.slice(at, at + count).map(({ text }) => text),
    file.readings[at],
  );
  return { lines: [...plain(file.above), ...rows.toSpliced(at, count, { text, hurt: true })] };
}

const head = (file: CleanFile, text: string): string => text.slice(0, file.between(1, text.length - 2));

function changing(file: CleanFile, change: (reading: Reading) => string): Damaged {
  const at = file.between(3, file.readings.length - 3);
  const later = file.readings.slice(at).map((reading) => ({ text: change(reading), hurt: true }));
  return { lines: [...plain(file.above), ...rowsOf(file).slice(0, at), ...later], changes: later[0] };
}

function restarting(file: CleanFile, cutRow: boolean): Damaged {
  const at = file.between(2, file.readings.length - 2);
  const names = shuffled(file, file.names).slice(0, file.between(1, file.names.length));
  const before = rowsOf(
    file,
    file.readings.slice(0, at),
    file.names.slice(0, file.between(2, file.names.length)),
  );
  const first = Object.keys(before[0].whole![0].values);
  const header = { text: (cutRow ? head(file, before.pop()!.text) : "") + file.header(names), hurt: cutRow };
  const after = rowsOf(file, file.readings.slice(at), names);
  return { lines: [...plain(file.above.with(-1, file.header(first))), ...before, header, ...after] };
}

const DAMAGES: Record<string, (file: CleanFile) => Damaged> = {
  none: (file) => ({ lines: [...plain(file.above), ...rowsOf(file)], unended: file.random() < 0.5 }),
  "a row runs into the next": (file) => replacing(file, 2, ([cut, next]) => head(file, cut) + next),
  "a line ending is lost": (file) => replacing(file, 2, (texts) => texts.join("")),
  "a row is cut": (file) =>
    replacing(file, 1, ([text]) =>
      text.slice(0, file.between(1, text.lastIndexOf(file.style.separator, text.length - 2))),
    ),
  "a row loses its first cells": (file) =>
    replacing(file, 1, ([text]) =>
      text.slice(file.between(text.indexOf(file.style.separator) + 1, text.length - 2)),
    ),
  "padding follows a cut row": (file) =>
    replacing(
      file,
      2,
      ([cut, next]) =>
        head(file, cut) + "\0".repeat(file.between(2, 600)) + (file.random() < 0.5 ? next : ""),
    ),
  "a line is noise": (file) =>
    replacing(
      file,
      1,
      () =>
        "~" +
        Array.from({ length: file.between(5, 60) }, () => String.fromCharCode(file.between(14, 126))).join(
          "",
        ),
    ),
  "a time is impossible": (file) =>
    replacing(file, 1, (_, reading) => {
      const spoil = shuffled(file, [
        (cell: string) => cell.replace(/\d+/g, "165"),
        (cell: string) => cell.replace(/\d/g, "?"),
        // A first row at 00:00:00 is possible.
        (cell: string) => cell.replace(/\d/g, reading.ms === START_MS && cell.length === 8 ? "9" : "0"),
        (cell: string) =>
          cell.replace(/2023|^16/, (year) => (year === "16" ? "40" : "2099")).replace(/^\d\d:/, "77:"),
      ])[0];
      return file.row(reading, file.names, file.timeCells(reading.ms).map(spoil));
    }),
  "the file is cut": (file) => {
    const rows = rowsOf(file);
    const last = { text: head(file, rows.pop()!.text), hurt: true };
    return { lines: [...plain(file.above), ...rows, last], unended: true };
  },
  "rows leave off empty cells": (file) => {
    const rows = file.readings.flatMap((reading, i) =>
      rowsOf(file, [reading], file.names.slice(0, i % 3 ? file.between(1, file.names.length) : undefined)),
    );
    return { lines: [...plain(file.above), ...rows.slice(0, 1 + 3 * Math.floor((rows.length - 1) / 3))] };
  },
  "carriage returns stray in": (file) => {
    const stray = ({ text, whole }: Line): Line => {
      const at = text.indexOf(file.style.separator, file.between(0, text.lastIndexOf(file.style.separator)));
      return { text: text.slice(0, at) + "\r" + text.slice(at), whole };
    };
    const share = file.random();
    return {
      lines: [
        ...plain(file.above),
        ...rowsOf(file).map((line) => (file.random() < share ? stray(line) : line)),
      ],
    };
  },
  "a sensor is removed": (file) => {
    const names = file.names.toSpliced(file.between(0, file.names.length - 1), 1);
    return changing(file, (reading) => file.row(reading, names));
  },
  "a sensor is added": (file) => {
    const names = file.names.toSpliced(file.between(0, file.names.length), 0, "new");
    return changing(file, ({ ms, values }) => file.row({ ms, values: { ...values, new: "7.5" } }, names));
  },
  "a value moves to the next line": (file) =>
    changing(file, (reading) => "-90" + file.style.separator + file.row(reading)),
  "a new header explains other columns": (file) => restarting(file, false),
  "a new header follows a cut row": (file) => restarting(file, true),
  "sensors share a column": (file) => {
    const lines = file.readings.flatMap((reading) =>
      file.names.map((name) => ({
        text: file.row({ ms: reading.ms, values: { name, value: reading.values[name] } }, ["name", "value"]),
        whole: [only(reading, [name])],
      })),
    );
    const grouped = file.names.flatMap((_, i) => lines.filter((_, at) => at % file.names.length === i));
    // Times of day have no order but that of their lines.
    const orders =
      file.style.time === "clock"
        ? [lines, grouped]
        : [lines, grouped, shuffled(file, lines), lines.toReversed()];
    return {
      lines: [...plain(file.above.with(-1, file.header(["sensor", "value"]))), ...shuffled(file, orders)[0]],
    };
  },
};

const cellsOf = (readings: Reading[]): string[] =>
  readings.flatMap(({ ms, values }) =>
    Object.entries(values).map(([name, value]) => `${ms} ${name} ${Number(value)}`),
  );

async function expectRightOrNamed(file: CleanFile, { lines, unended, changes }: Damaged): Promise<void> {
  const { ending } = file.style;
  const content = lines.map(({ text }) => text).join(ending) + (unended ? "" : ending);
  const context = JSON.stringify(content.slice(0, 3000));
  const reading = readSaved(content, file.options);
  if (changes) {
    const error = await reading.catch((thrown) => thrown);
    expect(error, `${error.said} ${context}`).toBeInstanceOf(UsageError);
    expect([...linesNamed(error.message)], context).toEqual([lines.indexOf(changes) + 1]);
    return void expect(error.message).toContain("--ragged");
  }
  const trace = await reading.catch((error) => expect.fail(`${error.message} ${context}`));
  const stored = trace.rows.flatMap(([time, ...values]) =>
    values.flatMap((value, i) =>
      value === null ? [] : `${Date.parse(time as string)} ${trace.names[i]} ${value}`,
    ),
  );
  const said = `${trace.said}\n${context}`;
  const [have, truth] = [new Set(stored), new Set(cellsOf(file.readings))];
  expect(
    cellsOf(lines.flatMap(({ whole }) => whole ?? [])).filter((cell) => !have.has(cell)),
    said,
  ).toEqual([]);
  expect(stored.length, said).toBe(have.size);
  const named = linesNamed(trace.said);
  const wrong = stored.filter((cell) => !truth.has(cell));
  const hurt = lines.findIndex(({ hurt }) => hurt) + 1;
  // Only a line that is named may give a wrong value, and so no more than one row's.
  expect(wrong.length, said).toBeLessThanOrEqual(named.has(hurt) ? file.names.length : 0);
  if (hurt && hurt > trace.lines!.header) expect(named, said).toContain(hurt);

  const { total, data, header, skipped, blank } = trace.lines!;
  expect([total, data + header + skipped + blank], said).toEqual([lines.length, lines.length]);
}

test.each(Object.keys(DAMAGES))("damage: %s", (name) =>
  fc.assert(
    fc.asyncProperty(styles, (style) => {
      const file = new CleanFile({ ...style, headed: style.headed || /header|share/.test(name) });
      return expectRightOrNamed(file, DAMAGES[name](file));
    }),
    {
      endOnFailure: true,
      seed: Number(process.env.VARVE_SEED ?? 19),
      numRuns: Number(process.env.VARVE_RUNS ?? 15),
    },
  ),
);
