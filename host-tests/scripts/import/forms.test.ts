import iconv from "iconv-lite";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { Failure, UsageError } from "../../../scripts/cli/errors.ts";
import { toSteps } from "../../../scripts/import/numbers.ts";
import { readPath, readSaved } from "./saved.ts";

const HEADER = ["time", "Temp°C", "hPa"];
const CELLS = [
  ["2024-03-13T22:00:00", "21.5", "1013.25"],
  ["2024-03-13T23:00:00", "-3.25", "998"],
  ["2024-03-14T00:00:00", "0.5", "1001.5"],
];
const ROWS = CELLS.map(([time, ...values]) => [time + "Z", ...values.map(Number)]);
const table = (separator: string, cell = (text: string) => text) =>
  [HEADER, ...CELLS].map((cells) => cells.map(cell).join(separator) + "\n").join("");
const PLAIN = table(",");
const commas = (text: string) => text.replace(".", ",");

describe("one table, however it was saved", () => {
  test.each<[string, string | Uint8Array]>([
    ["commas", PLAIN],
    ["tabs", table("\t")],
    ["bars", table("|")],
    ["aligned with spaces", table(" ", (text) => text.padStart(22))],
    ["padded cells", table(" , ")],
    ["quoted cells", table(",", (text) => `"${text}"`)],
    ["semicolons and decimal commas", table(";", commas)],
    ["quoted decimal commas", table(",", (text) => `"${commas(text)}"`)],
    ["Excel's sep= line", "sep=;\n" + table(";")],
    ["CRLF", PLAIN.replaceAll("\n", "\r\n")],
    ["CR", PLAIN.replaceAll("\n", "\r")],
    ["no last line end", PLAIN.trimEnd()],
    ["trailing separators", PLAIN.replaceAll("\n", ",,\n")],
    ["empty rows", "\n" + PLAIN.replaceAll("\n", "\n\n,,\n")],
    ["titles", "Greenhouse 4\nSerial,20931\nExported 2024-04-01\n\n" + PLAIN],
    ["a line break in a remark", PLAIN.replace("1013.25", '1013.25,"door\nopen"').replace("hPa", "hPa,note")],
    ["a unit row", PLAIN.replace("\n", "\n,°C,hPa\n")],
    ["comments", "# logger 7\n" + PLAIN.replace("998\n", "998\n# battery changed\n")],
    ["a repeated header", PLAIN.replace("998\n", `998\n${HEADER}\n`)],
    ["a row of totals", PLAIN + "Average,6.25,1004.25\n"],
    ["zeros after a power cut", PLAIN + "\0".repeat(900)],
    ["UTF-8 with a mark", "\ufeff" + PLAIN],
    ["UTF-16LE with a mark", iconv.encode("\ufeff" + table("\t"), "utf16le")],
    ["UTF-16BE with a mark", iconv.encode("\ufeff" + PLAIN, "utf16be")],
    ["UTF-16LE without one", iconv.encode(PLAIN, "utf16le")],
    ["Windows-1252", iconv.encode(PLAIN, "windows-1252")],
    ["GBK", iconv.encode(PLAIN, "gbk")],
    ["Shift JIS", iconv.encode(PLAIN, "shift_jis")],
    ["EUC-KR", iconv.encode(PLAIN, "euc-kr")],
    ["a terminal's colours", PLAIN.replace("998", "\x1b[31m998\x1b[0m")],
    ["gzip", gzipSync(PLAIN)],
  ])("%s", async (_, content) => {
    const trace = await readSaved(content);
    expect(trace.names).toEqual(["Temp°C", "hPa"]);
    expect(trace.rows).toEqual(ROWS);
  });

  test("no header", async () => {
    const trace = await readSaved(CELLS.join("\n"));
    expect([trace.names, trace.rows]).toEqual([["col2", "col3"], ROWS]);
    expect(trace.said).toContain("no header");
  });

  test.each([
    ["windows-1251", "температура воздуха"],
    ["shift_jis", "温度センサーの値"],
  ])("names in %s", async (encoding, name) => {
    const bytes = iconv.encode(PLAIN.replace("Temp°C", name), encoding as iconv.Encoding);
    const guessed = await readSaved(bytes);
    expect(guessed.rows).toEqual(ROWS);
    expect(guessed.said).toContain("--encoding");
    expect((await readSaved(bytes, { encoding })).names[0]).toBe(name);
  });
});

