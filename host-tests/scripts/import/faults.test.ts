// Files as loggers really leave them. damage.test.ts has the faults that can be done to any clean file.
import { describe, expect, test } from "vitest";
import { UsageError } from "../../../scripts/cli/errors.ts";
import type { TraceOptions } from "../../../scripts/import/options.ts";
import { Spool } from "../../../scripts/import/spool.ts";
import { linesNamed, readSaved } from "./saved.ts";

const file = (...lines: string[]): string => lines.join("\n") + "\n";
const at = (minute: number): string => `2022-08-15 10:${String(minute).padStart(2, "0")}:00`;
const utc = (minute: number): string => at(minute).replace(" ", "T") + "Z";
const rows = (count: number, row = (i: number) => `${at(i)},${20 + i}.25,${70 + i}`): string[] =>
  Array.from({ length: count }, (_, i) => row(i));
const DAY = { start: Date.UTC(2022, 7, 15) };

async function refusal(content: string, options?: TraceOptions): Promise<string> {
  const error = await readSaved(content, options).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(UsageError);
  return error.message;
}

describe("one bad line is skipped and named", () => {
  test.each<[string, string | Buffer, RegExp]>([
    ["an open quotation mark", `${at(4)},"1,2`, /never closed/],
    ["a cell too many", `${at(4)},1,5,2`, /cells too many/],
    ["an impossible date", "2022-02-31 10:04:00,1.25,70", /impossible/],
    ["a far future", "2165-08-15 10:04:00,1.25,70", /far in the future/],
    ["a clock that was reset for one row", "2000-01-01 00:00:00,1.25,70", /far from the rows/],
    ["a date without its time of day", "2022-08-15,1.25,70", /without the time of day/],
    ["a letter after the time", `${at(4)}x,1.25,70`, /cannot be read/],
    ["a row cut in a number", `${at(4)},2`, /cut short/],
    ["erased flash", Buffer.concat([Buffer.from(`${at(4)},2`), Buffer.alloc(700, 0xff)]), /padding/],
    ["an endless line", "7".repeat(200_000), /over 65536 characters/],
    ["bytes that are no text", Buffer.from([1, 2, 0x9c, 3, 0xe1, 4, 5, 0x37]), /skipped 1 row/],
  ])("%s", async (_, line, cause) => {
    const good = rows(8);
    const parts = [file("time,T °C,rh", ...good.slice(0, 4)), line, "\n" + file(...good.slice(5))];
    const trace = await readSaved(Buffer.concat(parts.map((part) => Buffer.from(part))));
    expect([trace.names, trace.times]).toEqual([["T °C", "rh"], [0, 1, 2, 3, 5, 6, 7].map(utc)]);
    expect(trace.said).toMatch(cause);
    expect([...linesNamed(trace.said)]).toEqual([6]);
    expect(trace.lines).toEqual({ total: 9, data: 7, header: 1, skipped: 1, blank: 0 });
  });

  test("without times, the rows after it keep their places", async () => {
    const trace = await readSaved(file("a,b", "1,2", "3,4", "5,6", "7,8,9,1", "2,3", "4,5"), { every: 1000 });
    expect(trace.rows[3]).toEqual(["1970-01-01T00:00:04Z", 2, 3]);
  });

  test("one stray time of day does not move the rest to the next day", async () => {
    const trace = await readSaved(file("time,v", "15:00:00,1", "00:00:00,2", "15:02:00,3"), DAY);
    expect(trace.times[2]).toBe("2022-08-15T15:02:00Z");
    expect(linesNamed(trace.said)).toContain(3);
  });
});

