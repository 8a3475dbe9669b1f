import { readFileSync, truncateSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { describe, expect, test } from "vitest";
import type { Content } from "../../../scripts/report/content.ts";
import { boot, csvOf, HOUR_MS, spoil, START_MS, table } from "../cli/samples.ts";
import { json, output, scratch, varve } from "../cli/varve.ts";
import { lacksBrowser, launchBrowser } from "./browser.ts";

const file = scratch();

async function twoBoots() {
  const image = file("two.img");
  for (const rows of [table(300), table(200, 400)])
    await output("sim", "--image", image, "--trace", file("trace.csv", csvOf(rows)));
  return image;
}

describe.skipIf(lacksBrowser("varve report in a browser"))("varve report", () => {
  test("charts an image's channels, with its gap and its reboot, or a span of it", async () => {
    const image = await twoBoots();
    const browser = await launchBrowser();
    const shown = async (...flags: string[]) => {
      const { out } = await json("report", image, "--out", file("report.html"), ...flags);
      const page = await browser.newPage({ offline: true });
      await page.goto(pathToFileURL(out).href);
      await page.waitForSelector("main:not([aria-busy])");
      expect(await page.locator("figcaption b").allTextContents()).toEqual(["temp", "n", "Use", "Wear"]);
      expect(await page.locator(".blocks i").count()).toBe(2 * 1024);
      return page.innerText("main");
    };
    try {
      expect(await shown()).toMatch(
        /500 readings[^]*about 100 readings missing[^]*gaps \(1\)[^]*restarts \(1\)[^]*2024-01-01 00:00:00 to 2024-01-25 23:00:00/,
      );
      expect(await shown("--from", "2024-01-02", "--to", "2024-01-03")).toMatch(
        /only a part of the log: from 2024-01-02 00:00:00, before 2024-01-03 00:00:00[^]*24 readings/,
      );
      expect(await shown("--from", "2024-01-02", "--zone", "+05:30")).toContain(
        "2024-01-02 00:30:00 to 2024-01-26 04:30:00 +05:30",
      );
    } finally {
      await browser.close();
    }
  });
});

test("a wrong call writes nothing", async () => {
  const image = await twoBoots();
  for (const [flags, status, message] of [
    [["--out", image], 2, /image itself/],
    [["--out", file("a.html"), "--stream", "shed"], 2, /"shed"/],
    [["--out", file("absent") + "/a.html"], 1, /Cannot write/],
  ] as const) {
    expect(await varve("report", image, ...flags)).toEqual({
      status,
      out: "",
      err: expect.stringMatching(message),
    });
  }
  expect((await json("check", image)).streams[0].rows).toBe(500);
});

async function contentOf(image: string) {
  const out = file("report.html");
  const { status, err } = await varve("report", image, "--out", out);
  const content: Content = JSON.parse(/id="content">(.*?)<\/script>/.exec(readFileSync(out, "utf8"))![1]);
  return { status, err, content, facts: Object.fromEntries(content.facts) };
}

test("damage is marked on its block, and a truncated file is called that", async () => {
  const image = file("long.img");
  await output("sim", "--image", image, "--trace", file("trace.csv", csvOf(table(9000))));
  const { chip } = (await contentOf(image)).content;
  expect([chip.damaged, chip.ratedErases]).toEqual([[], 100_000]);
  const block = chip.blocks.findIndex(([use]) => chip.uses[use].kind === "rows");

  spoil(image, [64 * block + 1]);
  const damaged = await contentOf(image);
  expect([damaged.status, damaged.facts.Damage, damaged.content.chip.damaged]).toEqual([
    1,
    "1 page",
    [block],
  ]);

  const cut = file("cut.img");
  await output("sim", "--image", cut, "--trace", file("trace.csv", csvOf(table(9000))));
  truncateSync(cut, (64 * block + 2) * 2112);
  const truncated = await contentOf(cut);
  expect([truncated.status, truncated.facts.Damage]).toEqual([1, "File truncated"]);
  expect(truncated.err).toContain("The file is truncated");
});

test("a channel whose unit has changed gets a chart for each, and the board's counts are passed on", async () => {
  const image = file("units.img");
  ["V", "mV"].forEach((unit, hour) => {
    const live: Parameters<typeof boot>[2] = (store) => {
      store.stream("cell").append([3]);
      if (hour) store.stream("cell").append([1e12]);
    };
    boot(image, { cell: { channels: { v: { unit } } } }, live, START_MS + hour * HOUR_MS);
  });
  const { status, err, content } = await contentOf(image);
  expect(content.plots[0].channels).toMatchObject([
    { name: "v", unit: "V" },
    { name: "v_mV", unit: "mV" },
  ]);
  expect(content.plots[0].facts).toContain("The logger counted 1 reading dropped before being stored.");
  expect([status, content.problems.length]).toEqual([0, 1]);
  expect(err).toContain(content.problems[0]);
});
