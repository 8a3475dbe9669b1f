import { describe, expect, test } from "vitest";
import { locate } from "../../../firmware/blocks/table.ts";
import { ChainField, FIRST_LOG_CHAIN, RECORDS_CHAIN } from "../../../firmware/format/chain.ts";
import type { RecordInfo, Records, RecordsStatus, RecordValues } from "../../../firmware/records/api.ts";
import { open } from "../../../firmware/records/records.ts";
import type { Done, VarveError } from "../../../hal/errors.ts";
import { chipPage, type Medium, REAL_MEDIA, SMALL_MEDIA } from "../../../scripts/bench/cuts/media.ts";
import { Rig } from "../../../scripts/bench/cuts/rig.ts";
import { RowsModel } from "../../../scripts/bench/cuts/rows-model.ts";
import { ARRAY_TYPES, arrayOf, listAll, readAll, RecordsModel } from "./model.ts";
import { validPages } from "./raw-chip.ts";

const [NAND] = SMALL_MEDIA;
const withBlocks = (medium: Medium, blockCount: number): Medium => ({
  ...medium,
  options: { ...medium.options, blockCount },
});

function started(medium = NAND, ...others: RowsModel[]): { rig: Rig; model: RecordsModel; records: Records } {
  const model = new RecordsModel();
  const rig = new Rig(medium, [model, ...others]);
  rig.boot();
  return { rig, model, records: rig.store.records! };
}

const reboot = (rig: Rig): Records => (rig.reset(), rig.boot(), rig.store.records!);
const statusOf = (rig: Rig): RecordsStatus => rig.wait((done) => rig.store.records!.status(done));

function codeOf(rig: Rig, call: (done: Done<never>) => void): string | undefined {
  try {
    rig.wait(call);
  } catch (error) {
    return (error as VarveError).code ?? error;
  }
}

/** Creates records of that size until one is refused, and returns why. */
function fill(rig: Rig, model: RecordsModel, bytes: number): string | undefined {
  for (;;) {
    const count = model.content.size;
    const code = codeOf(rig, (done) =>
      done(void model.create(rig, `f${bytes}.${count}`, arrayOf(Uint8Array, bytes, count))),
    );
    if (code) return code;
  }
}

describe.each(REAL_MEDIA)("on $name", (medium) => {
  test("records of every type are found by id and name, whole and in part, after a reboot", () => {
    const { rig, model } = started(medium);
    ARRAY_TYPES.forEach((Type, at) => model.create(rig, Type.name, arrayOf(Type, 1 + 20 * at, at)));
    model.write(rig, "Float64Array", Float64Array.of(NaN, -0, Infinity), 120);
    const records = reboot(rig);
    expect(readAll(rig)).toEqual(model.content);
    ARRAY_TYPES.forEach(({ name }, at) => {
      const info = { id: at + 1, name, type: name, length: 1 + 20 * at };
      expect(rig.wait<RecordInfo>((done) => records.find(name, done))).toEqual(info);
      expect(rig.wait<RecordInfo>((done) => records.find(info.id, done))).toEqual(info);
      expect(rig.wait<RecordValues>((done) => records.read(name, at, 1 + 18 * at, done))).toEqual(
        model.content.get(name)!.slice(at, 1 + 19 * at),
      );
    });
  });

  test("the largest record is as documented, and can be updated", () => {
    const { rig, model, records } = started(medium);
    const largest = medium.name === "nor" ? 7608 : 63224;
    expect(statusOf(rig).largestBytes).toBe(largest);
    expect(codeOf(rig, (done) => records.create("x", new Uint8Array(largest), done))).toBe("RANGE");
    model.create(rig, "x", arrayOf(Uint8Array, largest - 1, 1));
    for (let turn = 0; turn < 4; turn++) model.write(rig, "x", arrayOf(Uint8Array, 3000, turn), 999 * turn);
    rig.check();
  });
});

