// Opens an image in the field page, in a headless browser, and zooms in and out.
import type { Browser, Page } from "playwright-core";
import { serveSite } from "../../app/server.ts";
import { buildSite } from "../../app/site.ts";
import { Failure } from "../../cli/errors.ts";
import { CHROMIUM } from "./chromium.ts";

const ZOOMS = ["Zoom in", "Zoom out"].flatMap((label) => Array<string>(10).fill(label));
const LIMIT_MS = 300_000;

export interface Timing {
  /** As the page states them. */
  rows: number;
  openMs: number;
  /** Of all of the browser's processes, which a busy machine changes less. */
  openCpuMs: number;
  /** Of the page's main thread: for opening, and for each zoom. */
  openMainMs: number;
  zoomMs: number[];
}

async function launch(): Promise<Browser> {
  const playwright = await import("playwright-core").catch(() => undefined);
  if (playwright && CHROMIUM) return playwright.chromium.launch({ executablePath: CHROMIUM });
  throw new Failure("This benchmark needs Chromium on the path, and the package playwright-core.");
}

const nextFrame = (page: Page): Promise<unknown> =>
  page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))");

async function measure(browser: Browser, url: string, image: string): Promise<Timing> {
  const page = await browser.newPage({
    viewport: { width: 1200, height: 1200 },
    timezoneId: "Europe/Berlin",
  });
  const [tab, all] = [await page.context().newCDPSession(page), await browser.newBrowserCDPSession()];
  await tab.send("Performance.enable", { timeDomain: "threadTicks" });
  const mainMs = async (): Promise<number> =>
    1000 *
    (await tab.send("Performance.getMetrics")).metrics.find(({ name }) => name === "TaskDuration")!.value;
  const cpuMs = async (): Promise<number> =>
    1000 *
    (await all.send("SystemInfo.getProcessInfo")).processInfo.reduce((sum, one) => sum + one.cpuTime, 0);
  await page.goto(url);
  await page.getByText("now opens with no network").waitFor();

  const [startCpuMs, startMainMs, startMs] = [await cpuMs(), await mainMs(), performance.now()];
  await page.setInputFiles("input[type=file]", image);
  await page.waitForFunction("document.querySelector('.chart, .warning')", null, {
    polling: 20,
    timeout: LIMIT_MS,
  });
  await nextFrame(page);
  const opening = {
    openMs: performance.now() - startMs,
    openCpuMs: (await cpuMs()) - startCpuMs,
    openMainMs: (await mainMs()) - startMainMs,
  };

  const rows = Number(/([\d,]+) readings/.exec(await page.innerText("main"))?.[1].replaceAll(",", ""));
  const zoomMs = [];
  for (const label of rows ? ZOOMS : []) {
    const beforeMs = await mainMs();
    await page.evaluate(`document.querySelector('[aria-label="${label}"]').click()`);
    await nextFrame(page);
    zoomMs.push((await mainMs()) - beforeMs);
  }
  return { rows, ...opening, zoomMs };
}

export async function timedPage(image: string): Promise<Timing> {
  const site = await buildSite();
  const browser = await launch();
  const server = await serveSite(site, 0);
  try {
    return await measure(browser, server.url, image);
  } finally {
    server.close();
    await browser.close();
  }
}
