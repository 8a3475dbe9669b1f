// Bursts, meters, settings and notes as they are built, on the real interpreter in virtual time.
import { join } from "node:path";
import { expect, test } from "vitest";
import type { Row, Store } from "../../../firmware/api.ts";
import { open } from "../../../firmware/varve.ts";
import type { Done } from "../../../hal/errors.ts";
import { createChip } from "../../../hal/fake/chips.ts";
import { VirtualClock } from "../../../hal/fake/clock.ts";
import { buildBoard } from "../../../scripts/board/build.ts";
import { loadBoard } from "../../../scripts/board/load.ts";
import { runGuest } from "../../../scripts/engine/run.ts";
import { lacksInterpreter } from "../../interpreter.ts";
import { project } from "../build/project.ts";

const BOARD = String.raw`import { defineBoard } from "varve";
  const settings = { site: "Süd", gain: 1, vent: true };
  let n = 0;
  export default defineBoard({
    target: "ESPRUINOWIFI",
    flash: { chip: "w25q80", spi: "SPI1", sck: "B3", mosi: "B5", miso: "B4", cs: "B1" },
    settings,
    streams: {
      shake: {
        every: "100ms",
        channels: { n: {} },
        read: () => [n++],
        burst: { before: "1s", after: "300ms", when: ([at]) => at === 25 },
      },
      water: { channels: { used: { kind: "total", step: 0.5, meter: { wrapsAt: 128 } }, valve: { labels: ["zu", "geöffnet"] } } },
      notes: { text: true },
    },
    ready(store) {
      harness.result([btoa(settings.site), settings.gain === 1 / 3, settings.vent]);
      for (const reading of harness.call("readings", 0)) store.stream("water").append([reading, "geöffnet"]);
      // In UTF-8, and in the Web IDE's Latin-1.
      for (const note of ["20°C 🌱\n", "20\xb0C", "plain"]) store.stream("notes").append(note);
      varve.set("site", "温室");
      varve.set("gain", 1 / 3);
      varve.set("vent", false);
      setTimeout(() => varve.stop(), 4000);
    },
  });`;

test.skipIf(lacksInterpreter("bursts, meters, settings and notes on the real interpreter", "roomy"))(
  "two boots leave the rows, totals, notes and settings that they should",
  async () => {
    const clock = new VirtualClock({ timeMs: Date.UTC(2030, 0) });
    const chip = createChip("w25q80", clock);
    const files = await buildBoard(await loadBoard(join(project({ "b.ts": BOARD }), "b.ts")));
    const bootWith = (readings: number[]) =>
      runGuest({ files, chip, size: "roomy", inPlace: true, handlers: { readings: () => readings } });
    const output = expect.not.stringContaining("varve:");
    const base64 = (text: string) => Buffer.from(text).toString("base64");

    expect(await bootWith([120, 126.5])).toMatchObject({ results: [[base64("Süd"), false, true]], output });
    expect(await bootWith([3, 4])).toMatchObject({ results: [[base64("温室"), true, false]], output });

    const store = clock.wait((done: Done<Store>) =>
      open(chip.connect(), {}, { platform: clock, readOnly: true }, done),
    );
    function rows(name: string) {
      const found: Row[] = [];
      clock.wait((done) =>
        store.stream(name).query(
          {},
          (row) => found.push(row),
          (error) => done(error),
        ),
      );
      return found;
    }
    const burst = Array.from({ length: 14 }, (_, at) => 15 + at);
    const notes = ["20°C 🌱\n", "20°C", "plain"];
    expect(rows("shake").map(({ values }) => values.n)).toEqual([...burst, ...burst]);
    expect(rows("water").map(({ values }) => [values.used, values.valve])).toEqual([
      [undefined, 1],
      [6.5, 1],
      [4.5, 1],
      [1, 1],
    ]);
    expect(rows("notes").map(({ bytes }) => Buffer.from(bytes!).toString())).toEqual([...notes, ...notes]);
  },
  400_000,
);
