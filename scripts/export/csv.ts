import { distinct, labelText, type TimeForm } from "./cells.ts";
import { figuresOf } from "./figures.ts";
import { type Format, payloadName, payloadText, rowEncoder, type Style, type Table } from "./format.ts";
import { Sheet } from "./sheet.ts";

const [NEWLINE] = Buffer.from("\n");
/** Without it, Excel reads UTF-8 as the computer's own code page. */
const BYTE_ORDER_MARK = "\ufeff";

export const quotedCell = (text: string): string =>
  /[",;\t\r\n]|^\s|\s$/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;

/** A spreadsheet runs a cell that starts like a formula, even in quotes. A leading apostrophe keeps it text. */
export const textCell = (text: string): string =>
  quotedCell(/^\s*[-=+@＝＋－＠]|^[\t\r\n]/.test(text) ? `'${text}` : text);

export const marksOf = (style?: Style): { separator: string; point: string } =>
  style?.decimal === "comma" ? { separator: ";", point: "," } : { separator: ",", point: "." };

const timeFormOf = ({ style = {}, fractions }: Table): TimeForm => ({
  zone: style.zone,
  plain: style.spreadsheet,
  fractions,
  comma: style.spreadsheet && style.decimal === "comma",
});

function headerOf(style: Style | undefined, titles: { name: string; unit?: string }[]): string {
  const cells = titles.map(({ name, unit }) => (unit && style?.spreadsheet ? `${name} (${unit})` : name));
  return `${style?.spreadsheet ? BYTE_ORDER_MARK : ""}${cells.map(textCell).join(marksOf(style).separator)}\n`;
}

const titled = (names: string[]): { name: string }[] => names.map((name) => ({ name }));

export const csv: Format = {
  rows(table) {
    const { channels, doubtful, style } = table;
    const { separator, point } = marksOf(style);
    const [separatorByte, pointByte] = Buffer.from(separator + point);
    const form = timeFormOf(table);
    const payload = payloadName(table);
    const extras = [...payload, ...(doubtful ? ["doubtful"] : [])];
    const names = distinct(
      channels.map(({ name }) => name),
      ["time", ...extras],
    );
    const titles = [
      { name: "time" },
      ...names.map((name, i) => ({ ...channels[i], name })),
      ...titled(extras),
    ];
    return rowEncoder(table, headerOf(style, titles), (row, sheet) => {
      sheet.time(row.time, form);
      for (let i = 0; i < channels.length; i++) {
        const value = row.cells[i];
        sheet.byte(separatorByte);
        if (Number.isNaN(value)) continue;
        const { digits, labels } = channels[i];
        if (labels) sheet.text(textCell(labelText(value, labels)));
        else sheet.value(value, digits, pointByte);
      }
      if (payload.length) sheet.text(separator + textCell(payloadText(row, table)));
      if (doubtful) sheet.text(separator + (row.doubtful ? 1 : 0));
      sheet.byte(NEWLINE);
    });
  },

  summaries(table) {
    const { style, marksExact } = table;
    const { separator, point } = marksOf(style);
    const figures = figuresOf(table);
    const form = timeFormOf(table);
    const sheet = new Sheet();
    const timeCell = (timeMs: number): string => {
      sheet.time(timeMs, form);
      return sheet.take().toString();
    };
    return {
      header: headerOf(style, [
        ...titled(["from", "to"]),
        ...figures,
        ...titled(marksExact ? ["exact"] : []),
      ]),
      line(summary) {
        const cells = figures.map(({ of, isText }) => {
          const text = of(summary) ?? "";
          return isText ? textCell(text) : text.replace(".", point);
        });
        if (marksExact) cells.push(summary.exact ? "1" : "0");
        return [timeCell(summary.from), timeCell(summary.to), ...cells].join(separator) + "\n";
      },
    };
  },
};
