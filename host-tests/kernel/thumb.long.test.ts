// The checked-in Thumb code against the source that Node runs: the same answers, the same bytes, and none out of bounds.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { crc32 } from "node:zlib";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { MISSING, Packed } from "../../firmware/format/chunk.ts";
import { Node, nodeLength } from "../../firmware/format/node.ts";
import { ENTRY_BYTES, FILE_BITS, OFFSET_BITS } from "../../firmware/format/piece.ts";
import { Bound, Cursor, FIRST_VALUE, Lane, Lens, ROUNDING, Row } from "../../firmware/kernel/blocks.ts";
import { RowUse, Sheet, Stop } from "../../firmware/kernel/blocks.ts";
import type { Block, List } from "../../firmware/kernel/bridge/memory.ts";
import { bodyOf, createCursor, createSheet } from "../../firmware/kernel/bridge/sheet.ts";
import { checksum, copyBytes, findUse } from "../../firmware/kernel/bytes.ts";
import { addRow, addRows, putRow } from "../../firmware/kernel/encoder.ts";
import { listLead, MOST_NUMBER_BYTES, readList, writeList } from "../../firmware/kernel/lists.ts";
import { copyRows, matchNode, scanRows } from "../../firmware/kernel/scan.ts";
import { addNode } from "../../firmware/kernel/totals.ts";
import { compressPieces } from "../../scripts/build/dictionary.ts";
import { Dice } from "./dice.ts";
import { damaged, laneOf, numberBytes, packedPage, type Page, plainPage, SCHEMA, TAG } from "./pages.ts";
import { APPEND, buildRunner, ENTRIES, PIECE, Trial } from "./thumb.ts";
import { COMPILER, EMULATOR, lacksTools } from "./tools.ts";

const SEED = Number(process.env.KERNEL_SEED ?? 1);

/** It lets every row of the pages' schema through, until its conditions are filled in. */
function lensOf(channels: number, use: RowUse, conditions = 0): List {
  const conditionsAt = Lens.Total + nodeLength(channels);
  const lens = new Float64Array(conditionsAt + conditions * Bound.Fields);
  lens.set([SCHEMA, -Infinity, Infinity, 0, -Infinity, Infinity, use, conditionsAt, lens.length]);
  lens.set([-Infinity, Infinity, -Infinity, Infinity], Lens.FromSeq);
  return lens;
}

function randomLens(dice: Dice, { channels, rows }: Page, use: RowUse): List {
  const lens = lensOf(channels, use, dice.below(3));
  const bounds = (column: number): number[] =>
    [-Infinity, Infinity].map((open) => (dice.oneIn(2) ? open : (dice.pick(rows)?.[column] ?? 0)));
  if (dice.oneIn(2)) lens.set([...bounds(0), ...bounds(1)], Lens.FromSeq);
  if (dice.oneIn(5)) lens.set([...bounds(0), dice.whole(41), ...bounds(1)], Lens.AimFirstSeq);
  for (let at = lens[Lens.ConditionsAt]; at < lens.length; at += Bound.Fields) {
    const channel = dice.oneIn(8) ? dice.pick([-1, channels]) : dice.below(channels);
    lens.set([channel, ...bounds(2 + channel)], at);
  }
  return lens;
}

const anyPage = (dice: Dice, mostRows: number): Page =>
  dice.oneIn(3) ? plainPage(dice) : packedPage(dice, mostRows);

function readRows(cursor: Block, body: Uint8Array, scan = scanRows): number[][] {
  const lens = lensOf(cursor[Row.Capacity], RowUse.Give);
  const rows = [];
  for (let stop; (stop = scan(cursor, body, lens)) !== Stop.End;) {
    expect(stop).toBe(Stop.Row);
    const values = cursor.subarray(FIRST_VALUE, FIRST_VALUE + cursor[Row.Channels]);
    rows.push([cursor[Row.Seq], cursor[Row.Time], ...values]);
  }
  return rows;
}

