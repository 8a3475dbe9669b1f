import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import type { Browser, BrowserContextOptions, Page } from "playwright-core";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { reportHtml } from "../../../scripts/report/html.ts";
import { PlotBuilder } from "../../../scripts/report/plot.ts";
import { lacksBrowser, launchBrowser } from "./browser.ts";

const DAY_MS = 86_400_000;
const HOUR_MS = DAY_MS / 24;
const START_MS = Date.UTC(2024, 0, 1);
const MARKUP = '</script><img src=x onerror="document.title=1">';

const CHANNELS = [
  { name: MARKUP, unit: "<b>°C", digits: 1 },
  { name: "hour", digits: 0 },
  { name: "rain", unit: "mm", digits: 1, kind: "total" },
  { name: "pump", digits: 0, labels: ["off", MARKUP] },
];

/**
 * Ten days of roll-ups, then thirty of hourly rows, of which days 20 to 24 are missing. A row holds its day, its
 * hour from the start, 0.5 mm of rain, and whether it is of day 32.
 */
function content() {
  const builder = new PlotBuilder(CHANNELS, 720);
  const totals = (min: number, max: number, mean: number) => ({ count: 24, min, max, mean });
  for (let day = 0; day < 10; day++) {
    const from = START_MS + day * DAY_MS;
    const channels = { [MARKUP]: totals(2, 20, 8), rain: totals(0.5, 0.5, 0.5), pump: totals(0, 0, 0) };
    builder.addRollUp({ from, to: from + 23 * HOUR_MS, rows: 24, channels });
  }
  for (let hour = 240; hour <= 960; hour++) {
    const day = Math.floor(hour / 24);
    const cells = [hour === 333 ? -7 : day, hour, 0.5, Number(day === 32)];
    if (day < 20 || day > 24) builder.addRow(START_MS + hour * HOUR_MS, cells, hour < 720 ? 1 : 2);
  }
  const chip = {
    uses: [
      { label: MARKUP, kind: "rows" as const },
      { label: "free", kind: "free" as const },
    ],
    blocks: Array.from({ length: 64 }, (_, block): [number, number | null] =>
      block < 9 ? [0, 3] : [1, null],
    ),
    damaged: [2],
    ratedErases: 100,
  };
  const notes = [{ time: START_MS + 36 * DAY_MS, stream: "notes", text: MARKUP }];
  return {
    title: MARKUP,
    zone: "UTC",
    facts: [],
    warnings: [MARKUP],
    problems: [MARKUP],
    plots: [builder.finish(MARKUP, [])],
    notes,
    chip,
  };
}

/** The first and last place at which a colour is drawn, in fortieths of the width. */
const drawn = (page: Page, rgb: number[], chart = 0) =>
  page
    .locator("canvas")
    .nth(chart)
    .evaluate((canvas: HTMLCanvasElement, wanted) => {
      const { data, width } = canvas.getContext("2d")!.getImageData(0, 0, canvas.width, canvas.height);
      const area = canvas.parentElement!.querySelector(".u-over") as HTMLElement;
      const shares = [];
      for (let at = 0; at < data.length; at += 4) {
        if (data[at + 3] < 40 || wanted.some((part, i) => Math.abs(data[at + i] - part) > 6)) continue;
        shares.push((((at / 4) % width) / devicePixelRatio - area.offsetLeft) / area.clientWidth);
      }
      shares.sort((a, b) => a - b);
      return [shares[0], shares.at(-1)].map((share) => Math.abs(Math.round(share! * 40)));
    }, rgb);