describe("a last line without an ending", () => {
  test.each([
    ["24.25,74", 5, undefined],
    ["24.25,7", 5, /looks cut short.*line 6/],
    ["24.25,", 5, /looks cut short.*line 6/],
    ["24.2", 4, /cut off at the end of the file \(line 6/],
  ])("%s", async (cells, count, note) => {
    const trace = await readSaved(file("time,a,b", ...rows(4)) + `${at(4)},${cells}`);
    expect(trace.rows).toHaveLength(count);
    if (note) expect(trace.said).toMatch(note);
    else expect(trace.said).not.toContain("cut");
  });
});

describe("a change of shape", () => {
  const later = (cells: string): string[] => [4, 5, 6].map((i) => `${at(i)},${cells}`);
  test.each([
    ["fewer cells", file("time,a,b", ...rows(4), ...later("9.25")), 6, [9.25, null]],
    ["more cells", file("time,a,b", ...rows(4), ...later("9.25,1,2")), 6, [9.25, 1, 2]],
    ["fewer, without a header", file(...rows(4), ...later("9.25")), 5, [9.25, null]],
    ["more, without a header", file(...rows(4), ...later("9.25,1,2")), 5, [9.25, 1, 2]],
  ])("%s stops the run, and --ragged accepts it", async (_, content, line, last) => {
    expect(await refusal(content)).toMatch(new RegExp(`from line ${line} on.*--ragged`));
    expect((await readSaved(content, { ragged: true })).rows[6]).toEqual([utc(6), ...last]);
  });

  test("a value that is written after its line's end", async () => {
    const content = file("time,snr,rssi", "10:00:00,5.5", "-80,10:01:00,6.5", "-81,10:02:00,7.5") + "-82,";
    expect(await refusal(content, DAY)).toContain("from line 3 on");
  });

  test("a battery that is read now and then is none", async () => {
    const lines = rows(16, (i) => `${at(i)},20.25${i % 6 ? "" : ",3.6"}`);
    expect((await readSaved(file("time,t,battery", ...lines))).rows).toHaveLength(16);
  });

  test("a short row may end in a whole number where others have fractions", async () => {
    const lines = rows(8, (i) => (i === 5 ? `${at(i)},21` : `${at(i)},20.${i + 1},70`));
    expect((await readSaved(file("time,a,b", ...lines))).rows[5]).toEqual([utc(5), 21, null]);
  });

  test("a new header with other units gives a new channel", async () => {
    const content = file("time,t", "utc,°C", `${at(0)},20.5`, "time,t", "utc,°F", `${at(1)},68.9`);
    const trace = await readSaved(content);
    expect(trace.channels.map(({ unit }) => unit)).toEqual(["°C", "°F"]);
    expect(trace.rows.map((row) => row.slice(1))).toEqual([
      [20.5, null],
      [null, 68.9],
    ]);
    expect(trace.lines?.header).toBe(4);
  });

  test("--channels may name a column of a later header", async () => {
    const trace = await readSaved(file("time,a,b", ...rows(2), "time,c", `${at(2)},7`), { channels: "c" });
    expect(trace.rows.map((row) => row[1])).toEqual([null, null, 7]);
  });
});

describe("names and units come from a header alone", () => {
  test.each([
    ["comments", ["#\tSensor\t1", "##\tWater\tDepth(m)"], "\t"],
    ["a comment of the table's width", ["# pond, north bank, deep end"], ","],
    ["settings", ["Site:,Pond,North", "Interval:,60,s"], ","],
    ["a setting about the time", ["#7\tDate def.:\tdd.mm.yyyy"], "\t"],
    ["a row without a time", ["NO FIX,19.25,69"], ","],
    ["a row with a garbled time", ["--:--,19.25,69"], ","],
    ["a title", ["Pond at noon"], " "],
    ["a title with a time", ["2022-08-15 09:59:00 started by hand today"], " "],
  ])("not from %s", async (_, above, separator) => {
    const trace = await readSaved(file(...above, ...rows(4).map((row) => row.replaceAll(",", separator))));
    expect(trace.channels.map(({ name, unit }) => [/^col\d$/.test(name), unit])).toEqual([
      [true, undefined],
      [true, undefined],
    ]);
    expect(trace.rows).toHaveLength(4);
  });

  test.each(["??,19.25,69", "unknown,NA,NA", "Logging started", "# in the shade, m/s"])(
    "%j is no row of units",
    async (line) => {
      const trace = await readSaved(file("time,a,b", line, ...rows(4)));
      expect(trace.channels.map(({ name, unit }) => name + (unit ?? ""))).toEqual(["a", "b"]);
    },
  );

  test.each([
    ["time;Probes", ";", ["Probes", "col3"]],
    ["time,Probes", ",", ["Probes", "col3"]],
    ["a,b", ",", ["a", "b"]],
    ["time,10,50", ",", ["col_10", "col_50"]],
    ["# time,a,b", ",", ["a", "b"]],
    ["Date Time Temp (deg C) RH (%)", " ", ["Temp (deg C)", "RH (%)"]],
  ])("the header %j", async (header, separator, names) => {
    const trace = await readSaved(file(header, ...rows(4).map((row) => row.replaceAll(",", separator))));
    expect([trace.names, trace.rows[0]]).toEqual([names, [utc(0), 20.25, 70]]);
  });

  test("a separator at the end of each row does not move the names", async () => {
    const trace = await readSaved(file("moment,a,b", ...rows(3).map((row) => row + ",")));
    expect(trace.names).toEqual(["a", "b"]);
  });

  test("a header alone has no rows", () =>
    expect(readSaved(file("Logger 12", "time,t1,t2"))).rejects.toThrow(
      "it has no rows, only a header on line 2",
    ));

  test.each([
    ["Time zone,UTC+2", "08"],
    ["# timezone: Europe/Helsinki", "07"],
    ["UTC offset (h): -5", "15"],
    ["All times are in CEST", "08"],
  ])("%j is applied", async (line, hour) => {
    expect((await readSaved(file(line, "time,a,b", ...rows(3)))).times[0]).toBe(`2022-08-15T${hour}:00:00Z`);
  });

  test.each(["Time Zone: Mitteleuropäische Zeit", "Instrument = UTC-8", "UTC offset: 120"])(
    "%j is pointed out",
    async (line) => {
      const trace = await readSaved(file(line, "time,a,b", ...rows(3)));
      expect([trace.times[0], trace.said]).toEqual([
        utc(0),
        expect.stringMatching(/line 1 speaks of a zone.*--zone/),
      ]);
    },
  );
});

describe("long format", () => {
  const both = (line: (minute: number, sensor: number) => string): string[] =>
    [0, 1, 2].flatMap((i) => [line(i, 0), line(i, 1)]);
  const name = (sensor: number): string => ["air", "soil"][sensor];

  test.each([
    ["no header", both((i, s) => `${at(i)},${name(s)},${s * 10 + i}`), ["air", "soil"]],
    [
      "numbered sensors",
      ["time,sensor_id,t", ...both((i, s) => `${at(i)},${s + 1},${s * 10 + i}`)],
      ["sensor_id 1", "sensor_id 2"],
    ],
    [
      "another language",
      ["Zeit;Messstelle;Wert", ...both((i, s) => `${at(i)};${name(s)};${s * 10 + i}`)],
      ["air", "soil"],
    ],
    [
      "a database's export",
      [
        "table,_start,_time,_value,_field",
        ...both((i, s) => `${s},${at(0)},${at(i)},${s * 10 + i},${name(s)}`),
      ],
      ["air", "soil"],
    ],
  ])("%s", async (_, lines, names) => {
    const trace = await readSaved(file(...lines));
    expect([trace.names, trace.rows]).toEqual([names, [0, 1, 2].map((i) => [utc(i), i, 10 + i])]);
  });

  test.each([
    ["in turn", both((i, s) => `${at(2 * i + s)},${name(s)},${s}`)],
    ["one after the other", [0, 1].flatMap((s) => [0, 1, 2].map((i) => `${at(2 * i + s)},${name(s)},${s}`))],
  ])("no header and no time in common, %s", async (_, lines) => {
    const trace = await readSaved(file(...lines));
    expect(trace.rows.slice(0, 3)).toEqual([
      [utc(0), 0, null],
      [utc(1), null, 1],
      [utc(2), 0, null],
    ]);
  });

  test("each sensor has its own unit, step and times, and one of words is left out", async () => {
    const content = file(
      "name,value,unit,time",
      `air,20.25,°C,${at(1)}`,
      `door,open,,${at(0)}`,
      `co2,700,ppm,${at(0)}`,
      `air,unavailable,°C,${at(2)}`,
      `air,21,°C,${at(3)}`,
    );
    const trace = await readSaved(content);
    expect(trace.channels).toEqual([
      { name: "air", unit: "°C", step: 0.01 },
      { name: "co2", unit: "ppm", step: 1 },
    ]);
    expect(trace.rows).toEqual([
      [utc(0), null, 700],
      [utc(1), 20.25, null],
      [utc(2), null, null],
      [utc(3), 21, null],
    ]);
    expect((await readSaved(content, { channels: "co2:100:total" })).channels).toEqual([
      { name: "co2", unit: "ppm", step: 100, kind: "total" },
    ]);
  });

  test("devices with several values each", async () => {
    const content = file("time,device,t,rh", ...both((i, s) => `${at(i)},${name(s)},${s},${50 + s}`));
    const trace = await readSaved(content);
    expect([trace.names, trace.rows[0]]).toEqual([
      ["air t", "air rh", "soil t", "soil rh"],
      [utc(0), 0, 50, 1, 51],
    ]);
    expect((await readSaved(content, { sensor: "none" })).rows).toHaveLength(6);
  });

  test("a second reading at one time is kept", async () => {
    const trace = await readSaved(file("time,sensor,value", `${at(0)},a,1`, `${at(0)},b,2`, `${at(0)},a,3`));
    expect(trace.rows).toEqual([
      [utc(0), 1, 2],
      [utc(0), 3, null],
    ]);
  });

  test("a column of states is not one of sensors, unless --sensor says so", async () => {
    const content = file("time,t,pump", ...rows(8, (i) => `${at(i)},${i},${i % 2 ? "on" : "off"}`));
    expect((await readSaved(content)).names).toEqual(["t"]);
    expect((await readSaved(content, { sensor: "pump" })).names).toEqual(["off", "on"]);
  });

  test.each(["Shed.", "SHED", "Sh"])("a station that is once spelt %j is still one", async (spelling) => {
    const lines = rows(6, (i) => `${at(i)},1,2,${i < 5 ? "Shed" : spelling}`);
    expect((await readSaved(file("time,a,b,station", ...lines))).names).toEqual(["a", "b"]);
  });

  test("readings are sorted across runs, and keep their order within a time", () => {
    const given = Array.from({ length: 5000 }, (_, i) => [(i * 7919) % 1009, i]);
    const spool = new Spool(1);
    for (const [time, value] of given) spool.add(time, [value]);
    expect(Array.from(spool.byTime(700), ({ time, steps }) => [time, steps[0]])).toEqual(
      given.toSorted((a, b) => a[0] - b[0]),
    );
    spool.close();
  });
});

describe("a time that cannot be right", () => {
  test("00:00 at the end of its day is 24:00, but not at its start", async () => {
    const hours = ["15,22", "15,23", "15,00", "16,01", "16,02"].map((cell) => `2022-08-${cell}:00,1`);
    const trace = await readSaved(file("date,hour,v", ...hours));
    expect(trace.times[2]).toBe("2022-08-16T00:00:00Z");
    expect(trace.said).toMatch(/taken as 24:00.*line 4/);
    const falling = ["16,02", "16,01", "16,00", "15,23"].map((cell) => `2022-08-${cell}:00,1`);
    expect((await readSaved(file("date,hour,v", ...falling))).times[2]).toBe("2022-08-16T00:00:00Z");
  });

  test.each(["2:05:00 odp.", "2:05 em", "下午2:05:00", "오후 2:05", "2:05 μ.μ."])(
    "the afternoon as %s",
    async (clock) => {
      for (const content of [`date,time,v\n2022-08-15,${clock},1\n`, `time,v\n2022-08-15 ${clock},1\n`])
        expect((await readSaved(content)).times).toEqual(["2022-08-15T14:05:00Z"]);
    },
  );

  test("a time of day that cannot be read is not left out", async () => {
    const content = file("Day,Clock,v", "2022-08-15,2:05 (early),1", "2022-08-15,2:35 (late),2");
    expect(await refusal(content)).toMatch(/"Clock".*--time 1/);
    expect((await readSaved(content, { time: "1" })).said).toContain("at midnight");
  });

  test("nor is a word that may mean the afternoon", async () => {
    const content = file("time,v", "2022-08-15 11:05:00 priekšp.,1", "2022-08-15 02:05:00 pēcp.,2");
    expect(await refusal(content, { zone: "Europe/Riga" })).toMatch(
      /line 2.*"time".*neither AM, PM nor a zone/,
    );
  });

  test("a spreadsheet leaves out 00:00", async () => {
    const trace = await readSaved(file("time,v", "2022-08-15 23:00,1", "2022-08-16,2", "2022-08-16 01:00,3"));
    expect(trace.times[1]).toBe("2022-08-16T00:00:00Z");
  });

  test("seconds since 1904 stop the run, and the flags that it names settle them", async () => {
    const content = file("t,v", ...rows(3, (i) => `${3_743_402_400 + 60 * i},1`));
    expect(await refusal(content)).toMatch(/line 2 is in 2088.*--time-unit s --start 1904-01-01.*--future/);
    expect((await readSaved(content, { timeUnit: "s", start: Date.UTC(1904, 0) })).times).toEqual(
      [0, 1, 2].map(utc),
    );
    expect((await readSaved(content, { future: true })).times[0]).toMatch(/^2088/);
  });

  test("of two rows that are out of order, both are named", async () => {
    const trace = await readSaved(file("time,v", ...[0, 2, 1, 3].map((minute) => `${at(minute)},1`)));
    expect([...linesNamed(trace.said)]).toEqual([3, 4]);
  });

  test("two columns that part", async () => {
    const content = file("rtc,gps time,v", ...rows(4, (i) => `${at(i)},${at(i < 2 ? i : i + 30)},1`));
    expect((await readSaved(content)).said).toMatch(/"rtc" and "gps time" part at line 4.*--time/);
  });

  test("an hour that the zone skips", async () => {
    const content = file(
      "time,v",
      ...["01:30", "02:00", "02:30", "03:00"].map((clock) => `2022-03-13 ${clock},1`),
    );
    const { said } = await readSaved(content, { zone: "America/Chicago" });
    expect(said).toContain("does not exist in America/Chicago");
    expect([...linesNamed(said)]).toEqual([3, 4]);
  });

  test("an hour that the file skips", async () => {
    const content = file("time,v", ...["01:00", "01:30", "03:00"].map((clock) => `2022-03-27 ${clock},1`));
    expect((await readSaved(content)).said).toMatch(/skipped hour.*--zone.*line 4/);
  });

  test("a wrong --date-order stops the run", async () => {
    const content = file("time,v", ...[11, 12, 13, 14, 15].map((day) => `${day}/08/2022,1`));
    expect(await refusal(content, { dateOrder: "mdy" })).toMatch(/line 4.*--date-order/);
  });

  test.each([
    ["[TIME] ", "time"],
    ["TIME ", "time"],
    ["CLOCK -> ", "clock"],
  ])("a terminal's stamp such as %j", async (stamp) => {
    const stamped = (i: number, text: string): string =>
      stamp.replace("TIME", at(i)).replace("CLOCK", at(i).slice(11)) + text;
    const trace = await readSaved(file(stamped(0, "a,b"), ...rows(3, (i) => stamped(i, `1.5,${i}`))), DAY);
    expect([trace.names, trace.rows[2]]).toEqual([
      ["a", "b"],
      [utc(2), 1.5, 2],
    ]);
  });
});

test.each<[string, string[], TraceOptions, boolean | undefined]>([
  ["recent dates", ["2022-08-15", "2022-08-16"], {}, undefined],
  ["dates of 1987", ["1987-05-01 06:00", "1987-05-01 06:10"], {}, true],
  ["a series that runs into 2004", ["2003-12-31", "2004-01-01"], {}, true],
  ["days from 1970 on", ["1970-01-01", "1970-01-02"], {}, true],
  ["seconds of 1999", ["928238400", "928238460"], {}, true],
  ["a count from a given start", ["5", "6"], { timeUnit: "s", start: Date.UTC(1995, 0) }, true],
  ["a count from power-on", ["5", "6"], { timeUnit: "s" }, false],
  ["a clock that starts in 2000", ["2000-01-01 00:00:07", "2000-01-01 00:01:07"], {}, false],
  [
    "a clock that is set later",
    ["2000-01-01 00:00", "2000-01-01 00:01", "2000-01-01 00:02", at(0)],
    {},
    false,
  ],
])("whether early times are real: %s", async (_, times, options, dated) => {
  expect((await readSaved(file("time,v", ...times.map((time) => `${time},1`)), options)).dated).toBe(dated);
});

test("--channels gives kinds", async () => {
  const content = file("time,a,b", ...rows(2));
  const { channels } = await readSaved(content, { channels: "a:0.5:total,b::angle" });
  expect(channels).toEqual([
    { name: "a", step: 0.5, kind: "total" },
    { name: "b", step: 1, kind: "angle" },
  ]);
  expect(await refusal(content, { channels: "a:1:sum" })).toMatch(/"sum". Give total or angle/);
});
