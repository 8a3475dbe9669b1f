// What a board file says of meanings, settings, alarms and bursts: its mistakes, its modules and its boot code.
import { join } from "node:path";
import { runInNewContext } from "node:vm";
import { expect, test } from "vitest";
import { buildBootFile } from "../../../scripts/board/boot-file.ts";
import type { Board } from "../../../scripts/board/define.ts";
import { modulesFor } from "../../../scripts/board/features.ts";
import { loadBoard } from "../../../scripts/board/load.ts";
import { boardMistakes } from "../../../scripts/board/validate.ts";
import { sensorFeed } from "../../../scripts/sim/feeds.ts";
import { project } from "../build/project.ts";
import { cells, output } from "../cli/varve.ts";

const flash = { chip: "w25q80", spi: "SPI1", sck: "D28", mosi: "D29", miso: "D30", cs: "D31" };
const room = { every: "10s", channels: { temp: {} }, read: () => [1] };
const good = { target: "PUCKJS", flash, streams: { room } };
const withRoom = (change: object, more = {}) => ({
  ...good,
  ...more,
  streams: { room: { ...room, ...change } },
});
const withTemp = (temp: object, change = {}) => withRoom({ channels: { temp }, ...change });
const withAlarm = (hot: object, more = {}) =>
  withRoom({ alarms: { hot: { channel: "temp", ...hot } } }, more);
const watch = { target: "BANGLEJS2", flash: { chip: "internal", bytes: 1_000_000 } };
const burst = { before: "1m", after: "1m" };
const notes = { channels: undefined, text: true };

