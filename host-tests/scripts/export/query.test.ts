import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { beforeAll, describe, expect, test } from "vitest";
import { open as openRecords } from "../../../firmware/records/records.ts";
import { seededRandom } from "../../../hal/fake/random.ts";
import { withImage } from "../../../scripts/image/store-reader.ts";
import { blocksOf } from "../../../scripts/image/blocks.ts";
import { boot, csvOf, HOUR_MS, iso, spoil, START_MS, table } from "../cli/samples.ts";
import { cells, json, output, scratch, varve } from "../cli/varve.ts";

const file = scratch();
const ROWS = table(12_000);
const TRACE = file("trace.csv", csvOf(ROWS));
/** With values that no coding can shrink, so that they fill pages and chips. */
const random = seededRandom(1);
const NOISY_ROWS = ROWS.map((row) => row.with(1, String(Math.floor(random() * 1e8))));
const NOISY_TRACE = file("noisy.csv", csvOf(NOISY_ROWS));
const IMAGE = file("rows.img");
const hot = ROWS.filter(([, temp]) => temp && +temp >= 30);
const mean = (numbers: number[]) => numbers.reduce((sum, number) => sum + number) / numbers.length;

const firstPageOf = (image: string, use: string) =>
  withImage(image, async (reader) => 64 * blocksOf(reader).findIndex((block) => block.use === use));

beforeAll(() => output("sim", "--trace", TRACE, "--image", IMAGE));

test.each<[string[], string[][]]>([
  [[], ROWS],
  [["--from", ROWS[100][0], "--to", ROWS[130][0]], ROWS.slice(100, 130)],
  [["--from", "2024-01-02", "--to", "2024-01-02T05:00+02:00"], ROWS.slice(24, 27)],
  [["--where", "temp>=30"], hot],
  [["--where", "temp >= 30", "--where", "n<500"], hot.filter(([, , n]) => +n < 500)],
  [["--where", "temp=12.3"], ROWS.filter(([, temp]) => temp === "12.3")],
  [["--where", "temp>=30", "--last", "4"], hot.slice(-4)],
  [["--where", "temp>99"], []],
])("query %j", async (flags, expected) => {
  expect(await varve("query", IMAGE, ...flags)).toEqual({ status: 0, out: csvOf(expected), err: "" });
});

test("the command reads times as UTC in any zone, and ends quietly when its reader does", () => {
  const command = `"${process.execPath}" scripts/varve.js query "${IMAGE}" --from 2024-01-01T02:00 | head -2`;
  const { stdout, stderr } = spawnSync(command, { shell: true, env: { ...process.env, TZ: "Asia/Tokyo" } });
  expect([`${stdout}`, `${stderr}`]).toEqual([csvOf([ROWS[2]]), ""]);
});

test("--summary --every gives each interval's totals", async () => {
  const [header, ...lines] = cells(await output("query", IMAGE, "--summary", "--every", "1d"));
  expect(header.slice(0, 7).join()).toBe("from,to,temp_count,temp_min,temp_max,temp_mean,n_count");
  expect(lines).toHaveLength(500);
  lines.forEach(([from, to, ...totals], day) => {
    const temps = ROWS.slice(24 * day, 24 * day + 24).flatMap(([, temp]) => (temp ? [+temp] : []));
    expect([from, to]).toEqual([day, day + 1].map((days) => iso(START_MS + days * 24 * HOUR_MS)));
    expect(totals.slice(0, 4).map(Number)).toEqual([
      temps.length,
      Math.min(...temps),
      Math.max(...temps),
      expect.closeTo(mean(temps), 4),
    ]);
  });
});