/** The block, but it tells when a number of over 53 bits is stored in it or is there already. */
function watched<Items extends List>(block: Items, onInexact: () => void): Items {
  const see = (value: unknown): unknown => {
    if (typeof value === "number" && Number.isFinite(value) && !Number.isSafeInteger(value)) onInexact();
    return value;
  };
  return new Proxy(block, {
    get: (target, key) => see(Reflect.get(target, key)),
    set: (target, key, value) => Reflect.set(target, key, see(value)),
  });
}

describe.skipIf(lacksTools("the kernel's Thumb code against its source", COMPILER, EMULATOR))(
  "as Thumb code",
  () => {
    const tried = new Set<string>();
    let folder: string;
    beforeAll(() => buildRunner((folder = mkdtempSync(join(tmpdir(), "varve-thumb-")))));
    afterAll(() => rmSync(folder, { recursive: true }));

    function agree(what: string, rounds: number, round: (trial: Trial, dice: Dice) => void): void {
      test(what, () => {
        const [trial, dice] = [new Trial(), new Dice(SEED)];
        for (let left = rounds; left--;) round(trial, dice);
        expect(trial.differences(folder)).toEqual([]);
        const compared = trial.calls.filter(({ comparedBytes }) => comparedBytes);
        expect(compared.length).toBeGreaterThanOrEqual(Math.max(rounds, 0.7 * trial.calls.length));
        for (const { name } of compared) tried.add(name);
      });
    }

    test("the runner notices a read out of bounds, and a wrong answer", () => {
      const [outside, wrong] = [new Trial(), new Trial()];
      outside.call(findUse, new Uint16Array(4), 1, -1);
      expect(() => outside.differences(folder)).toThrow("findUse: call 0 touched a forbidden page");
      wrong.note("checksum", ENTRIES.indexOf("checksum"), [Uint8Array.of(1), 0], () => 0);
      expect(wrong.differences(folder)).toHaveLength(1);
    });

    agree("bytes are summed, copied and searched", 300, (trial, dice) => {
      const [bytes, before] = [dice.bytes(dice.below(200)), dice.whole(31)];
      expect(trial.call(checksum, bytes, before) >>> 0).toBe(crc32(bytes, before >>> 0));
      trial.call(copyBytes, dice.bytes(dice.below(200)), dice.below(220), bytes);
      const table = Uint16Array.from(bytes, (byte) => 65535 - (byte % 40));
      const [use, from] = [65535 - dice.below(50), dice.below(220)];
      expect(trial.call(findUse, table, use, from)).toBe(table.indexOf(use, from));
    });

    agree("lists are written and read, whole or damaged", 1000, (trial, dice) => {
      const list = Float64Array.from({ length: dice.below(12) }, () => dice.whole(51));
      const base = dice.oneIn(2)
        ? new Float64Array()
        : list.map((same) => (dice.oneIn(3) ? dice.whole(51) : same));
      const out = new Uint8Array(MOST_NUMBER_BYTES * (list.length + 1));
      const bytes = out.slice(0, trial.call(writeList, list, base, out));
      if (!base.length) expect([...bytes]).toEqual(numberBytes([list.length, ...list]));
      const read = base.length ? base.slice() : new Float64Array(list.length);
      trial.call(listLead, bytes, 0);
      expect(trial.call(readList, bytes, 0, read)).toBe(bytes.length);
      expect(read).toEqual(list);

      const [broken, at] = [damaged(dice, bytes), dice.pick([0, 0, 0, -1, dice.below(bytes.length + 3)])];
      trial.call(listLead, broken, at);
      trial.call(readList, broken, at, read);
      if (!read.every(Number.isSafeInteger)) trial.excuseLast();
    });

    agree("nodes of any length are merged and judged", 1500, (trial, dice) => {
      const [sum, node] = [0, 1].map(() => {
        const length = dice.oneIn(4) ? dice.below(30) : nodeLength(dice.below(4));
        return Float64Array.from({ length }, (_, at) =>
          at === Node.Schema ? dice.below(3) : dice.whole(dice.pick([2, 50])),
        );
      });
      const rows = [0, 1, 2].map(() => Array.from({ length: 5 }, () => dice.whole(3)));
      trial.call(
        matchNode,
        randomLens(dice, { channels: 3, rows, body: new Uint8Array() }, RowUse.Add),
        node,
      );
      trial.call(addNode, sum, node);
    });

    agree("rows are packed until the sheet is full, and come back", 60, (trial, dice) => {
      const page = packedPage(dice, 1500, (sheet, lane) => trial.call(addRow, sheet, lane));
      expect(readRows(createCursor(page.channels), page.body)).toEqual(page.rows);
    });

    agree("batches are packed", 150, (trial, dice) => {
      const [channels, rows] = [1 + dice.below(4), 1 + dice.below(dice.pick([100, 1200]))];
      const lane = laneOf(channels);
      const times = Array.from({ length: rows }, (_, row) => 1.7e12 + 10 * row + dice.below(3));
      const cells = Array.from({ length: channels }, () => Array.from({ length: rows }, dice.column()));
      const sheet = createSheet(lane, channels, 50 + dice.below(2000));
      lane.set([0, rows, dice.pick([-1, 0, 20])], Lane.BatchRow);
      trial.call(addRows, sheet, lane, Float64Array.from([times, ...cells].flat()));
    });

    agree("rows are packed one to a frame, and come back", 60, (trial, dice) => {
      const { channels, rows } = packedPage(dice, 40);
      const [lane, cursor] = [laneOf(channels), createCursor(channels)];
      let sheet = createSheet(lane, channels, 200);
      for (const [seq, time, ...values] of rows) {
        lane.set([seq, time], Row.Seq);
        lane.set(values, FIRST_VALUE);
        if (!trial.call(putRow, sheet, lane)) {
          sheet[Sheet.IsBare] = 0;
          trial.call(putRow, (sheet = createSheet(sheet, channels, 200)), lane);
        }
        const isBare = sheet[Sheet.IsBare];
        cursor[Cursor.At] = 0;
        cursor[Cursor.IsNewFrame] = 1;
        // A zero byte keeps a frame that starts a chunk from passing for one more row.
        const frame = Uint8Array.from([...(isBare ? [] : [0]), ...bodyOf(sheet)]);
        const read = readRows(cursor, frame, (...given) => trial.call(scanRows, ...given));
        expect(read).toEqual([[seq, time, ...values]]);
        sheet[Sheet.IsBare] = 1;
        sheet[Sheet.End] = sheet[Sheet.BodyAt];
      }
    });

    agree("pages of either coding are read, filtered, summed and copied", 100, (trial, dice) => {
      const page = anyPage(dice, 200);
      const { channels, body, rows } = page;
      expect(readRows(createCursor(channels), body, (...given) => trial.call(scanRows, ...given))).toEqual(
        rows,
      );
      for (const use of [RowUse.Add, RowUse.Add, RowUse.Give, RowUse.Ignore])
        trial.call(scanRows, createCursor(channels), body, randomLens(dice, page, use));

      const [cursor, sheet] = [createCursor(channels), createSheet(laneOf(channels), channels, 8000)];
      while (trial.call(copyRows, cursor, body, sheet) === Stop.Pause);
      expect(readRows(createCursor(channels), bodyOf(sheet))).toEqual(rows);
    });

    agree("damaged pages are read and copied within bounds", 250, (trial, dice) => {
      const page = anyPage(dice, 60);
      for (let copies = 8; copies--;) {
        const body = damaged(dice, page.body);
        const channels = dice.oneIn(6) ? dice.below(12) : page.channels;
        const isCopy = dice.oneIn(2);
        let isExact = true;
        const cursor = createCursor(channels);
        const target = isCopy
          ? createSheet(laneOf(channels), channels, dice.below(dice.pick([48, 400])))
          : randomLens(dice, { ...page, channels }, dice.pick([RowUse.Add, RowUse.Add, RowUse.Give]));
        if (dice.oneIn(2)) cursor[Cursor.LastSeq] = Infinity;
        const entry = isCopy ? copyRows : scanRows;
        const [seenCursor, seenTarget] = [cursor, target].map((block) =>
          watched(block, () => (isExact = false)),
        );
        for (let step = 0; step < 2; step++) {
          trial.repeats = step ? 0 : 6;
          trial.note(entry.name, ENTRIES.indexOf(entry.name), [cursor, body, target], () =>
            entry(seenCursor, body, seenTarget),
          );
          if (!isExact) trial.excuseLast();
        }
      }
    });

    test("the longest header that a page can hold is not copied past a sheet's end", () => {
      const trial = new Trial();
      const huge = 2n ** 61n;
      const oneRow = [1, 0, 0, 0];
      const body = Uint8Array.from([
        ...numberBytes([Packed.Fields, huge + BigInt(TAG & 0xff00), huge, huge, huge, 1]),
        ...oneRow,
      ]);
      for (let roomBytes = 0; roomBytes < 64; roomBytes++) {
        const sheet = createSheet(laneOf(1), 1, roomBytes);
        sheet[Row.Tag] = 0;
        trial.call(copyRows, createCursor(1), body, sheet);
        trial.excuseLast();
      }
      expect(trial.differences(folder)).toEqual([]);
    });

    agree("the glue rounds values and times as JavaScript does", 6000, (trial, dice) => {
      const step = dice.pick([1, 0.1, 0.01, 0.25, 0.0625, 5, 1e-6, 1 / 3]);
      const hair = dice.pick([0, 0, 1, -1, dice.random()]) * 2 ** -(19 + dice.below(5));
      const odd = [NaN, Infinity, -Infinity, -0, 1e300, -1e300, 1e-300, -1e-300, 2 ** 41, 2 ** 63];
      const value = dice.oneIn(20)
        ? dice.pick(odd)
        : (dice.whole(32) + dice.pick([0.5, 0.5, dice.random()]) - hair) * step;
      const time = dice.oneIn(20) ? dice.pick(odd) : dice.whole(48) + dice.pick([0, dice.random()]);
      const lane = laneOf(1);
      const sheet = createSheet(lane, 1, 64);
      lane[FIRST_VALUE + 1] = step;
      const scaled = value / step + ROUNDING;
      const isPlain = scaled >= 1 - MISSING && scaled < -3 * MISSING && Math.abs(time) < 2 ** 53;
      const model = (): number => {
        lane[FIRST_VALUE] = scaled | 0;
        lane[Lane.NextTime] = Math.floor(time) + 0;
        return isPlain ? addRow(sheet, lane) : 0;
      };
      trial.note("append", APPEND, [sheet, lane, Float64Array.of(value, time)], model);
      // A lane that has refused a row holds leftovers.
      if (!isPlain) trial.compareOnly(sheet);
    });

    agree("compressed pieces are expanded", 100, (trial, dice) => {
      const words = Array.from({ length: 12 }, () => dice.bytes(1 + dice.below(6)).map((byte) => byte || 1));
      const phrase = (most: number): Buffer =>
        Buffer.concat(Array.from({ length: 1 + dice.below(most) }, () => dice.pick(words)));
      const texts = Array.from({ length: 5 }, () => Buffer.concat([Buffer.of(dice.below(8)), phrase(80)]));
      const { dictionary, pieces } = compressPieces(texts);
      const last = dice.below(pieces.length);
      const offset = Buffer.concat(pieces.slice(0, last)).length;
      const entry = (-texts[last].length << (FILE_BITS + OFFSET_BITS)) | (offset << FILE_BITS);
      const table = Buffer.concat([Buffer.from(Int32Array.of(2 * ENTRY_BYTES, entry).buffer), dictionary]);
      const code = Buffer.concat([Buffer.from(" "), texts[last].subarray(1)]);
      const names = Buffer.from("abcdefg".slice(0, texts[last][0])).reduce((sum, name) => sum + name, 0);
      // Where RAM has no run for it, the code comes as a string of its own.
      const flat = dice.oneIn(2) ? new Uint8Array(code.length) : 0;
      trial.note("expand", PIECE, [table, Buffer.concat(pieces.slice(0, last + 1)), flat], () => {
        if (flat) return (flat.set(code), names);
        return (names + code.reduce((hash, byte) => (hash * 31 + byte) | 0, 0)) | 0;
      });
    });

    test("every entry has been tried", () => {
      expect([...tried].sort()).toEqual([...ENTRIES, "append", "expand"].sort());
    });
  },
);
