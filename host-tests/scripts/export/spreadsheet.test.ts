// The forms of CSV.
import { describe, expect, test } from "vitest";
import { boot, START_MS } from "../cli/samples.ts";
import { cells, output, scratch, varve } from "../cli/varve.ts";

const file = scratch();

describe("for a spreadsheet", () => {
  const image = file("sheet.img");
  boot(
    image,
    { s: { channels: { temp: { unit: "C", step: 0.25 }, n: {}, "a;b": { step: 0.1 } } } },
    (store) => {
      store.stream("s").append([-1.5, 7, null], Date.UTC(2025, 2, 30, 0, 30));
      store.stream("s").append([2.25, 8, 0.5], Date.UTC(2025, 2, 30, 1));
    },
  );

  test.each([
    [
      "--spreadsheet --zone Europe/Berlin",
      '\ufefftime,temp (C),n,"a;b"\n2025-03-30 01:30:00,-1.50,7,\n2025-03-30 03:00:00,2.25,8,0.5\n',
    ],
    [
      "--decimal comma",
      'time;temp;n;"a;b"\n2025-03-30T00:30:00Z;-1,50;7;\n2025-03-30T01:00:00Z;2,25;8;0,5\n',
    ],
    ["--channels n,temp --last 1 --zone +05:30", "time,n,temp\n2025-03-30T06:30:00+05:30,8,2.25\n"],
    ["--channels n --where temp<0", "time,n\n2025-03-30T00:30:00Z,7\n"],
    [
      "--summary --sum --every 1mo --channels temp --spreadsheet --decimal comma",
      "\ufefffrom;to;temp_count;temp_min (C);temp_max (C);temp_mean (C);temp_sum (C)\n" +
        "2025-03-01 00:00:00;2025-04-01 00:00:00;2;-1,50;2,25;0,375;0,75\n",
    ],
  ])("%s", async (flags, expected) =>
    expect(await output("query", image, ...flags.split(" "))).toBe(expected),
  );

  test.each([
    [["--channels", "n,wind"], /"wind".*"temp"/],
    [["--where", "n=many"], /Give a number/],
  ])("%j is refused", async (flags, message) => {
    expect(await varve("query", image, ...flags)).toEqual({
      status: 2,
      out: "",
      err: expect.stringMatching(message),
    });
  });
});

test.each([3, 11_000])(
  "one fraction after %i whole seconds gives every time its milliseconds",
  async (whole) => {
    const image = file("late.img");
    boot(image, { s: { channels: { n: {} } } }, (store, clock) => {
      for (let n = 0; n <= whole; n++) {
        store.stream("s").append([n], START_MS + 1000 * n + (n === whole ? 100 : 0));
        clock.advance(50);
      }
    });
    const lengths = async (...flags: string[]) =>
      new Set(
        cells(await output("query", image, ...flags))
          .slice(1)
          .map(([time]) => time.length),
      );
    expect(await lengths()).toEqual(new Set(["2024-01-01T00:00:00.000Z".length]));
    expect(await lengths("--where", `n<${whole}`)).toEqual(new Set(["2024-01-01T00:00:00Z".length]));
    expect(await lengths("--summary", "--every", "1500ms", "--last", "3")).toEqual(
      new Set(["2024-01-01T00:00:00.000Z".length]),
    );
  },
);