describe("values", () => {
  test.each(["", "NA", "N/A", "NaN", "nan", "NAN", "null", "None", "-", "#N/A", "#DIV/0!", "Inf"])(
    "%j is missing",
    async (cell) => {
      const trace = await readSaved(PLAIN.replace("-3.25", cell));
      expect(trace.rows[1]).toEqual([ROWS[1][0], null, 998]);
    },
  );

  test("a word among numbers is missing, and is pointed out", async () => {
    const trace = await readSaved(PLAIN.replace("-3.25", "ERR7"));
    expect(trace.rows[1][1]).toBeNull();
    expect(trace.said).toMatch(/taken as missing.*"ERR7" on line 3/);
  });

  test("-9999 is a value until the user says otherwise", async () => {
    const content = PLAIN.replace("-3.25", "-9999");
    const trace = await readSaved(content);
    expect(trace.rows[1][1]).toBe(-9999);
    expect(trace.said).toContain("--missing=-9999");
    expect((await readSaved(content, { missing: ["-9999"] })).rows[1][1]).toBeNull();
  });

  test("digits are kept as far as they fit, and rounding is said", async () => {
    const trace = await readSaved(PLAIN.replace("21.5", "21.3333333333333"));
    expect(trace.channels.map(({ step }) => step)).toEqual([1e-8, 0.01]);
    expect(trace.said).toMatch(/1 cell of "Temp°C" rounded to 1e-8/);
  });

  test("--channels picks, orders and rounds", async () => {
    const trace = await readSaved(PLAIN, { channels: "hPa:0.5,2:1" });
    expect(trace.rows.map((row) => row.slice(1))).toEqual([
      [1013.5, 22],
      [998, -3],
      [1001.5, 1],
    ]);
  });

  test("beside dates such as 13.03.2024, 7,870 has decimals", async () => {
    const trace = await readSaved("time\tv\n13.03.2024\t7,870\n14.03.2024\t16,820\n");
    expect(trace.rows[0][1]).toBe(7.87);
    expect(trace.said).toContain("decimal commas");
  });

  test("between semicolons, 5.915 has decimals, and it says so", async () => {
    const trace = await readSaved("time;v\n2024-03-13;5.915\n2024-03-14;5.867\n");
    expect(trace.rows[0][1]).toBe(5.915);
    expect(trace.said).toMatch(/"5.915" on line 2 .*--decimal/);
  });

  test("rounding is exact in decimal", () => {
    expect([toSteps("1.005", 0.01), toSteps("1.00499", 0.01), toSteps("0.35", 0.1)]).toEqual([101, 100, 4]);
  });
});

describe("look-alikes of loggers' exports", () => {
  test("a title, a zone in the header, a 12-hour clock and rows of events", async () => {
    const trace = await readSaved(
      [
        '\ufeff"Plot Title: shed"',
        '"#","Date Time, GMT-05:00","Temp, °F (S/N: 12)","Stopped (S/N: 12)"',
        "1,01/30/20 11:15:00 AM,40.125,",
        "2,01/30/20 11:17:41 AM,,Logged",
        "3,01/30/20 12:15:00 PM,41.5,",
        "4,01/31/20 12:15:00 AM,38,Logged",
      ].join("\r\n"),
    );
    expect(trace.rows).toEqual([
      ["2020-01-30T16:15:00Z", 1, 40.125],
      ["2020-01-30T17:15:00Z", 3, 41.5],
      ["2020-01-31T05:15:00Z", 4, 38],
    ]);
    expect(trace.skipped).toBe(1);
  });

  test.each([
    [
      "a buoy's names above its units",
      "#YY MM DD hh mm WDIR\n#yr mo dy hr mn degT\n2024 03 13 14 50 120.5\n",
      "WDIR",
    ],
    [
      "a database's annotations",
      "#datatype,dateTime:RFC3339,double\n,_time,_value\n,2024-03-13T14:50:00Z,120.5\n",
      "_value",
    ],
    ["a unit in each cell", "time,temp\n2024-03-13 14:50,120.5F\n", "temp"],
  ])("%s", async (_, content, name) => {
    const trace = await readSaved(content);
    expect([trace.names, trace.rows]).toEqual([[name], [["2024-03-13T14:50:00Z", 120.5]]]);
  });

  test("four header lines, with units", async () => {
    const trace = await readSaved(
      [
        '"TOA5","mast","CR300","77","Std.10","CPU:mast.CR300","5","Wind"',
        '"TIMESTAMP","RECORD","WS","Dir"',
        '"TS","RN","m/s","deg"',
        '"","","Avg","Smp"',
        '"2021-05-02 00:00:00",8,3.25,270',
        '"2021-05-02 00:00:30",9,"NAN",265',
      ].join("\r\n"),
    );
    expect(trace.channels[1]).toEqual({ name: "WS", unit: "m/s", step: 0.01 });
    expect(trace.rows[1]).toEqual(["2021-05-02T00:00:30Z", 9, null, 265]);
  });
});

describe("what cannot be read is refused, with the cause", () => {
  test.each<[string, string | Uint8Array, RegExp]>([
    ["nothing", "", /empty/],
    ["a header alone", "time,a\n", /no rows/],
    ["JSON", '[{"time": 1}]', /JSON/],
    ["a workbook", Buffer.from("504b030414000600", "hex"), /Save the sheet as CSV/],
    ["noise", Uint8Array.from({ length: 4000 }, (_, i) => i * 37), /not a text file/],
    ["an endless line", "1,".repeat(100_000), /over 65536 characters/],
    ["too many columns", ("1,".repeat(1100) + "\n").repeat(3), /line 1 is over 1024 columns/],
    ["numbers with commas between commas", table(",", commas).replace("998", "998,0"), /more cells/],
  ])("%s", async (_, content, message) => {
    const error = await readSaved(content).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(Failure);
    expect(error.message).toMatch(message);
  });

  test.each([
    [{ channels: "wind" }, /"wind", which is not a column.*"hPa"/],
    [{ channels: "hPa:0" }, /above 0/],
    [{ channels: "hPa:1e-9" }, /line 2.*larger step/],
    [{ time: "when" }, /--time names "when"/],
  ])("%j", async (options, message) => {
    const error = await readSaved(PLAIN, options).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(UsageError);
    expect(error.message).toMatch(message);
  });

  test("1,200 may be decimals or thousands", async () => {
    const content = 'time,n\n2024-03-13,"1,200"\n2024-03-14,"15,000"\n';
    await expect(readSaved(content)).rejects.toThrow("--decimal");
    expect((await readSaved(content, { decimal: "." })).rows[0][1]).toBe(1200);
    expect((await readSaved(content, { decimal: "," })).rows[0][1]).toBe(1.2);
  });

  test("a file that is not there", () => expect(readPath("no-such.csv")).rejects.toThrow("no such file"));
});
