// The watch's board file on the official emulator, as its owner would use it.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { SPOOL_BYTES } from "../../../firmware/watch/layout.ts";
import { seededRandom } from "../../../hal/fake/random.ts";
import { LEAST_BYTES } from "../../../hal/internal-layout.ts";
import { boardPath, loadBoard } from "../../../scripts/board/load.ts";
import { storageBytes } from "../../../scripts/build/storage-file.ts";
import { SCREEN_PIXELS } from "../../../scripts/virtual/emulator.ts";
import { startVirtual } from "../../../scripts/virtual/virtual.ts";
import { cells, json, output, scratch, varve } from "../../scripts/cli/varve.ts";
import { lacksEmulator, Watch } from "./emulated.ts";

const file = scratch();
const MINUTE_MS = 60_000;
const BYTES = LEAST_BYTES + SPOOL_BYTES;
const BLUE = 4;
/** The emulator shares a thread with the verb, and is silent while it opens the store. */
const SLOW = ["--timeout", "120s"];

/** The owner's own files. Each sensor tells the time, so that a row can be checked against its own. */
const OWNER = {
  ".boot0": `require("Storage").list(/\\.boot\\.js$/).sort().forEach(n=>eval(require("Storage").read(n)))`,
  ".bootcde": `global.app="clock"`,
  "game.app.js": `global.app="game"`,
  // Starting the store again ends its page, so that a few rows fill it.
  "chart.app.js": `varve.use((e,s)=>s.stream("wrist").query({last:1},r=>varve.start()))`,
  "sensors.boot.js": `Bangle.getStepCount=()=>Math.floor(getTime()/60)*7%1e9;E.getBattery=()=>88;
    Bangle.isGPSOn=()=>true;Bangle.getGPSFix=()=>({fix:Math.floor(getTime()/60)%2,lat:51.7512344,lon:-179.9999991});
    setInterval(()=>Bangle.emit("HRM",{bpm:61+Math.floor(getTime()/600)%30,confidence:90}),20000)`,
};

