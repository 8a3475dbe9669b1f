// Parquet, a row group at a time. Units, steps, kinds and labels are JSON in the file's metadata, under "varve".
import { ByteWriter, ParquetWriter, type SchemaElement } from "hyparquet-writer";
import type { Summary } from "../../firmware/api.ts";
import { distinct, labelText } from "./cells.ts";
import { figuresOf } from "./figures.ts";
import type { Column, Table } from "./format.ts";
import type { Line } from "./line.ts";
import { noteOf } from "./names.ts";
import type { Groups } from "./write.ts";

/** A row group ends at either limit, which bounds the memory that an export takes. */
const GROUP_CELLS = 250_000;
const GROUP_BYTES = 8_000_000;
/** Times 2^31 steps, this is still a whole number that a double holds exactly. */
const LARGEST_WHOLE_STEP = 2 ** 22;

const TYPES = {
  time: {
    type: "INT64",
    converted_type: "TIMESTAMP_MILLIS",
    logical_type: { type: "TIMESTAMP", isAdjustedToUTC: true, unit: "MILLIS" },
  },
  whole: { type: "INT64" },
  real: { type: "DOUBLE" },
  flag: { type: "BOOLEAN" },
  text: { type: "BYTE_ARRAY", converted_type: "UTF8", logical_type: { type: "STRING" } },
  bytes: { type: "BYTE_ARRAY" },
} satisfies Record<string, Partial<SchemaElement>>;

type Cell = number | string | boolean | Uint8Array | undefined;

interface Field<Item> {
  name: string;
  type: keyof typeof TYPES;
  about?: Partial<Column> & { step?: number };
  of(item: Item): Cell;
}

function valueType({ digits, labels, step = 1 }: Column & { step?: number }): keyof typeof TYPES {
  return labels ? "text" : digits || step > LARGEST_WHOLE_STEP ? "real" : "whole";
}

function rowFields(table: Table): Field<Line>[] {
  const extras: Field<Line>[] = [];
  if (table.text) extras.push({ name: "text", type: "text", of: noteOf });
  else if (table.bytes) extras.push({ name: "bytes", type: "bytes", of: ({ bytes }) => bytes });
  extras.push({ name: "doubtful", type: "flag", of: ({ doubtful }) => doubtful });
  const names = distinct(
    table.channels.map(({ name }) => name),
    ["time", ...extras.map(({ name }) => name)],
  );
  const values = table.channels.map((channel, i): Field<Line> => {
    const { labels } = channel;
    const of = ({ cells }: Line): Cell =>
      Number.isNaN(cells[i]) ? undefined : labels ? labelText(cells[i], labels) : cells[i];
    return { name: names[i], type: valueType(channel), about: channel, of };
  });
  return [{ name: "time", type: "time", of: ({ time }) => time }, ...values, ...extras];
}

function summaryFields(table: Table): Field<Summary>[] {
  const figures = figuresOf(table).map(({ name, part, unit, isText, of }): Field<Summary> => ({
    name,
    type: isText ? "text" : part === "count" ? "whole" : "real",
    about: { unit },
    of(summary) {
      const text = of(summary);
      return isText || text === undefined ? text : Number(text);
    },
  }));
  return [
    { name: "from", type: "time", of: ({ from }) => from },
    { name: "to", type: "time", of: ({ to }) => to },
    ...figures,
    { name: "rows", type: "whole", of: ({ rows }) => rows },
    { name: "exact", type: "flag", of: ({ exact }) => exact },
    { name: "resolutionMs", type: "whole", of: ({ resolution }) => resolution },
  ];
}

function metadataOf<Item>({ stream, style }: Table, fields: Field<Item>[]): string {
  const columns = fields.flatMap(({ name, about }) => {
    const { unit, step, kind, labels } = about ?? {};
    return unit || step ? [[name, { unit, step, kind, labels }]] : [];
  });
  return JSON.stringify({ stream, zone: style?.zone?.name, columns: Object.fromEntries(columns) });
}

/** The file's bytes, in pieces. Each is valid until the next is asked for. */
async function* encode<Item>(
  table: Table,
  fields: Field<Item>[],
  groups: Groups<Item>,
): AsyncGenerator<Uint8Array> {
  const writer = new ByteWriter();
  const file = new ParquetWriter({
    writer,
    schema: [
      { name: "root", num_children: fields.length },
      ...fields.map(({ name, type }): SchemaElement => ({
        name,
        repetition_type: "OPTIONAL",
        ...TYPES[type],
      })),
    ],
    kvMetadata: [{ key: "varve", value: metadataOf(table, fields) }],
  });
  let items: Item[] = [];
  let payloadBytes = 0;

  function stored({ type, of }: Field<Item>, item: Item): Cell | bigint | null {
    const cell = of(item) ?? null;
    return cell !== null && TYPES[type].type === "INT64" ? BigInt(cell as number) : cell;
  }
  async function writeGroup(): Promise<void> {
    const columnData = fields.map((field) => ({
      name: field.name,
      data: items.map((item) => stored(field, item)),
      ...(field.type === "time" && { encoding: "DELTA_BINARY_PACKED" as const }),
    }));
    await file.write({ columnData, rowGroupSize: items.length });
    [items, payloadBytes] = [[], 0];
  }

  for await (const group of groups) {
    items.push(...group);
    if (table.bytes) for (const item of group) payloadBytes += (item as Line).bytes?.length ?? 0;
    if (items.length * fields.length < GROUP_CELLS && payloadBytes < GROUP_BYTES) continue;
    await writeGroup();
    yield writer.getBytes();
    writer.index = 0;
  }
  if (items.length) await writeGroup();
  await file.finish();
  yield writer.getBytes();
}

export const parquet = {
  rows: (table: Table, groups: Groups<Line>) => encode(table, rowFields(table), groups),
  summaries: (table: Table, groups: Groups<Summary>) => encode(table, summaryFields(table), groups),
};