test("the other formats, and --out", async () => {
  const flags = ["query", IMAGE, "--from", ROWS[7][0], "--to", ROWS[9][0]];
  const objects = ROWS.slice(7, 9).map(([time, temp, n]) => ({ time, temp: temp ? +temp : null, n: +n }));
  const lines = (await output(...flags, "--format", "jsonl")).trimEnd().split("\n");
  expect(lines.map((line) => JSON.parse(line))).toEqual(objects);
  expect(await json(...flags)).toEqual(objects);
  const out = file("out.txt");
  expect(await output(...flags, "--format", "influx", "--out", out)).toBe("");
  expect(readFileSync(out, "utf8")).toBe(
    `trace n=7 1704092400000000000\ntrace temp=${ROWS[8][1]},n=8 1704096000000000000\n`,
  );
});

test("--stats shows that a narrow query reads little", async () => {
  const stats = async (...flags: string[]) =>
    JSON.parse((await varve("query", IMAGE, "--stats", ...flags)).err);
  const [all, narrow] = [await stats(), await stats("--where", "n=6000")];
  expect(narrow.mount).toEqual({ reads: all.mount.reads, bytes: all.mount.reads * 2048 });
  expect(narrow.query.reads).toBeGreaterThan(0);
  expect(narrow.query.reads).toBeLessThan(all.query.reads);
});

test.each<[string[], number, RegExp]>([
  [[], 2, /image or --port/],
  [["absent.img"], 1, /absent.img.*no such file/],
  [[TRACE], 1, /not a Varve image/],
  [[IMAGE, "--stream", "shed"], 2, /"shed".*"trace"/],
  [[IMAGE, "--where", "wind>1"], 2, /"wind".*"temp"/],
  [[IMAGE, "--where", "temp!=1"], 2, /< <= = >= >/],
  [[IMAGE, "--from", "yesterday"], 2, /2024-03-01/],
  [[IMAGE, "--from", "2025-01-01", "--to", "2024-01-01"], 2, /Swap/],
  [[IMAGE, "--every", "1d"], 2, /--summary/],
  [[IMAGE, "--format", "raw"], 2, /bytes/],
  [[IMAGE, "--out", IMAGE], 2, /image itself/],
  [[IMAGE, "--records", "--last", "1"], 2, /--last/],
])("a wrong call is refused (%#)", async (args, status, message) => {
  expect(await varve("query", ...args)).toEqual({ status, out: "", err: expect.stringMatching(message) });
});

