// Settings, labels, meters, notes and the lock on a Bangle.js 2, whose store is closed most of the time.
import { readFileSync } from "node:fs";
import { expect, onTestFinished, test, vi } from "vitest";
import { lacksEmulator, Watch } from "../../firmware/watch/emulated.ts";
import { cells, scratch } from "../cli/varve.ts";
import { verb } from "../deploy/verb.ts";

const file = scratch();
const MINUTE_MS = 60_000;

const BOARD = `import { defineBoard } from "varve";
  const settings = { gain: 1.5, state: "zu" };
  export default defineBoard({
    target: "BANGLEJS2",
    flash: { chip: "internal", bytes: 300_000 },
    zone: "+01:00",
    lock: true,
    settings,
    streams: {
      garden: {
        every: "1m",
        align: true,
        channels: {
          gain: { step: 0.1 },
          minutes: { kind: "total", meter: "rising" },
          valve: { labels: ["zu", "geöffnet"] },
        },
        read: () => [settings.gain, Math.floor(getTime() / 60), settings.state],
      },
      notes: { text: true },
    },
  });`;

test.skipIf(lacksEmulator("settings, labels and notes on a Bangle.js 2"))(
  "a setting reaches `read` in every app, and the rows come back as words and totals",
  async () => {
    vi.stubEnv("VARVE_PASSWORD", "made up");
    onTestFinished(() => void vi.unstubAllEnvs());
    const watch = await Watch.start({ ".bootcde": "global.app=1" });
    const run = (name: string, ...args: string[]) =>
      watch.connected((port) => verb(name, "--port", port, "--timeout", "60s", ...args));

    await run("flash", "--board", file("board.ts", BOARD));
    watch.emulator.advance(3 * MINUTE_MS);
    await run("set", "gain", "-2.3");
    await run("set", "state", "geöffnet");
    await run("note", "20°C 🌱");
    for (let apps = 0; apps < 3; apps++) {
      watch.run("\nmade up\nload()");
      watch.emulator.advance(2 * MINUTE_MS);
    }
    expect(() => watch.value("1")).toThrow(/Invalid password/);
    expect(JSON.parse((await run("get", "--json")).out)).toEqual({ gain: -2.3, state: "geöffnet" });

    const csv = file("log.csv");
    const pulled = (stream: string) => readFileSync(csv.replace(/csv$/, `${stream}.csv`), "utf8");
    await run("pull", "--out", csv);
    const rows = cells(pulled("garden")).slice(1);
    const states = rows.map(([, gain, , valve]) => `${gain} ${valve}`);
    expect(states.slice(0, 3)).toEqual(Array(3).fill("1.5 zu"));
    expect(states.slice(-6)).toEqual(Array(6).fill("-2.3 geöffnet"));
    expect(rows.map(([, , minutes]) => minutes)).toEqual(rows.map((_, at) => (at ? "1" : "")));
    expect(pulled("notes")).toMatch(/Z,20°C 🌱\n$/);
  },
  400_000,
);
