// The field page in Chromium, in front of a virtual board, with the command beside it to compare with.
import { readFileSync } from "node:fs";
import { pathToFileURL } from "node:url";
import type { Browser, BrowserContextOptions } from "playwright-core";
import { beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { serveSite } from "../../../scripts/app/server.ts";
import { buildSite } from "../../../scripts/app/site.ts";
import { csvOf, table } from "../cli/samples.ts";
import { cells, json, output, scratch } from "../cli/varve.ts";
import { lacksBrowser, launchBrowser } from "../report/browser.ts";
import { MARKUP, shed } from "./shed.ts";
import { DESKTOP, PHONE, type Visitor, visitor, ZONE } from "./visitor.ts";

const file = scratch();

describe.skipIf(lacksBrowser("the field page"))("the field page", () => {
  let browser: Browser;
  let server: Awaited<ReturnType<typeof serveSite>>;
  let site: Awaited<ReturnType<typeof buildSite>>;

  beforeAll(async () => {
    site = await buildSite();
    [browser, server] = await Promise.all([launchBrowser(), serveSite(site, 0)]);
    return () => (server.close(), browser.close());
  });

  async function open(options: BrowserContextOptions, address?: string, url = server.url) {
    const user = await visitor(browser, url, options, address);
    onTestFinished(async () => {
      await user.close();
      expect(user.problems).toEqual([]);
    });
    return user;
  }

  /** The site is served once, and is then gone, as is the network. */
  async function openOffline(options: BrowserContextOptions, address?: string) {
    const own = await serveSite(site, 0);
    const user = await open(options, address, own.url);
    await user.sees("now opens with no network");
    own.close();
    await user.context.setOffline(true);
    await user.reload();
    return user;
  }

  /** A console serves one host at a time. */
  const pulled = async (user: Visitor, address: string, out: string, ...flags: string[]) => {
    await user.dropLink();
    await output("pull", "--port", address, "--out", out, "--stream", "shed", ...flags);
  };

  describe.each([
    ["on a phone, by Bluetooth", PHONE, "Connect by Bluetooth"],
    ["on a desktop, by cable", DESKTOP, "Connect by cable"],
  ])("%s, offline", (_, screen, way) => {
    test("collects only what is new, through a dropped link and a reload, and saves what the command does", async () => {
      const board = await shed();
      board.log(3000);
      const user = await openOffline(screen, board.address);
      await user.press(way);
      await user.sees("Healthy");
      expect(await user.page.locator(".latest dd").allTextContents()).toEqual(board.latest());
      expect(await user.text()).toMatch(/Space\n\d+% used\nClock\n.*\nAlarms\nNone raised[^]*Nothing yet/);

      const startBytes = user.radio.bytes;
      user.radio.trap = {
        at: startBytes + 7000,
        spring: () => void ((user.radio.isInRange = false), user.dropLink()),
      };
      await user.press("Collect new readings");
      await user.sees("Trying again; what has arrived is kept");
      await user.sees("Out of reach");
      expect(await user.page.textContent(".left")).toMatch(/^[1-9]\d?%, about \d+ \w+ left$/);
      await user.press("Stop");
      expect(await user.collected()).toMatch(/^Stopped/);
      const firstBytes = user.radio.bytes - startBytes;

      await user.reload();
      await user.sees("A collection was begun");
      user.radio.isInRange = true;
      await user.press(way);
      await user.sees("Healthy");
      const resumedAt = user.radio.bytes;
      user.radio.trap = { at: resumedAt + 3000, spring: user.dropLink };
      expect(await user.collect()).toBe("Collected 3,000 new readings.");
      expect(user.radio.connections).toBe(3);
      const resumedBytes = user.radio.bytes - resumedAt;
      await user.sees("may discard its copy");

      const out = file("pulled.csv");
      await pulled(user, board.address, out, "--zone", ZONE);
      board.log(20);
      const moreAt = user.radio.bytes;
      expect(await user.collect()).toBe("Collected 20 new readings.");
      expect(user.radio.bytes - moreAt).toBeLessThan((firstBytes + resumedBytes) / 4);
      await pulled(user, board.address, out, "--zone", ZONE);

      user.radio.isInRange = false;
      await user.press("← Disconnect");
      await user.reload();
      await user.page.locator(".card li .link").click();
      await user.sees("3,020 readings.");
      expect(await user.page.locator(".chart b").allTextContents()).toEqual(["n", MARKUP]);
      const csv = await user.save("Save shed as CSV");
      expect(csv.text).toBe(readFileSync(out, "utf8"));
      expect(
        cells(csv.text)
          .slice(1)
          .map(([time, ...values]) => [Date.parse(time), ...values.map(Number)]),
      ).toEqual(board.given);
      const image = await user.save("Save the chip's image");
      expect(await output("query", image.path, "--stream", "shed", "--zone", ZONE)).toBe(csv.text);
      expect(await user.page.locator("img").count()).toBe(0);
      expect(await user.page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(
        screen.viewport.width,
      );

      await user.press("Remove this copy");
      await user.sees("Nothing yet");
    });

    test("sets the clock, changes a setting, shows its alarm, and adds a note that stays text", async () => {
      const garden = {
        every: "1h",
        settable: true,
        channels: {
          temp: { step: 0.1 },
          rain: { unit: "mm", kind: "total" as const },
          pump: { labels: ["off", MARKUP] },
        },
        read: () => [4.5, 1, MARKUP],
        alarms: { frost: { channel: "temp", below: "frost" } },
      };
      const board = await shed({
        more: { settings: { frost: 2.5 }, streams: { garden, notes: { text: true } } },
      });
      board.clock.setClock(Date.now() - 600_000);
      const user = await openOffline(screen, board.address);
      await user.press(way);
      await user.sees(/The clock is 10(\.\d)? minutes behind. Use “Set the clock”/);
      await user.press("Set the clock");
      await user.sees("Healthy");
      expect(Math.abs(board.clock.now() - Date.now())).toBeLessThan(60_000);
      expect(await user.page.locator(".latest dd").allTextContents()).toEqual(["4.5", "1 mm", MARKUP]);

      for (const [name, text, answer] of [
        ["frost", "cold", "frost is a number"],
        ["frost", "5,5", "frost is saved"],
        ["garden.every", "30m", "garden.every is saved"],
      ]) {
        await user.page.getByLabel(name, { exact: true }).fill(text);
        await user.press(`Save ${name}`);
        await user.sees(answer);
      }
      await user.sees("Alarm frost: temp of stream garden went below 5.5");
      expect(await user.text()).toMatch(/Needs attention[^]*Alarms\nfrost/);

      const note = `=20°C, "wet" ${MARKUP}`;
      await user.page.getByLabel("Note", { exact: true }).fill(note);
      await user.press("Add note");
      await user.sees("The note is on the logger");
      await user.collect();
      expect(await user.page.textContent(".note-text")).toBe(note);
      expect(await user.page.locator(".chart .unit").nth(1).textContent()).toMatch(/^mm per /);
      expect(await user.page.locator("img").count()).toBe(0);

      await user.dropLink();
      expect(await json("get", "--port", board.address)).toEqual({ frost: 5.5, "garden.every": "30m" });
      for (const stream of ["garden", "notes"]) {
        const out = file(`${stream}.csv`);
        await output("pull", "--port", board.address, "--out", out, "--stream", stream, "--zone", ZONE);
        expect((await user.save(`Save ${stream} as CSV`)).text).toBe(readFileSync(out, "utf8"));
      }
    });

    test("opens an image, keeps its zoom through a reload, and names a file that is none", async () => {
      const image = file("trace.img");
      await output(
        "sim",
        "--image",
        image,
        "--chip",
        "w25q80",
        "--trace",
        file("trace.csv", csvOf(table(500))),
      );
      const user = await openOffline(screen);
      expect(await user.text()).toMatch(/no Web Bluetooth\. Use Chrome[^]*no Web Serial/);
      await user.openFile(image);
      await user.page.getByLabel("Zoom in").click();
      const range = await user.page.textContent(".range");
      expect(range).toMatch(/^2024-01-06 .* Europe\/Berlin$/);
      await user.reload();
      expect(await user.page.textContent(".range")).toBe(range);
      await user.page.getByLabel("CSV for").selectOption("comma");
      const { text } = await user.save("Save trace as CSV");
      expect(text).toBe(await output("query", image, "--zone", ZONE, "--spreadsheet", "--decimal", "comma"));

      await user.page.goBack();
      await user.openFile(file("letter.txt", "Dear reader"));
      expect(await user.page.textContent(".warning")).toMatch(/letter.txt is not a Varve image\./);
    });
  });

  test("keeps rows that the board has since rolled up, and its files equal the command's", async () => {
    const board = await shed({ blockCount: 16 });
    const user = await open(DESKTOP, board.address);
    const out = file("lapped.csv");
    await user.page.getByLabel("Cable speed").selectOption("115200");
    await user.press("Connect by cable");
    await user.sees("no reading yet");
    expect([await user.collect(), user.radio.baud]).toEqual(["Nothing is new.", 115_200]);
    await user.sees("No readings.");
    for (const rows of [1234, 60_000]) {
      board.log(rows);
      user.radio.trap = { at: user.radio.bytes + 2000, spring: user.overrun };
      await user.collect();
      await pulled(user, board.address, out);
    }
    expect(user.radio.connections).toBe(2);
    await user.sees("61,234 readings, last collected");
    await user.settled();
    await user.page.getByLabel("Times in").selectOption("UTC");
    const { text } = await user.save("Save shed as CSV");
    expect(text).toBe(readFileSync(out, "utf8"));
    expect(
      cells(text)
        .slice(1, 1235)
        .map(([, n]) => Number(n)),
    ).toEqual(board.given.slice(0, 1234).map(([, n]) => n));
    const summaries = await user.save("Save summaries of shed as CSV");
    expect(summaries.text).toBe(readFileSync(out.replace(".csv", ".rollups.csv"), "utf8"));

    await output("clear", "--port", board.address, "--yes");
    await user.press("Reconnect");
    await user.sees("Nothing yet");
    await user.press("← Disconnect");
    await user.sees("61,234 readings");
  });

  test("asks a locked board's password, names a wrong one, and locks it again", async () => {
    const board = await shed({ password: "open sesame" });
    board.log(10);
    const user = await open(PHONE, board.address);
    await user.press("Connect by Bluetooth");
    for (const [password, answer] of [
      ["x".repeat(21), "more than 20"],
      ["guess", "password is wrong"],
      ["open sesame", "Healthy"],
    ]) {
      await user.page.getByLabel("Password").fill(password);
      await user.press("Unlock");
      await user.sees(answer);
    }
    await user.dropLink();
    expect(await user.collect()).toBe("Collected 10 new readings.");
    await user.press("← Disconnect");
    await user.press("Connect by Bluetooth");
    await user.sees("is locked");
    await user.press("Cancel");
    await user.sees("Puck.js 1a2b is locked. Give its password.");
  });

  test("says when no logger is chosen, when it is out of range, when it is not logging, and when its clock is not set", async () => {
    const board = await shed();
    const user = await open(PHONE, board.address);
    for (const [radio, answer] of [
      [{ name: "Headphones" }, "No logger was chosen"],
      [{ name: "Puck.js 1a2b", isInRange: false }, "Cannot reach Puck.js 1a2b"],
    ] as const) {
      Object.assign(user.radio, radio);
      await user.press("Connect by Bluetooth");
      await user.sees(answer);
    }
    user.radio.isInRange = true;
    board.restart(false);
    await user.press("Connect by Bluetooth");
    await user.sees("Not logging");
    board.clock.setClock(0);
    board.restart(true);
    await user.press("Look again");
    await user.sees("The clock is not set");
    expect(await user.collect()).toContain("It is set now");
    await user.sees("Healthy");
  });

  test("can be installed", async () => {
    const user = await open(DESKTOP);
    await user.sees("now opens with no network");
    const tools = await user.context.newCDPSession(user.page);
    const { errors, data } = await tools.send("Page.getAppManifest");
    expect([errors, JSON.parse(data!).display]).toEqual([[], "standalone"]);
    const { installabilityErrors } = await tools.send("Page.getInstallabilityErrors");
    // A test's browser is always a private one.
    expect(installabilityErrors.filter(({ errorId }) => errorId !== "in-incognito")).toEqual([]);
  });

  test("the demo logger works from a file with neither API, drops its link, and outlasts a reload", async () => {
    const folder = file("site");
    await output("app", "--out", folder);
    const user = await open(PHONE, undefined, `${pathToFileURL(folder)}/index.html`);
    await user.press("Try the demo logger");
    await user.sees("Healthy");
    await user.page.getByLabel("Note", { exact: true }).fill("Sowed basil");
    await user.press("Add note");
    await user.sees("The note is on the logger");
    await user.page.getByLabel("garden.every", { exact: true }).fill("2s");
    await user.press("Save garden.every");
    await user.sees("garden.every is saved");
    // From inside the page, so that a busy machine cannot miss the moment.
    const said = await user.page.evaluateHandle(() => {
      const lines = new Set<string>();
      const drop = [...document.querySelectorAll("button")].find(
        (one) => one.textContent === "Drop the link",
      )!;
      let isDropped = false;
      new MutationObserver(() => {
        if (!isDropped && (isDropped = document.querySelector("progress")!.value > 0.2)) drop.click();
        for (const line of document.querySelectorAll(".outcome")) lines.add(line.textContent!);
      }).observe(document.body, { childList: true, subtree: true });
      return lines;
    });
    await user.collect();
    expect(await said.evaluate((lines) => [...lines].join())).toContain("it went out of range. Trying again");
    await user.page.locator(".chart").first().waitFor();
    await user.settled();
    const first = (await user.save("Save garden as CSV")).text;

    const other = await user.context.newPage();
    await other.goto(user.page.url());
    await other.getByText("Connect to the demo logger").click();
    await other.getByText("The demo logger is running in another tab").waitFor();
    await other.close();

    await user.reload();
    await user.press("Connect to the demo logger");
    await user.sees("Healthy");
    expect(await user.page.getByLabel("garden.every", { exact: true }).inputValue()).toBe("2s");
    expect(await user.page.locator(".note-text").first().textContent()).toBe("Sowed basil");
    const latest = () => user.page.locator(".latest dd").allTextContents();
    const atFirst = await latest();
    await expect.poll(() => user.press("Look again").then(latest)).not.toEqual(atFirst);
    // A row that is logged as a collection begins may reach the image, and be left for the next collection.
    await user.page.getByLabel("garden.every", { exact: true }).fill("1d");
    await user.press("Save garden.every");
    await user.sees("garden.every is saved");
    expect(await user.collect()).toMatch(/^Collected \d{1,3} new reading/);
    await user.settled();
    const { text } = await user.save("Save garden as CSV");
    expect(text.startsWith(first)).toBe(true);
    const image = await user.save("Save the chip's image");
    expect(await output("query", image.path, "--stream", "garden", "--zone", ZONE)).toBe(text);
    expect((await json("check", image.path)).ok).toBe(true);
  });
});