test("a wrong call gets a named error, and nothing is written", () => {
  const { rig, model, records } = started();
  model.create(rig, "a", Int16Array.of(1, 2, 3));
  rig.pass(1000);
  const { programs } = rig.chip.counters;
  const two = Int16Array.of(7, 8);
  const calls: [string, (done: Done<never>) => void][] = [
    ["WRONG_TYPE", (done) => records.write("a", Uint16Array.of(1, 2, 3), done)],
    ["WRONG_TYPE", (done) => records.write("a", [1, 2, 3] as never, done)],
    ["WRONG_TYPE", (done) => records.write("a", undefined as never, done)],
    ["WRONG_TYPE", (done) => records.create("b", [1] as never, done)],
    ["WRONG_TYPE", (done) => records.create("b", { type: "Int64Array", length: 1 }, done)],
    ["RANGE", (done) => records.write("a", two, done)],
    ["RANGE", (done) => records.write("a", new Int16Array(0), 0, done)],
    ...[2, -1, 0.5, NaN, "1" as never].map((offset): (typeof calls)[0] => [
      "RANGE",
      (done) => records.write("a", two, offset, done),
    ]),
    ["RANGE", (done) => records.read("a", 2, 2, done)],
    ["RANGE", (done) => records.read("a", 0, 0, done)],
    ["RANGE", (done) => records.create("b", new Uint8Array(0), done)],
    ["RANGE", (done) => records.create("b", { type: "Int8Array", length: 1.5 }, done)],
    ["RANGE", (done) => records.list({ limit: 0 }, done)],
    ["EXISTS", (done) => records.create("a", two, done)],
    ["NOT_FOUND", (done) => records.read("b", done)],
    ["NOT_FOUND", (done) => records.write(2, two, done)],
    ["NOT_FOUND", (done) => records.delete("", done)],
    ["BAD_ARGUMENT", (done) => records.create("n".repeat(65), two, done)],
    ["BAD_ARGUMENT", (done) => records.create("\u20ac", two, done)],
    ["BAD_ARGUMENT", (done) => records.create(5 as never, two, done)],
    ["BAD_ARGUMENT", (done) => records.read(undefined as never, done)],
  ];
  expect(calls.map(([, call]) => codeOf(rig, call))).toEqual(calls.map(([code]) => code));
  expect(rig.chip.counters.programs).toBe(programs);
  rig.check();
});

test("calls run in order on copies of their arrays, and the seventeenth to wait is refused", () => {
  const { rig, records } = started();
  const values = Uint8Array.of(0);
  const ended: unknown[] = [];
  records.create("a", { type: "Uint8Array", length: 20 });
  for (let at = 0; at < 16; at++) {
    values[0] = at + 1;
    records.write("a", values, at, (error) => ended.push(error?.code ?? at));
  }
  rig.pass(1000);
  expect(ended).toEqual(["QUEUE_FULL", ...Array(15).keys()]);
  expect(readAll(rig).get("a")).toEqual(Uint8Array.from(Array(20).keys(), (at) => (at < 15 ? at + 1 : 0)));
  records.delete("b");
  rig.pass(1000);
  expect(rig.errors.map(({ code }) => code)).toEqual(["NOT_FOUND"]);
});

test("a read-only store gives its records, and a closed one refuses", () => {
  const { rig, model, records } = started();
  model.create(rig, "a", Uint8Array.of(1));
  const reader = rig.reader();
  expect(readAll(reader)).toEqual(model.content);
  expect(codeOf(reader, (done) => reader.store.records!.deleteAll(done))).toBe("READ_ONLY");
  expect(reader.chip.counters.programs + reader.chip.counters.erases).toBe(0);
  rig.close();
  expect(codeOf(rig, (done) => records.read("a", done))).toBe("READ_ONLY");
});

test("batches list every record once, and no id is given out twice", () => {
  const { rig, model } = started();
  for (let at = 1; at <= 60; at++) model.create(rig, `r${at}`, arrayOf(Uint8Array, 1 + (at % 30), at));
  for (let at = 3; at <= 60; at += 3) model.delete(rig, `r${at}`);
  reboot(rig);
  model.create(rig, "r61", Uint8Array.of(1));
  const ids = [...model.content.keys()].map((name) => Number(name.slice(1)));
  for (const limit of [1, 7, 100]) expect(listAll(rig, limit).map(({ id }) => id)).toEqual(ids);
  model.removeAll(rig, "deleteAll");
  reboot(rig);
  model.create(rig, "", Uint8Array.of(1));
  expect(listAll(rig)).toEqual([{ id: 62, name: "", type: "Uint8Array", length: 1 }]);
});

test("the capacity grows on request, is remembered, and has a limit", () => {
  const rig = new Rig(withBlocks(NAND, 40), []);
  const capacityWith = (capacityBytes?: number): unknown => {
    rig.reset();
    rig.boot();
    const code = codeOf(rig, (done) => open(rig.store, { capacityBytes }, done));
    if (!code) rig.wait((done) => rig.store.records!.create("", Uint8Array.of(1), (error) => done(error)));
    return code ?? statusOf(rig).capacityBytes;
  };
  expect([undefined, 8000, undefined, 4 * 3520 + 1, -1, 1].map(capacityWith)).toEqual([
    3520,
    3 * 3520,
    3 * 3520,
    "RANGE",
    "RANGE",
    3 * 3520,
  ]);
});

