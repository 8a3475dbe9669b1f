import { distinct, labelText, zonedText } from "./cells.ts";
import { figuresOf } from "./figures.ts";
import { type Format, payloadName, payloadText, rowEncoder } from "./format.ts";

const [START, QUOTE, NULL, END, DOUBTFUL_END] = ['{"time":"', '"', "null", "}\n", ',"doubtful":true}\n'].map(
  (text) => Buffer.from(text),
);

const keyOf = (name: string): string => `,${JSON.stringify(name)}:`;

/** One flat object a line, with the keys of the CSV's header. A missing value is null. */
export const jsonl: Format = {
  rows(table) {
    const { channels } = table;
    const payload = payloadName(table);
    const form = { zone: table.style?.zone };
    const names = channels.map(({ name }) => name);
    const keys = distinct(names, ["time", "doubtful", ...payload]).map(keyOf);
    const starts = keys.map((key) => Buffer.from(key));
    return rowEncoder(table, "", (row, sheet) => {
      sheet.bytes(START);
      sheet.time(row.time, form);
      sheet.bytes(QUOTE);
      for (let i = 0; i < names.length; i++) {
        const value = row.cells[i];
        sheet.bytes(starts[i]);
        const { digits, labels } = channels[i];
        if (Number.isNaN(value)) sheet.bytes(NULL);
        else if (labels) sheet.text(JSON.stringify(labelText(value, labels)));
        else sheet.value(value, digits);
      }
      if (payload.length) sheet.text(keyOf(payload[0]) + JSON.stringify(payloadText(row, table)));
      sheet.bytes(row.doubtful ? DOUBTFUL_END : END);
    });
  },

  summaries(table) {
    const figures = figuresOf(table);
    const keys = figures.map(({ name }) => keyOf(name));
    const zone = table.style?.zone;
    return {
      header: "",
      line(summary) {
        const { from, to, rows, exact, resolution } = summary;
        const cells = figures.map(({ of, isText }, i) => {
          const text = of(summary);
          return keys[i] + (text === undefined ? null : isText ? JSON.stringify(text) : text);
        });
        const tail = `"rows":${rows},"exact":${!!exact},"resolutionMs":${resolution}`;
        return `{"from":"${zonedText(from, zone)}","to":"${zonedText(to, zone)}"${cells.join("")},${tail}}\n`;
      },
    };
  },
};
