// Stored images open in every later release, and docs/format.md is enough to read them.
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import type { QueryReport, Store, Summary } from "../../firmware/api.ts";
import { ChainField, RowsField } from "../../firmware/format/chain.ts";
import { FORMAT_VERSION } from "../../firmware/format/page.ts";
import { pack } from "../../firmware/runtime/numbers.ts";
import type { LogStore } from "../../firmware/store/log.ts";
import { open } from "../../firmware/varve.ts";
import { PowerCut } from "../../hal/fake/chips.ts";
import { VirtualClock } from "../../hal/fake/clock.ts";
import { loadImage, saveImage } from "../../scripts/image/file.ts";
import { storedRecords } from "../../scripts/image/records.ts";
import { type StoreReader, withImage } from "../../scripts/image/store-reader.ts";
import { assertTotals, byInterval } from "../firmware/log/model.ts";
import { json, scratch } from "../scripts/cli/varve.ts";
import { Image, type RollUp } from "./content-reader.ts";
import { fixtureNames, loadFixture } from "./fixtures.ts";
import { type Content, FIXTURE_CHIPS, liveHistory, type LoggedRow } from "./history.ts";
import { Body } from "./page-reader.ts";

const DAY = 86_400_000;
const KINDS = ["correction", "index", "journal", "late page", "plain chunk", "roll-up", "rule", "void page"];
const PACKED_KINDS = ["Rice code", "constant", "escape", "fixed width", "gap", "second segment"];
const NOR_KINDS = ["one-row frame", "padding"];
const file = scratch();

const lines = (rows: LoggedRow[]) => rows.map((row) => JSON.stringify(row));
const numbered = (rows: LoggedRow[]) => rows.map((row, seq) => ({ ...row, seq }));

function rowsOf({ store, clock }: StoreReader, stream: string) {
  const rows: LoggedRow[] = [];
  const report = clock.wait<QueryReport>((done) =>
    store
      .stream(stream)
      .query(
        {},
        ({ time, values, bytes }) =>
          rows.push({ time, values, bytes: bytes && Buffer.from(bytes).toString("hex") }),
        done,
      ),
  );
  expect(report.damaged).toBe(0);
  return lines(rows);
}

function expectDays({ store, clock }: StoreReader, rows: LoggedRow[]) {
  const found: Summary[] = [];
  clock.wait<unknown>((done) =>
    store.stream("room").summarise({ every: DAY }, (day) => found.push(day), done),
  );
  const days = byInterval(numbered(rows), DAY);
  expect(found.map(({ from }) => from).sort()).toEqual([...days.keys()].sort());
  for (const day of found) assertTotals(day, days.get(day.from)!);
}

function expectRollUps(rollUps: RollUp[], rows: LoggedRow[]) {
  const channels: Summary["channels"] = {};
  for (const name of new Set(rollUps.flatMap((rollUp) => Object.keys(rollUp.channels)))) {
    const parts = rollUps.flatMap((rollUp) => rollUp.channels[name] ?? []);
    const count = parts.reduce((total, part) => total + part.count, 0);
    const mean = parts.reduce((total, part) => total + part.sum, 0) / count;
    const [min, max] = [Math.min(...parts.map(({ min }) => min)), Math.max(...parts.map(({ max }) => max))];
    channels[name] = { count, min, max, mean };
  }
  const count = rollUps.reduce((total, rollUp) => total + rollUp.rows, 0);
  assertTotals({ rows: count, channels } as Summary, numbered(rows));
  for (const { from, to, rows: count } of rollUps) {
    expect(rows.filter(({ time }) => time >= from && time <= to).length).toBeGreaterThanOrEqual(count);
  }
}

function expectReadByThePage(
  bytes: Buffer,
  stride: number,
  { rows, records, counters, traits = {} }: Content,
) {
  const image = new Image(bytes, stride);
  const rolledUp = rows.room.length - image.rows.room.length;
  expect(lines(image.rows.room)).toEqual(lines(rows.room.slice(rolledUp)));
  expect(lines(image.rows.camera)).toEqual(lines(rows.camera));
  expectRollUps(image.rollUps.room, rows.room.slice(0, rolledUp));
  expect(image.records).toEqual(records);
  expect(image.counters).toEqual(counters ?? { store: [] });
  for (const stream in traits) expect(image.traitsOf(stream)).toEqual(traits[stream]);
  return [...image.met].sort();
}

test("the page's examples of lists are right", () => {
  const page = readFileSync(new URL("../../docs/format.md", import.meta.url), "utf8");
  const examples = [...page.matchAll(/^\| `([0-9A-F ]+)` *\|(.*)\|(.*)\|$/gm)];
  expect(examples).toHaveLength(4);
  for (const [, hex, ...lists] of examples) {
    const bytes = Buffer.from(hex.replaceAll(" ", ""), "hex");
    const [base, list] = lists.map((text): number[] => JSON.parse(`[${text}]`));
    expect(new Body(bytes).list(base)).toEqual(list);
    expect(pack(list, base.length ? base : undefined)).toBe(bytes.toString("latin1"));
  }
});

