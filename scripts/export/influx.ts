// InfluxDB's line protocol, with times in nanoseconds, which is every server's default.
import { distinct, labelText } from "./cells.ts";
import { figuresOf } from "./figures.ts";
import { type Format, payloadName, payloadText, rowEncoder, type Table } from "./format.ts";

/**
 * The protocol cannot carry a line break, and servers disagree on backslashes and quotation marks in names.
 * Those become "_".
 */
const carried = (name: string): string => name.replace(/[\p{Cc}\\"]/gu, "_") || "_";
const escaped = (name: string): string => name.replace(/[,= ]/g, "\\$&");
/** Servers disagree on line breaks in a text too, so those become spaces. */
const quoted = (text: string): string => `"${text.replace(/\p{Cc}/gu, " ").replace(/["\\]/g, "\\$&")}"`;
const nanoseconds = (timeMs: number): string => (timeMs ? ` ${timeMs}000000\n` : " 0\n");

function seriesKey(measurement: string, tags: Table["tags"] = {}): string {
  // A line that starts with "#" is a comment, and names that start with "_" are the server's own.
  const name = carried(measurement).replace(/^[#_]/, "stream$&").replace(/[, ]/g, "\\$&");
  const pairs = Object.keys(tags)
    .sort()
    .filter((key) => tags[key]);
  return name + pairs.map((key) => `,${escaped(carried(key))}=${escaped(carried(tags[key]))}`).join("");
}

const fieldNames = (names: string[], reserved: string[]): string[] =>
  distinct(names.map(carried), reserved).map(escaped);

export const influx: Format = {
  rows(table) {
    const { channels } = table;
    const [payload = "bytes"] = payloadName(table);
    const names = channels.map(({ name }) => name);
    const codeNames = names.map((name) => `${name}_code`);
    const fields = fieldNames([...names, ...codeNames], ["time", "_field", "_measurement"]);
    const codes = fields.splice(names.length);
    const keys = [table.tags, { ...table.tags, doubtful: "true" }].map((tags) =>
      seriesKey(table.stream, tags),
    );
    const firsts = keys.map((key) => fields.map((field) => Buffer.from(`${key} ${field}=`)));
    const laters = fields.map((field) => Buffer.from(`,${field}=`));
    return rowEncoder(table, "", (row, sheet) => {
      const [start, series] = [sheet.length, row.doubtful ? 1 : 0];
      if (row.bytes) sheet.text(`${keys[series]} ${payload}=${quoted(payloadText(row, table))}`);
      for (let i = 0; i < fields.length; i++) {
        const value = row.cells[i];
        if (Number.isNaN(value)) continue;
        const { digits, labels } = channels[i];
        sheet.bytes(sheet.length > start ? laters[i] : firsts[series][i]);
        if (!labels) sheet.value(value, digits);
        else sheet.text(quoted(labelText(value, labels)) + (table.codes ? `,${codes[i]}=${value}` : ""));
      }
      // A point needs a field, so a row whose values are all missing has no line.
      if (sheet.length > start) sheet.text(nanoseconds(row.time));
    });
  },

  summaries(table) {
    const figures = figuresOf(table);
    const fields = fieldNames(
      table.channels.map(({ name }) => name),
      [],
    );
    const keys = figures.map(({ channel, part }) => `${fields[table.channels.indexOf(channel)]}_${part}`);
    const key = seriesKey(`${table.stream}_summary`, table.tags);
    return {
      header: "",
      line(summary) {
        const cells = figures.map(({ of, part, isText }, i) => {
          const text = of(summary);
          if (text === undefined || (part === "count" && text === "0")) return "";
          return `${keys[i]}=${isText ? quoted(text) : text}${part === "count" ? "i" : ""},`;
        });
        return `${key} ${cells.join("")}rows=${summary.rows}i,exact=${!!summary.exact}${nanoseconds(summary.from)}`;
      },
    };
  },
};