describe("query, check and report say what is missing or in doubt", () => {
  test("nothing, in a sound image", async () => {
    expect(await json("check", IMAGE)).toMatchObject({
      ok: true,
      badBlocks: [],
      damage: [],
      streams: [
        { name: "trace", rows: 12_000, rolledUp: 0, doubtful: 0, from: ROWS[0][0], to: ROWS[11_999][0] },
      ],
    });
  });

  test("a damaged page costs its own rows", async () => {
    const image = file("damaged.img");
    await output("sim", "--trace", NOISY_TRACE, "--image", image);
    const page = (await firstPageOf(image, "rows")) + 3;
    spoil(image, [page]);
    const checked = await varve("check", image, "--json");
    const { damage, streams } = JSON.parse(checked.out);
    const { status, out, err } = await varve("query", image);
    const printed = cells(out).slice(1);
    const gap = printed.findIndex((row, i) => row[0] !== ROWS[i][0]);
    const lost = ROWS.length - printed.length;
    expect([checked.status, status, err]).toEqual([1, 1, expect.stringMatching(/1 damaged page.*missing/)]);
    expect(printed).toEqual(NOISY_ROWS.toSpliced(gap, lost));
    expect([lost > 0, lost < 1100, streams[0].rows]).toEqual([true, true, printed.length]);
    expect(damage).toMatchObject([{ page, stream: "trace" }]);
    expect((await varve("check", image)).out).toContain(`page ${page}, among the rows of trace`);
    const html = file("report.html");
    expect((await varve("report", image, "--out", html)).status).toBe(1);
    expect(readFileSync(html, "utf8")).toContain("1 damaged page");
  });

  test("a file that was cut short", async () => {
    const image = file(
      "short.img",
      readFileSync(IMAGE).subarray(0, 2112 * ((await firstPageOf(IMAGE, "rows")) + 5)),
    );
    expect(await varve("check", image)).toMatchObject({
      status: 1,
      err: expect.stringMatching(/truncated|cut off/),
    });
    expect((await varve("query", image)).status).toBe(1);
  });

  test("where raw rows begin", async () => {
    const image = file("full.img");
    await output(
      "sim",
      "--trace",
      NOISY_TRACE,
      "--image",
      image,
      "--chip",
      "w25q80",
      "--blocks",
      16,
      "--repeat",
      5,
    );
    const { status, out, err } = await varve("query", image);
    const printed = cells(out).slice(1);
    const rolledUp = 60_000 - printed.length;
    expect([status, rolledUp > 0, printed[0][0]]).toEqual([0, true, iso(START_MS + rolledUp * HOUR_MS)]);
    expect(err).toContain(`raw rows begin in full after ${iso(START_MS + (rolledUp - 1) * HOUR_MS)}`);
    expect(await json("query", image, "--summary")).toMatchObject([{ n_count: 60_000, n_mean: 5999.5 }]);
    expect((await json("check", image)).streams).toMatchObject([{ rows: printed.length, rolledUp }]);
  });

  test("drops and misses", async () => {
    const image = file("overload.img");
    let refused = 0;
    boot(image, { s: { channels: { v: {} } } }, (store, clock) => {
      const stream = store.stream("s");
      clock.wait((done) => stream.append([1], undefined, done, 0.001));
      for (let i = 0; i < 3000; i++) refused += stream.append([(i * 7919 ** 2) % 1e9]) ? 0 : 1;
    });
    const { status, err } = await varve("query", image);
    expect([status, refused > 0]).toEqual([0, true]);
    expect(err).toContain(`dropped ${refused.toLocaleString("en-US")} rows`);
    expect(err).toContain("1 row of this stream missed the deadline");
    expect(await output("check", image)).toContain(`${refused} dropped, 1 late`);
  });

  test("times from a clock that was never set", async () => {
    const image = file("clock.img");
    const streams = { s: { channels: { v: {} } } };
    boot(image, streams, (store) => store.stream("s").append([1], START_MS));
    boot(image, streams, (store) => store.stream("s").append([2], 5000), 0);
    expect(await varve("query", image)).toEqual({
      status: 0,
      out: "time,v,doubtful\n2024-01-01T00:00:00Z,1,0\n1970-01-01T00:00:05Z,2,1\n",
      err: expect.stringContaining("doubtful"),
    });
    expect((await json("query", image)).map(({ doubtful }) => doubtful)).toEqual([undefined, true]);
    expect(await output("check", image)).toMatch(/Doubtful +1 row /);
  });

  test("channels that changed show as their union", async () => {
    const image = file("changed.img");
    const log = (channels: object, values: number[]) =>
      boot(image, { s: { channels: { ...channels } } }, (store) =>
        store.stream("s").append(values, START_MS),
      );
    log({ t: { step: 0.5, unit: "F" }, rh: {} }, [70.5, 40]);
    log({ lux: { step: 10 }, t: { step: 0.01, unit: "C" } }, [1230, 21.37]);
    const time = iso(START_MS);
    expect(await varve("query", image)).toEqual({
      status: 0,
      out: `time,t,rh,lux\n${time},70.50,40,\n${time},21.37,,1230\n`,
      err: expect.stringMatching(/"t" is now in "C". Older rows are in "F"/),
    });
    expect(await output("check", image)).toContain("t (0.01 C; earlier F), rh (1), lux (10)");
  });
});