test("this format has an image of each medium", () => {
  const names = Object.keys(FIXTURE_CHIPS).map((medium) => `${FORMAT_VERSION}-${medium}`);
  expect(fixtureNames()).toEqual(expect.arrayContaining(names));
});

describe.each(fixtureNames())("the stored image %s", (name) => {
  const { image, expected } = loadFixture(name);
  const { room, camera } = expected.rows;

  test("opens with all of its rows, roll-ups and records", async () => {
    const path = file("fixture.img", image);
    expect(await json("check", path)).toMatchObject({ ok: true });
    await withImage(path, async (reader) => {
      expect(rowsOf(reader, "room")).toEqual(lines(room.slice(expected.rolledUp)));
      expect(rowsOf(reader, "camera")).toEqual(lines(camera));
      expectDays(reader, room);
      const records = [...storedRecords(reader)].flat();
      expect(records.map(({ id, name, type, values }) => ({ id, name, type, values: [...values] }))).toEqual(
        expected.records,
      );
    });
  });

  test("takes more rows", async () => {
    const path = file("fixture.img", image);
    const clock = new VirtualClock();
    const loaded = loadImage(path, clock);
    const streams = { room: { channels: { temp: {} } } };
    const store = clock.wait<Store>((done) =>
      open(loaded.chip.connect(), streams, { platform: clock }, done),
    );
    const row = { time: Date.UTC(2027, 0), values: { temp: 3 } };
    store.stream("room").append([3], row.time);
    clock.wait((done) => store.close(done));
    saveImage(loaded.chip, path);
    loaded.close();
    const rows = [...room, row];
    await withImage(path, async (reader) => {
      expect(rowsOf(reader, "room")).toEqual(lines(rows.slice(expected.rolledUp)));
    });
    expectReadByThePage(readFileSync(path), expected.stride, {
      ...expected,
      traits: {},
      rows: { room: rows, camera },
    });
  });

  test("goes on logging through power cuts, from the first write on", async () => {
    const path = file("fixture.img", image);
    const clock = new VirtualClock({ seed: 1, timeMs: Date.UTC(2027, 0) });
    const { chip, close } = loadImage(path, clock);
    const streams = { room: { channels: { temp: {} }, deadline: 0 } };
    const [offered, confirmed]: LoggedRow[][] = [[], []];
    for (let operations = 1; operations < 80; operations += 1 + (operations >> 2)) {
      chip.powerOn();
      clock.reset();
      open(chip.connect(), streams, { platform: clock }, (_, store) => {
        const append = () => {
          const row = { time: Date.UTC(2027, 0) + 1000 * offered.length, values: { temp: offered.length } };
          offered.push(row);
          store!.stream("room").append([row.values.temp], row.time, (error) => {
            if (error || !chip.powered) return;
            confirmed.push(row);
            append();
          });
        };
        store!.on("error", () => {});
        chip.cutAt(operations);
        append();
      });
      try {
        while (chip.powered) expect(clock.step()).toBe(true);
      } catch (error) {
        if (!(error instanceof PowerCut)) throw error;
      }
    }
    saveImage(chip, path);
    close();

    const found = await withImage(path, async (reader) => rowsOf(reader, "room"));
    // A row whose write was cut may be there or not.
    const rows = [
      ...room,
      ...offered.filter((row) => confirmed.includes(row) || found.includes(JSON.stringify(row))),
    ];
    expect(confirmed.length).toBeGreaterThan(20);
    expect(found).toEqual(lines(rows.slice(expected.rolledUp)));
    expectReadByThePage(readFileSync(path), expected.stride, {
      ...expected,
      traits: {},
      rows: { room: rows, camera },
    });
  });

  test("holds something of every kind, and a reader that follows the format's page gets it all", () => {
    const newer = name.startsWith("1-") ? [] : [...PACKED_KINDS, ...(name.endsWith("nor") ? NOR_KINDS : [])];
    expect(expectReadByThePage(image, expected.stride, expected)).toEqual([...KINDS, ...newer].sort());
  });
});

describe.each(Object.keys(FIXTURE_CHIPS))("what Varve writes to %s today", (medium) => {
  test("is read by that reader too, also after a cut in the middle of recovery", () => {
    const { chip, content } = liveHistory(medium, 2);
    const clock = chip.clock as VirtualClock;
    const read = () => {
      const path = file("today.img");
      saveImage(chip, path);
      return expectReadByThePage(readFileSync(path), Math.max(chip.cells.cellBytes, chip.pageBytes), content);
    };
    read();

    const { log } = clock.wait<Store>((done) =>
      open(chip.connect(), {}, { platform: clock }, done),
    ) as LogStore;
    const { chain } = log.buffers.find((buffer) => buffer.chain[RowsField.Requeued])!;
    for (const head = chain[ChainField.Head]; chain[ChainField.Head] === head;)
      expect(clock.step()).toBe(true);
    chip.powerOn();
    expect(read()).toContain("note");
  });
});