test.each([
  [{ ...good, lock: "secret" }, /^lock takes no password. Give true/],
  [
    {
      ...good,
      target: "ESP32",
      flash: { ...flash, sck: "D18", mosi: "D23", miso: "D19", cs: "D5" },
      lock: { pair: true },
    },
    /cannot pair/,
  ],
  [{ ...good, zone: "Europe/Berlin" }, /^zone is "Europe.Berlin". Give a fixed offset/],
  [{ ...good, zone: "+15:00" }, /^zone is/],
  [{ ...good, zone: "01:00" }, /^zone is/],
  [{ ...good, settings: { frost: NaN } }, /^settings.frost is NaN/],
  [{ ...good, settings: { site: "ü".repeat(33) } }, /64 bytes/],
  [{ ...good, settings: { "room.every": "1s" } }, /^settings has "room.every"/],
  [{ ...good, onSetting() {} }, /never run/],
  [withTemp({ kind: "sum" }), /kind is "sum". Give one of: total, angle/],
  [withTemp({ labels: [] }), /labels is \[\]/],
  [withTemp({ labels: ["on", "on"] }), /labels\[1\] is "on" again/],
  [withTemp({ labels: ["off", "2"] }), /label's place/],
  [withTemp({ labels: ["a\nb"] }), /control characters/],
  [withTemp({ labels: ["on"], step: 0.5 }), /Remove its/],
  [withTemp({ meter: "rising" }), /Add kind: "total"/],
  [withTemp({ kind: "total", meter: true }), /meter is true. Give "rising"/],
  [withTemp({ kind: "total", meter: { wrapsAt: 2 ** 32 } }), /modulo/],
  [withTemp({ kind: "total", step: 2, meter: { wrapsAt: 255 } }), /multiple of the step/],
  [withRoom({ channels: { a: { kind: "total", meter: "rising" }, a_meter: {} } }), /another name/],
  [withTemp({ kind: "total" }, { burst }), /is a total, but bursts/],
  [
    { ...withTemp({ kind: "total", meter: "rising" }), queries: false },
    /finds its last reading with a query/,
  ],
  [{ ...withAlarm({ above: 1 }), ...watch }, /alarms needs a logger that is always running/],
  [{ ...withTemp({ kind: "total", meter: "since-boot" }), ...watch }, /anew in each app/],
  [withRoom({ text: true }), /exactly one/],
  [withRoom({ ...notes, burst }), /has no channels/],
  [withRoom({ every: undefined, read: undefined, settable: true }), /settable needs/],
  [withAlarm({}), /either "below" or "above"/],
  [withAlarm({ below: 1, above: 2 }), /two alarms/],
  [withAlarm({ above: 1, channel: "tmp" }), /hot.channel is "tmp". Give one of: temp/],
  [withAlarm({ above: 1, hysteresis: -1 }), /hysteresis is -1/],
  [withAlarm({ above: "site" }, { settings: { site: "a", hot: 1 } }), /above is "site". .* settings: hot$/],
  [withRoom({ burst: { before: "1s" } }), /burst.after is missing/],
  [withRoom({ burst, settable: true }), /burst.rows is missing/],
  [withRoom({ burst, every: "10ms" }), /would hold 7386 variables/],
])("mistake %# gets one message, with the field and the fix", (board, message) => {
  expect(boardMistakes(board)).toEqual([expect.stringMatching(message)]);
});

test.each([
  [{ ...withTemp({ kind: "angle" }), zone: "-03:30", lock: true }, ["traits"]],
  [withTemp({ labels: ["on"] }), ["control", "labels", "traits"]],
  [withTemp({ kind: "total", meter: "resets" }), ["control", "meters", "traits"]],
  [withRoom({ settable: true }), ["control", "records", "settings"]],
  [withAlarm({ above: 1 }), ["alarms", "control"]],
  [withRoom({ burst }), ["bursts", "control"]],
])("board %# is right, and ships only the modules that it uses", (board, features) => {
  expect(boardMistakes(board)).toEqual([]);
  const added = modulesFor(board as Board, "").filter(
    (name) => !modulesFor(good as Board, "").includes(name),
  );
  expect([...new Set(added.map((name) => name.split("-")[1]))].sort()).toEqual(features);
});

const load = (fields: string) => {
  const text = `import { defineBoard } from "varve";
    export default defineBoard({ target: "PUCKJS", flash: ${JSON.stringify(flash)}, ${fields} });`;
  return loadBoard(join(project({ "b.ts": text }), "b.ts"));
};

async function bootedProgram(fields: string) {
  const { code } = await buildBootFile(await load(fields));
  let booted = {} as Board & { zoneMs: number };
  const require = () => ({ connect() {}, boot: (_: unknown, program: typeof booted) => (booted = program) });
  runInNewContext(code, {
    D28: 0,
    D29: 0,
    D30: 0,
    D31: { set() {} },
    SPI1: { setup() {} },
    global: {},
    Modules: { removeCached() {} },
    require,
  });
  return booted;
}

test("the board gets its zone in milliseconds, and its strings in UTF-8 only where it has words", async () => {
  const stream = (more: string) => `streams: { s: { channels: { a: { unit: "°C" }, b: { ${more} } } } }`;
  const plain = await bootedProgram(`zone: "-03:30", ${stream("")}`);
  expect([plain.zoneMs, plain.streams.s.channels!.a.unit]).toEqual([-12_600_000, "\xb0C"]);

  const worded = await bootedProgram(
    stream(String.raw`labels: ["geöffnet", '\u00e9\u{1f331}\ud83c\udf31', "\\u00e9", ${"`温${1}室`"}]`),
  );
  const labels = worded.streams.s.channels!.b.labels!.map((label) => Buffer.from(label, "latin1").toString());
  expect(labels).toEqual(["geöffnet", "é🌱🌱", "\\u00e9", "温1室"]);
});

test("a simulation stores what the board would: places, totals and UTF-8", async () => {
  const { board } = await load(`streams: {
    s: { every: "1s", read() {}, channels: { pump: { labels: ["off", "on"] }, used: { kind: "total", meter: "rising" } },
      synthetic: (timeMs) => ["on", timeMs / 500] },
    notes: { every: "2s", read() {}, text: true, synthetic: () => "°" } }`);
  const feed = sensorFeed(board.streams, 0, 2000, 1);
  for (const readings of [feed.readings(), feed.readings()])
    expect([1, 2, 3].map(() => [...readings.next().value.values])).toEqual([
      [1, NaN, 0],
      [0xc2, 0xb0],
      [1, 2, 2],
    ]);
});

test("sim follows the board's zone, and its image has the labels and the sum", async () => {
  const folder = project({
    "b.ts": `export default { target: "PUCKJS", flash: ${JSON.stringify(flash)}, zone: "+05:30", streams: {
      s: { every: "1h", align: true, read() {}, synthetic: (timeMs) => ["geöffnet", timeMs / 3600e3 % 100],
        channels: { valve: { labels: ["zu", "geöffnet"] }, used: { step: 0.5, kind: "total", meter: { wrapsAt: 100 } } } } } };`,
  });
  const image = join(folder, "log.img");
  await output(
    "sim",
    "--board",
    join(folder, "b.ts"),
    "--image",
    image,
    "--start",
    "2030-01-01",
    "--for",
    "10d",
  );
  expect(cells(await output("query", image))[1].slice(0, 2)).toEqual(["2030-01-01T00:30:00Z", "geöffnet"]);
  const [header, whole] = cells(await output("query", image, "--summary"));
  expect(Number(whole[header.indexOf("used_sum")])).toBe(239);
});
