// A file's first lines, from which its layout is settled, and the reasons why they may hold no table.
import { Failure } from "../cli/errors.ts";
import { isValue, type Kind, kindOf } from "./columns.ts";
import { findDialect } from "./dialect.ts";
import { isComment, namesTime } from "./header.ts";
import { type Dialect, FAULTS, sampleRecords, type Separator, type TextRecord } from "./records.ts";
import { linesOf, type TextFile } from "./text.ts";

const SAMPLE_LINES = 400;
const SAMPLE_LENGTH = 300_000;

export interface Sampled extends TextRecord {
  kinds: Kind[];
}

async function firstText(file: TextFile): Promise<string> {
  let text = "";
  for await (const piece of linesOf(file)) if ((text += piece).length > SAMPLE_LENGTH) break;
  const lines = text.split("\n", SAMPLE_LINES + 1);
  return lines.length > SAMPLE_LINES ? lines.with(SAMPLE_LINES, "").join("\n") : text;
}

export const valuesIn = ({ kinds }: Sampled): number => kinds.filter(isValue).length;

/** The records before a second header, which names the time as the first does and has rows above it. */
function firstSection(records: Sampled[]): Sampled[] {
  let [header, rows] = [undefined as Sampled | undefined, 0];
  const end = records.findIndex((record) => {
    const { cells } = record;
    if (valuesIn(record) > 1 && header && cells.length <= header.cells.length && !isComment(cells)) rows++;
    if (valuesIn(record) || cells.length < 2 || !cells.some(namesTime)) return false;
    const isSecond = header?.cells.some((name) => namesTime(name) && cells.includes(name));
    if (rows && isSecond) return cells.join() !== header?.cells.join();
    if (!header || cells.length > header.cells.length || isSecond) [header, rows] = [record, 0];
    return false;
  });
  return end < 0 ? records : records.slice(0, end);
}

/** The line of a header that has nothing below it but units, in a file where no line begins like a row. */
function loneHeaderLine(lines: string[]): number | undefined {
  if (lines.length > SAMPLE_LINES || lines.some((line) => /^["[]?\d/.test(line))) return;
  const rows = lines.map((line) => line.split(/[,;\t|]/).map((cell) => cell.replaceAll('"', "").trim()));
  const lastWithValue = rows.findLastIndex((cells) => cells.some((cell) => isValue(kindOf(cell))));
  const at = rows.findIndex((cells, i) => i > lastWithValue && cells.length > 1 && cells.some(namesTime));
  const valueRows = rows.filter(
    (cells) => cells.length === rows[at]?.length && cells.filter((cell) => isValue(kindOf(cell))).length > 1,
  );
  return at < 0 || valueRows.length || lines.slice(at + 4).some((line) => line.trim()) ? undefined : at + 1;
}

const onlyHeader = (line: number): Failure =>
  new Failure(`it has no rows, only a header on line ${line}. Export it again once it has readings.`);

export function noRows(records: Sampled[]): Failure {
  const fault = records.find(({ fault }) => fault === FAULTS.long || fault === FAULTS.wide);
  if (fault)
    return new Failure(
      `line ${fault.line} is ${fault.fault?.slice(3)}. Give a narrower table, with a row on each line.`,
    );
  const last = records.findLast(({ cells }) => cells.length);
  if (!last) return new Failure("it is empty. Export it again.");
  if (records.length < SAMPLE_LINES && !/^\W?\d/.test(last.cells[0])) return onlyHeader(last.line);
  return new Failure(
    `it has no rows of numbers in its first ${SAMPLE_LINES} lines. Export it again, or give --separator.`,
  );
}

export async function sampleOf(
  file: TextFile,
  separator?: Separator,
): Promise<{ dialect: Dialect; records: Sampled[] }> {
  const text = await firstText(file);
  const lines = text.split("\n");
  const isMarkup =
    /^\s*<[?!a-z]/i.test(text) &&
    lines.filter((line) => /^\s*<|>\s*$/.test(line)).length >= lines.filter((line) => line.trim()).length / 2;
  if (isMarkup || /^\s*(\{\s*"|\[\s*[[{])/.test(text)) {
    throw new Failure("it is JSON or markup, not a table. Give a CSV export.");
  }
  const headerLine = loneHeaderLine(lines);
  if (headerLine) throw onlyHeader(headerLine);
  const dialect = findDialect(lines, separator);
  const records = firstSection(
    sampleRecords(text, dialect).map((record) => ({
      ...record,
      kinds: record.fault ? [] : record.cells.map(kindOf),
    })),
  );
  return { dialect, records };
}