test("a stream of raw bytes goes to a file whole", async () => {
  const [image, out] = [file("bytes.img"), file("sound.raw")];
  const clips = [3, 3000, 700].map((length) =>
    Buffer.from(Array.from({ length }, (_, i) => (i * i + length) % 256)),
  );
  boot(image, { sound: { bytes: true }, other: { bytes: true } }, (store, clock) => {
    for (const clip of clips) clock.wait((done) => store.stream("sound").append(clip, START_MS, done, 0));
    store.stream("other").append(Buffer.of(1, 255), START_MS);
  });
  await output("query", image, "--stream", "sound", "--format", "raw", "--out", out);
  expect(readFileSync(out)).toEqual(Buffer.concat(clips));
  expect(await output("query", image, "--stream", "other")).toBe(`time,bytes\n${iso(START_MS)},01ff\n`);
  expect((await json("check", image)).streams[0]).toMatchObject({ name: "sound", rows: 3, bytes: 3703 });
  expect(await varve("query", image)).toMatchObject({
    status: 2,
    err: expect.stringMatching(/"sound", "other"/),
  });
});

describe("records", () => {
  function withRecords() {
    const image = file("records.img");
    boot(image, {}, (store, clock) => {
      const records = openRecords(store);
      records.create("=gain", Float32Array.of(0.1, NaN));
      records.create("gone", Uint8Array.of(1));
      records.create("", Int16Array.of(-7));
      clock.wait((done) => records.delete("gone", done));
    });
    return image;
  }

  test("are listed and counted", async () => {
    const image = withRecords();
    expect(await output("query", image, "--records")).toBe(
      "id,name,type,index,value\n1,'=gain,Float32Array,0,0.1\n1,'=gain,Float32Array,1,NaN\n3,,Int16Array,0,-7\n",
    );
    expect(await json("query", image, "--records")).toEqual([
      { id: 1, name: "=gain", type: "Float32Array", values: [0.1, "NaN"] },
      { id: 3, name: "", type: "Int16Array", values: [-7] },
    ]);
    expect(await output("check", image)).toMatch(/Records +2, in /);
    expect(await json("query", IMAGE, "--records")).toEqual([]);
  });

  test("that are damaged fail both", async () => {
    const image = withRecords();
    const first = await firstPageOf(image, "records");
    spoil(
      image,
      Array.from({ length: 64 }, (_, page) => first + page),
    );
    for (const call of [["check"], ["query", "--records"]]) {
      expect(await varve(...call, image)).toMatchObject({
        status: 1,
        err: expect.stringContaining("damaged"),
      });
    }
  });
});

test("names and units stay text, from a trace to every format", async () => {
  const names = ["=cmd|' /C calc'!A0", 'a,"b"', "</script><b>", "température", "constructor", "\x1b[2J"];
  const header = ["time", ...names].map((name) => `"${name.replaceAll('"', '""')}"`);
  const [image, html] = [file("names.img"), file("names.html")];
  const trace = file("names.csv", `${header}\n2024-01-01,1,2,3,4,5,6\n`);
  const { err } = await varve("sim", "--trace", trace, "--image", image, "--stream", "my logger,x=1");
  const stored = names.with(5, " [2J");
  expect(cells(await output("query", image, "--where", "température=4"))).toEqual([
    ["time", ...stored.with(0, "'" + names[0])],
    [iso(START_MS), ..."123456"],
  ]);
  expect(Object.keys((await json("query", image))[0])).toEqual(["time", ...stored]);
  expect((await json("query", image, "--summary"))[0]).toMatchObject({
    température_max: 4,
    constructor_max: 5,
  });
  expect(await output("query", image, "--format", "influx")).toBe(
    String.raw`my\ logger\,x=1 \=cmd|'\ /C\ calc'!A0=1,a\,_b_=2,</script><b>=3,température=4,constructor=5,\ [2J=6 1704067200000000000` +
      "\n",
  );
  expect(err + (await output("check", image))).not.toContain("\x1b");
  await output("report", image, "--out", html);
  expect(readFileSync(html, "utf8")).not.toContain("</script><b>");
});
