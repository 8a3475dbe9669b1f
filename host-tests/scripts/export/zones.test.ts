import fc from "fast-check";
import { beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { seededRandom } from "../../../hal/fake/random.ts";
import { intervalAt, parseEvery } from "../../../scripts/export/intervals.ts";
import { parseZone } from "../../../scripts/export/zone.ts";
import { iso } from "../cli/samples.ts";
import { cells, json, output, scratch, varve } from "../cli/varve.ts";
import { plainly } from "./calendar.ts";

const file = scratch();

async function logged(count: number, startMs: number, stepMs: number) {
  const random = seededRandom(count);
  const rows = Array.from({ length: count }, (_, i) => ({
    time: startMs + i * stepMs,
    v: Math.floor(random() * 90_000) / 10,
  }));
  const image = file("zone.img");
  const trace = file("zone.csv", "time,v\n" + rows.map(({ time, v }) => `${iso(time)},${v}\n`).join(""));
  await output("sim", "--trace", trace, "--image", image, "--channels", "v:0.1");
  return { image, rows };
}
type Log = Awaited<ReturnType<typeof logged>>;

const summaries = ({ image }: Log, zone: string, every: string, ...flags: (string | number)[]) =>
  json("query", image, "--summary", "--sum", "--zone", zone, "--every", every, ...flags);

describe("over 14 months of rows", () => {
  let log: Log;
  beforeAll(async () => void (log = await logged(4000, Date.UTC(2024, 1, 20), 150 * 60_000)));

  // Santiago skips a midnight, Havana has one twice, and Lord Howe moves by half an hour.
  test.each([
    "Europe/Berlin",
    "Asia/Kolkata",
    "America/Santiago",
    "America/Havana",
    "Australia/Lord_Howe",
    "-07:00",
  ])("days, weeks, months and years in %s equal a plain calculation", async (zone) => {
    for (const every of ["1d", "1w", "1mo", "1y"] as const)
      expect(await summaries(log, zone, every)).toMatchObject(plainly(log.rows, zone, every));
  });

  test("--from, --to, --where and --last narrow them", async () => {
    const zone = "Europe/Berlin";
    const within = log.rows.filter(
      ({ time, v }) => time >= Date.UTC(2024, 2, 29, 11) && time < Date.UTC(2024, 3, 2, 22) && v > 2000,
    );
    const flags = ["--from", "2024-03-29 12:00", "--to", "2024-04-03", "--where", "v>2000"];
    expect(await summaries(log, zone, "1d", ...flags)).toMatchObject(plainly(within, zone, "1d"));
    expect(await summaries(log, zone, "1w", "--last", 100)).toMatchObject(
      plainly(log.rows.slice(-100), zone, "1w"),
    );
  });

  test("times go back from now, and from today's midnight", async () => {
    vi.useFakeTimers({ now: Date.UTC(2024, 3, 1, 10), toFake: ["Date"] });
    onTestFinished(() => void vi.useRealTimers());
    const times = async (...flags: string[]) =>
      (await json("query", log.image, ...flags)).map(({ time }) => Date.parse(time));
    const between = (from: number, to: number) =>
      log.rows.map(({ time }) => time).filter((time) => time >= from && time < to);
    expect(await times("--from", "-7d", "--to", "-12h")).toEqual(
      between(Date.UTC(2024, 2, 25, 10), Date.UTC(2024, 2, 31, 22)),
    );
    // That day had 23 hours.
    expect(await times("--from", "today-1d", "--to", "today", "--zone", "Europe/Berlin")).toEqual(
      between(Date.UTC(2024, 2, 30, 23), Date.UTC(2024, 2, 31, 22)),
    );
  });
});

test("many rows to the day are summed from the index, across the end of summer time", async () => {
  const log = await logged(12_000, Date.UTC(2024, 9, 24), 45_000);
  const zone = "Europe/Berlin";
  expect(await summaries(log, zone, "1d")).toMatchObject(plainly(log.rows, zone, "1d"));
  const hours = await summaries(log, zone, "1h", "--from", "2024-10-27T01:00", "--to", "2024-10-27T04:00");
  expect(hours.map(({ from, rows }) => `${from.slice(11)} ${rows}`)).toEqual([
    "01:00:00+02:00 80",
    "02:00:00+02:00 80",
    "02:00:00+01:00 80",
    "03:00:00+01:00 80",
  ]);
  const rows = await output(
    "query",
    log.image,
    "--zone",
    zone,
    "--from",
    "2024-10-27T00:59Z",
    "--to",
    "2024-10-27T01:01Z",
  );
  expect(cells(rows).map(([time]) => time.slice(11))).toEqual([
    "",
    "02:59:15+02:00",
    "02:00:00+01:00",
    "02:00:45+01:00",
  ]);
});

test("intervals neither overlap nor leave gaps where a clock jumps", () => {
  // Each is a zone and an instant at which its offset changes. Apia skips a whole day, and St John's goes back over midnight.
  const jumps = [
    ["Europe/Berlin", "2025-03-30T01:00Z"],
    ["Europe/Berlin", "2025-10-26T01:00Z"],
    ["Australia/Lord_Howe", "2025-04-05T15:00Z"],
    ["Australia/Lord_Howe", "2025-10-04T15:30Z"],
    ["Pacific/Apia", "2011-12-30T10:00Z"],
    ["America/St_Johns", "2010-11-07T02:31Z"],
  ];
  const everies = fc.constantFrom("7m", "45m", "1h", "90m", "2h", "6h", "1d", "2d", "1w", "1mo");
  fc.assert(
    fc.property(
      fc.constantFrom(...jumps),
      everies,
      fc.integer({ min: -150, max: 150 }),
      ([name, jump], text, minutes) => {
        const at = (timeMs: number) => intervalAt(timeMs, parseEvery(text)!, parseZone(name)!);
        const timeMs = Date.parse(jump) + minutes * 60_000;
        const [from, to] = at(timeMs);
        expect([from <= timeMs, timeMs < to]).toEqual([true, true]);
        expect([at(from), at(to - 1), at(from - 1)[1], at(to)[0]]).toEqual([
          [from, to],
          [from, to],
          from,
          to,
        ]);
      },
    ),
    { seed: 1, numRuns: 150 },
  );
});

test.each([
  [["--zone", "Mars/Olympus"], /Europe\/Berlin/],
  [["--zone", "+25:00"], /\+01:00/],
  [["--summary", "--every", "0w"], /1w, 1mo or 1y/],
  [["--summary", "--every", "1.5mo"], /1w, 1mo or 1y/],
  [["--from", "-7"], /-7d/],
  [["--sum"], /--summary/],
  [["--spreadsheet", "--format", "jsonl"], /for CSV/],
])("%j is refused", async (flags, message) => {
  expect(await varve("query", "any.img", ...flags)).toEqual({
    status: 2,
    out: "",
    err: expect.stringMatching(message),
  });
});
