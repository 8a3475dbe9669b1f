// A browser with the field page in it, whose Bluetooth and serial port lead to a console on loopback.
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { connect, type Socket } from "node:net";
import { fileURLToPath } from "node:url";
import type { Browser, BrowserContextOptions } from "playwright-core";

export const ZONE = "Europe/Berlin";
export const DESKTOP = { viewport: { width: 1200, height: 800 } };
export const PHONE = { viewport: { width: 390, height: 800 }, isMobile: true, hasTouch: true };

declare const boardLink: { hear(text: string): void; lose(): void; overrun(): void };

/** `address` is a virtual board's. Without one, the browser has neither API. */
export async function visitor(
  browser: Browser,
  url: string,
  options: BrowserContextOptions,
  address?: string,
) {
  const context = await browser.newContext({ timezoneId: ZONE, ...options });
  const page = await context.newPage();
  page.setDefaultTimeout(60_000);
  const radio = {
    name: "Puck.js 1a2b",
    isInRange: true,
    /** From the board. */
    bytes: 0,
    connections: 0,
    baud: undefined as number | undefined,
    /** Runs when `bytes` first passes `at`. */
    trap: undefined as { at: number; spring(): void } | undefined,
  };
  /** Errors, breaches of the APIs' rules, and requests to anywhere but the site. */
  const problems: string[] = [];
  let socket: Socket | undefined;
  const hangUp = () => void socket?.destroy();
  const tell = (call: "lose" | "overrun") => page.evaluate((name) => boardLink[name](), call);

  async function open(baud?: number) {
    hangUp();
    if (!radio.isInRange) return false;
    const own = (socket = connect({
      host: "127.0.0.1",
      port: Number(new URL(address!).port),
      noDelay: true,
    }));
    own.setEncoding("latin1").on("error", () => {});
    own.on("data", (text: string) => {
      const { trap } = radio;
      if ((radio.bytes += text.length) > Number(trap?.at)) {
        radio.trap = undefined;
        return trap!.spring();
      }
      page.evaluate((heard) => boardLink.hear(heard), text).catch(() => {});
    });
    await once(own, "connect");
    Object.assign(radio, { baud, connections: radio.connections + 1 });
    return true;
  }

  if (address) {
    await context.exposeFunction("boardOpen", open);
    await context.exposeFunction("boardClose", hangUp);
    await context.exposeFunction("boardName", () => radio.name);
    await context.exposeFunction("boardWrite", (text: string) => void socket?.write(text, "latin1"));
    await context.exposeFunction("boardBreach", (message: string) => problems.push(message));
    await context.addInitScript({ path: fileURLToPath(new URL("stand-ins.js", import.meta.url)) });
  } else {
    await context.addInitScript("delete Navigator.prototype.bluetooth; delete Navigator.prototype.serial");
  }
  page.on("pageerror", (error) => problems.push(error.message));
  page.on("console", (message) => message.type() === "error" && problems.push(message.text()));
  page.on("dialog", (dialog) => void dialog.accept());
  context.on("request", (request) => {
    if (!request.url().startsWith(new URL(".", url).href) && !request.url().startsWith("blob:"))
      problems.push(request.url());
  });

  const settled = () => page.waitForFunction("!document.querySelector('[aria-busy]')");
  const press = (name: string) => page.getByRole("button", { name, exact: true }).click();
  const sees = (text: string | RegExp) => page.getByText(text).first().waitFor();
  await page.goto(url);
  await settled();

  return {
    page,
    context,
    radio,
    problems,
    press,
    sees,
    settled,
    dropLink: () => tell("lose"),
    overrun: () => tell("overrun"),
    text: () => page.innerText("main"),
    async reload() {
      await page.reload();
      await settled();
    },
    /** Returns what the page says of it. */
    async collect() {
      await press("Collect new readings");
      return this.collected();
    },
    async collected() {
      const outcome = page.locator(".outcome", { hasText: /^(Collected|Nothing is new|Stopped)/ });
      return (await outcome.textContent().catch(async (cause) => {
        throw new Error(`The collection never ended. The page says:\n${await page.innerText("main")}`, {
          cause,
        });
      }))!;
    },
    async save(label: string) {
      const [download] = await Promise.all([page.waitForEvent("download"), press(label)]);
      const path = await download.path();
      return { name: download.suggestedFilename(), path, text: readFileSync(path, "utf8") };
    },
    async openFile(path: string) {
      const [chooser] = await Promise.all([page.waitForEvent("filechooser"), press("Open an image")]);
      await chooser.setFiles(path);
      await page.locator(".data").waitFor({ state: "attached" });
      await settled();
    },
    async close() {
      hangUp();
      await context.close();
    },
  };
}

export type Visitor = Awaited<ReturnType<typeof visitor>>;