describe.skipIf(lacksEmulator("the logger on a Bangle.js 2"))("on the emulator", () => {
  test("it logs across 200 changes of app and compactions, laps its bytes, and pulls give every row once", async () => {
    // The least that the board file can give, so that it laps in minutes.
    const text = readFileSync(boardPath("banglejs2"), "utf8");
    const board = file("watch.ts", text.replace(/bytes: [\d_]+/, `bytes: ${BYTES}`));
    const [csv, image] = [file("rows.csv"), file("watch.img")];
    const watch = await Watch.start(OWNER);
    const random = seededRandom(1);
    const pull = () =>
      watch.connected((port) => output("pull", "--port", port, "--out", csv, "--image", image, ...SLOW));
    const logBytes = () =>
      storageBytes(
        [...watch.files].flatMap(([name, bytes]) => (/^varve\.(log|new)/.test(name) ? [{ bytes }] : [])),
      );
    await watch.connected((port) => output("flash", "--board", board, "--port", port, ...SLOW));

    for (let change = 1; change <= 200; change++) {
      const opensStore = change % 7 === 0;
      watch.run(opensStore ? 'load("chart.app.js")' : change % 2 ? 'load("game.app.js")' : "load()", 50);
      // Some apps stay for less than a second, and some are left with the store open.
      watch.emulator.advance(Math.ceil(opensStore ? 30_000 * random() : 150_000 * random() ** 3));
      if (change === 60) watch.run('varve.store;require("Storage").compact()', 1000);
      // Leaves so little room that the logger's own next file sets off a compaction.
      if (change === 120)
        watch.run('(s=>{s.write("film","x",0,s.getFree()-5000);s.erase("film")})(require("Storage"))');
      if (change % 100 === 0 || change === 150) await pull();
      expect(logBytes()).toBeLessThanOrEqual(BYTES);
    }
    const endMs = watch.emulator.timeMs;
    const status = await watch.connected((port) => json("status", "--port", port, ...SLOW));
    expect(watch.printed.match(/Compacting/g)!.length).toBeGreaterThanOrEqual(2);
    expect(watch.printed.match(/(Uncaught|varve: )[^>]*/g)?.slice(0, 3)).toBeUndefined();
    expect(status).toMatchObject({ boots: 1, restarts: 0, streams: { wrist: { dropped: 0, skipped: 0 } } });

    const rows = cells(readFileSync(csv, "utf8")).slice(1);
    const firstMs = Date.parse(rows[0][0]);
    expect(Date.parse(rows.at(-1)![0])).toBeGreaterThan(endMs - 2 * MINUTE_MS);
    expect(rows.map(([time]) => Date.parse(time))).toEqual(rows.map((_, at) => firstMs + at * MINUTE_MS));
    expect(firstMs % MINUTE_MS).toBe(0);
    // The first row counts from the read that `flash` tried.
    expect(rows.map((row) => row[2])).toEqual(rows.map(() => "7"));
    expect(rows.map((row) => row.slice(3, 6))).toEqual(
      rows.map(([time]) =>
        Math.floor(Date.parse(time) / MINUTE_MS) % 2 ? ["88", "51.751234", "-179.999999"] : ["88", "", ""],
      ),
    );
    expect(rows.filter((row) => Number(row[1]) > 60).length).toBeGreaterThan(rows.length / 2);

    // It has lapped: the oldest rows are now roll-ups, and with those the count is whole.
    const left = await varve("query", image);
    expect(cells(left.out).length - 1).toBeLessThan(rows.length);
    const [header, summary] = cells(await output("query", image, "--summary"));
    expect(Number(summary[header.indexOf("battery_count")])).toBe(rows.length);
    for (const [name, content] of Object.entries(OWNER))
      expect(watch.files.get(name)!.toString()).toBe(content);
  }, 1_200_000);

  test("the IDE's script installs it; it idles in 1,000 variables; its app draws the day", async () => {
    const out = file("out");
    await output("build", "--board", "banglejs2", "--out", out);
    const watch = await Watch.start(OWNER);
    const idleVariables = () => {
      watch.run("load()", 3000);
      watch.run("varve&&varve.store", 9 * MINUTE_MS);
      return watch.value<number>("process.memory().usage");
    };
    watch.run("load()", 3000);
    const without = watch.value<number>("process.memory().usage");
    watch.emulator.type(readFileSync(join(out, "install.js"), "latin1"));
    watch.emulator.advance(120 * MINUTE_MS);
    expect(watch.printed).toContain("varve: installed");
    expect(idleVariables() - without).toBeLessThanOrEqual(1000);

    watch.run('load("varve.app.js")', 10_000);
    const screen = watch.emulator.screen();
    const columns = new Set(
      [...screen.keys()].filter((at) => screen[at] === BLUE).map((at) => at % SCREEN_PIXELS),
    );
    // Five bars of half an hour, each two pixels wide, at the right.
    expect([columns.size, Math.max(...columns)]).toEqual([10, 172]);
    expect(watch.printed).not.toContain("Uncaught");
  }, 300_000);

  test("the App Loader's folder has all that it needs", async () => {
    const out = file("out");
    await output("build", "--board", "banglejs2", "--out", out);
    const inFolder = (name: string) => readFileSync(join(out, "apps", "varve", name));
    const { storage } = JSON.parse(inFolder("metadata.json").toString()) as {
      storage: Record<string, string>[];
    };
    const watch = await Watch.start({
      ...OWNER,
      ...Object.fromEntries(storage.map(({ name, url }) => [name, inFolder(url)])),
    });
    watch.emulator.advance(3 * MINUTE_MS);
    watch.run('load("varve.app.js")', 5000);
    expect(watch.value("varve.store.status().streams.wrist.seq")).toBe(4);
    expect(watch.emulator.screen()).toContain(BLUE);
  });

  test("`virtual` serves it, and keeps its log in the image", async () => {
    const image = file("virtual.img");
    const { board } = await loadBoard("banglejs2");
    const virtual = await startVirtual({ image, listen: 0, engine: "bangle", board });
    try {
      const { status, err } = await varve(
        "flash",
        "--board",
        "banglejs2",
        "--port",
        virtual.address,
        ...SLOW,
      );
      expect([status, err]).toEqual([0, expect.stringContaining("no Bootloader app")]);
      // The first row is due at the next round minute.
      await vi.waitFor(
        async () =>
          expect(cells(await output("query", "--port", virtual.address, ...SLOW)).length).toBeGreaterThan(1),
        { timeout: 200_000, interval: 5000 },
      );
    } finally {
      await virtual.stop();
    }
    expect(cells(await output("query", image)).length).toBeGreaterThan(1);
  }, 300_000);
});