describe.each(SMALL_MEDIA)("on $name", (medium) => {
  test("a full store keeps what it has, and still updates and deletes", () => {
    const { rig, model } = started(medium);
    expect([1000, 300, 20].map((bytes) => fill(rig, model, bytes))).toEqual(["FULL", "FULL", "FULL"]);
    expect(statusOf(rig).usedBytes).toBe(statusOf(rig).capacityBytes);
    for (let turn = 0; turn < 150; turn++) {
      const [name, old] = [...model.content][(turn * turn) % model.content.size];
      model.write(rig, name, arrayOf(Uint8Array, old.length, turn));
    }
    model.delete(rig, "f1000.0");
    model.create(rig, "again", arrayOf(Uint8Array, 1000, 1));
    rig.check();
  });

  test("deleting all is one small write, and erasing all leaves no trace but keeps the log", () => {
    const rows = new RowsModel({ name: "rows", rows: 20 });
    const { rig, model } = started(medium, rows);
    const secret = Buffer.from("the secret key");
    const traces = (): number =>
      [...rig.chip.cells.written()].filter(([, { bytes }]) => bytes && Buffer.from(bytes).includes(secret))
        .length;
    model.create(rig, "key", Uint8Array.from(secret));
    for (let turn = 0; turn < 90; turn++) {
      model.write(rig, "key", Uint8Array.from(secret));
      rows.step(rig);
    }
    const head = rig.log.chains[RECORDS_CHAIN][ChainField.Head];
    model.removeAll(rig, "deleteAll");
    expect(rig.log.chains[RECORDS_CHAIN][ChainField.Head]).toBe(head + 2);
    expect(traces()).toBeGreaterThan(0);
    model.removeAll(rig, "eraseAll");
    expect(traces()).toBe(0);
    rig.flush();
    rig.check();
  });

  test("a log that has filled the chip and records at their capacity leave each other room", () => {
    for (const whenFull of ["roll-up", "stop"] as const) {
      const rows = new RowsModel({ name: "rows", rows: 40 });
      rows.streams.rows.whenFull = whenFull;
      const { rig, model } = started(medium, rows);
      rig.expected = whenFull === "stop" ? ["FULL"] : [];
      while (!rig.log.chains[FIRST_LOG_CHAIN][ChainField.First] && !rig.errors.length) rows.step(rig);
      expect(fill(rig, model, 700)).toBe("FULL");
      const { confirmed } = rows;
      for (let turn = 0; turn < 100; turn++) {
        model.write(rig, `f700.${turn % 2}`, arrayOf(Uint8Array, 700, turn));
        rows.step(rig);
      }
      if (whenFull === "roll-up") expect(rows.confirmed - confirmed).toBeGreaterThan(3800);
      rig.check();
    }
  });
});

test("one damaged page costs nothing and is mended; both copies are reported, never misread", () => {
  const { rig, model } = started();
  model.create(rig, "large", arrayOf(Uint8Array, 1000, 1));
  model.create(rig, "small", arrayOf(Uint8Array, 300, 2));
  const destroy = (...offsets: number[]): void => {
    const volume = rig.log;
    const pages = validPages(rig).find(({ length }) => length > 2)!;
    for (const offset of offsets) {
      const page = locate(volume, volume.chains[RECORDS_CHAIN], pages[offset].ordinal);
      rig.chip.destroyPage(chipPage(NAND, rig.chip, page));
    }
    reboot(rig);
  };
  for (const offset of [0, 2, 4]) {
    destroy(offset);
    expect(readAll(rig)).toEqual(model.content);
    expect(validPages(rig).flat()).toHaveLength(8);
  }
  destroy(2, 3);
  expect(codeOf(rig, (done) => rig.store.records!.read("large", done))).toBe("DAMAGED");
  model.write(rig, "large", arrayOf(Uint8Array, 1000, 3));
  rig.check();

  rig.close();
  destroy(0, 1);
  expect(rig.errors.map(({ code }) => code)).toEqual(["DAMAGED"]);
  expect(rig.wait<RecordValues>((done) => rig.store.records!.read("small", done))).toEqual(
    model.content.get("small"),
  );
});