describe.skipIf(lacksBrowser("the report in a browser"))("the report's page", () => {
  let folder: string;
  let browser: Browser;

  beforeAll(async () => {
    folder = mkdtempSync(join(tmpdir(), "varve-test-"));
    writeFileSync(join(folder, "report.html"), await reportHtml(content()));
    browser = await launchBrowser();
  });
  afterAll(async () => {
    await browser.close();
    rmSync(folder, { recursive: true });
  });

  async function open(options: BrowserContextOptions) {
    const page = await browser.newPage({ offline: true, timezoneId: "Asia/Tokyo", ...options });
    const [requests, problems] = [[] as string[], [] as string[]];
    page.on("request", (request) => requests.push(request.url().split("#")[0]));
    page.on("pageerror", (error) => problems.push(error.message));
    page.on("console", (message) => message.type() === "error" && problems.push(message.text()));
    onTestFinished(() => {
      expect(problems).toEqual([]);
      expect(new Set(requests).size).toBe(1);
    });
    await page.goto(pathToFileURL(join(folder, "report.html")).href);
    await page.waitForSelector("main:not([aria-busy])");
    const days = async () =>
      (await page.textContent(".range"))!
        .replace(" UTC", "")
        .split(" to ")
        .map((text) => Math.round((Date.parse(text + "Z") - START_MS) / DAY_MS));
    const readouts = () => page.locator(".when, .chart output").allTextContents();
    return { page, days, readouts, area: (await page.locator(".u-over").first().boundingBox())! };
  }

  test("draws bands, rows, the gap and the reboot where they belong, and zooms with the mouse", async () => {
    const { page, days, readouts, area } = await open({ viewport: { width: 1000, height: 700 } });
    expect(await drawn(page, [0xf3, 0xb5, 0x62])).toEqual([0, 10]);
    expect(await drawn(page, [0x17, 0x69, 0xaa])).toEqual([10, 40]);
    expect(await drawn(page, [0x7d, 0x87, 0x91])).toEqual([20, 25]);
    expect(await drawn(page, [0xa2, 0x3b, 0xb5])).toEqual([30, 30]);
    expect(await drawn(page, [0x1d, 0x7a, 0x4a])).toEqual([36, 36]);
    expect(await drawn(page, [0x17, 0x69, 0xaa], 2)).toEqual([0, 40]);
    expect(await drawn(page, [0x2a, 0x9d, 0x8f], 3)).toEqual([32, 33]);
    expect(await page.locator('.blocks i[title$=", 3 erases"]').count()).toBe(2 * 9);
    expect(await page.getAttribute(".blocks .damaged", "title")).toMatch(/^block 2:/);
    expect(await page.textContent(".wear")).toContain("3.0% of its rated life");

    const pointAt = (day: number) =>
      page.mouse.move(area.x + (area.width * day) / 40, area.y + 20, { steps: 2 });
    await pointAt(12.5);
    const [when, ...values] = await readouts();
    const hour = (Date.parse(when + "Z") - START_MS) / HOUR_MS;
    expect(Math.abs(hour - 300)).toBeLessThanOrEqual(1);
    expect(values).toEqual(["12.0", String(hour), "0.5, of 12.0 in the bar", "off"]);
    await pointAt(5.1);
    expect(await readouts()).toEqual([
      "2024-01-06 00:00:00 to 23:00:00, summary of 24 readings",
      ...["2.0 to 20.0, mean 8.0", "no value", "12.0", "off"],
    ]);
    await page.mouse.down();
    await pointAt(15);
    await page.mouse.up();
    expect(await days()).toEqual([5, 15]);
    expect(await drawn(page, [0xf3, 0xb5, 0x62])).toEqual([0, 20]);
    await page.reload();
    await page.waitForSelector("main:not([aria-busy])");
    expect(await days()).toEqual([5, 15]);
    await page.getByLabel("Show all").click();
    expect(await days()).toEqual([0, 40]);

    expect(await page.locator("img, b b, .unit b").count()).toBe(0);
    expect([await page.textContent("h1"), await page.textContent("figcaption b")]).toEqual([MARKUP, MARKUP]);
  });

  test("leads to the extremes, the gaps and the notes, and the keys reach every reading", async () => {
    const { page, days, readouts } = await open({});
    expect(await page.locator(".figures").allInnerTexts()).toEqual([
      "Lowest -7.0\nHighest 40.0",
      "Lowest 240\nHighest 960",
      "Total 420.5\nLowest 0.5\nHighest 12.0",
      `off\n${MARKUP}`,
    ]);
    await page.getByText("Lowest -7.0").press("Enter");
    expect((await readouts()).slice(0, 3)).toEqual(["2024-01-14 21:00:00", "-7.0", "333"]);
    expect(await days()).toEqual([10, 18]);
    for (const [key, hour] of [
      ["ArrowRight", "334"],
      ["End", "960"],
      ["ArrowLeft", "959"],
    ]) {
      await page.keyboard.press(key);
      expect((await readouts())[2]).toBe(hour);
    }

    await page.getByText("1 gap, 5.04 days in all: about 120 readings missing (12.5%)").click();
    await page.getByText("2024-01-20 23:00:00 to 2024-01-26 00:00:00").click();
    expect(await days()).toEqual([17, 28]);
    await page.locator(".notes .link").click();
    expect((await readouts())[0]).toBe(`2024-02-06 00:00:00 · Note: ${MARKUP}`);
    expect(await page.locator("img").count()).toBe(0);
  });

  test("fits a phone in dark mode, and zooms by buttons and by two fingers", async () => {
    const viewport = { width: 360, height: 740 };
    const { page, days, readouts, area } = await open({
      viewport,
      isMobile: true,
      hasTouch: true,
      colorScheme: "dark",
    });
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
    expect(await page.evaluate(() => getComputedStyle(document.body).backgroundColor)).toBe(
      "rgb(20, 24, 29)",
    );
    expect(await drawn(page, [0x62, 0xb0, 0xf0])).toEqual([10, 40]);

    expect((await readouts())[0]).toContain("Pinch to zoom");
    await page.touchscreen.tap(area.x + area.width / 8, area.y + 40);
    expect((await readouts())[1]).toBe("2.0 to 20.0, mean 8.0");
    const isCut = (all: Element[]) =>
      all.some((one) => one.scrollWidth > one.clientWidth || one.scrollHeight > one.clientHeight);
    expect(await page.locator(".when, output").evaluateAll(isCut)).toBe(false);

    const input = await page.context().newCDPSession(page);
    const touch = (type: "touchStart" | "touchMove" | "touchEnd", ...shares: number[]) =>
      input.send("Input.dispatchTouchEvent", {
        type,
        touchPoints: shares.map((share, id) => ({ id, x: area.x + share * area.width, y: area.y + 40 })),
      });
    await touch("touchStart", 0.3, 0.7);
    await touch("touchMove", 0.1, 0.9);
    await touch("touchEnd");
    await expect.poll(days).toEqual([10, 30]);
    await page.getByLabel("Later").tap();
    await expect.poll(days).toEqual([20, 40]);
  });
});
