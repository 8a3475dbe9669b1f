import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, it, onTestFinished } from "vitest";
import { project } from "../build/project.ts";
import { verb } from "../deploy/verb.ts";
import { lacksBrowser, launchBrowser } from "../report/browser.ts";

it.skipIf(lacksBrowser("the network's page"))(
  "the network's page draws each assignment, and names the node pointed at",
  async () => {
    const out = join(project({}), "field.html");
    const words = ["--nodes", "16", "--duration", "10m", "--data-threshold", "10", "--keyed", "--json"];
    const { places } = JSON.parse((await verb("net", "sim", ...words, "--out", out)).out);
    const browser = await launchBrowser();
    onTestFinished(() => browser.close());
    const page = await browser.newPage({ viewport: { width: 1200, height: 1100 } });
    const errors: unknown[] = [];
    page
      .on("pageerror", (error) => errors.push(error))
      .on("console", (message) => errors.push(message.text()));
    await page.goto(pathToFileURL(out).href);

    const kept = () => page.locator("figure td:nth-child(2)").allTextContents();
    const names = { "-1": "each sensor", 0: "the base station" };
    expect(await kept()).toEqual([...new Set(places)].map((place) => names[place] ?? `node ${place}`));
    await page.locator("nav button").first().click();
    expect(await kept()).toEqual(["the base station"]);

    // Node 1 is the nearest to the base station, which is a twentieth of the field in from the corner.
    const { dots } = JSON.parse((await page.locator("#scenes").textContent())!)[0];
    const [right, top] = ["x", "y"].map((axis) => Math.max(...dots.map((dot) => dot[axis])));
    const margin = Math.max(right, top) / 20;
    const area = (await page.locator(".u-over").boundingBox())!;
    const scale = area.width / (right + 2 * margin);
    const [x, y] = [
      area.x + (dots[1].x + margin) * scale,
      area.y + area.height - (dots[1].y + margin) * scale,
    ];
    await page.mouse.move(x, y);
    await expect
      .poll(() => page.locator("output").textContent())
      .toBe(`Node 1: ${dots[1].value}, kept at the base station`);
    const pixel = await page.locator("canvas").evaluate(
      (canvas, [x, y]) => {
        const { left, top } = canvas.getBoundingClientRect();
        return [...canvas.getContext("2d").getImageData(x - left, y - top, 1, 1).data];
      },
      [x, y],
    );
    expect(pixel[2]).toBeGreaterThan(pixel[0] + 100);
    expect(errors).toEqual([]);
  },
);
