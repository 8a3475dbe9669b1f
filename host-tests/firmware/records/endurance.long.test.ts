import { expect, test } from "vitest";
import { ChainField, FIRST_LOG_CHAIN } from "../../../firmware/format/chain.ts";
import type { RecordValues } from "../../../firmware/records/api.ts";
import { level } from "../../../firmware/wear/wear.ts";
import { seededRandom } from "../../../hal/fake/random.ts";
import type { Medium } from "../../../scripts/bench/cuts/media.ts";
import { Rig } from "../../../scripts/bench/cuts/rig.ts";
import { RowsModel } from "../../../scripts/bench/cuts/rows-model.ts";
import { openRecords } from "./model.ts";

const UPDATES = 100_000;
const UPDATES_PER_ROW = 3;
const MEDIUM: Medium = {
  name: "sd",
  chip: "sd",
  options: { blockCount: 16, pageBytes: 512 },
  narrow: { pagesPerBlock: 64, pageBytes: 512 },
};

test("the newest confirmed of 100,000 updates wins, through reboots and cuts, beside a running log", () => {
  const rows = new RowsModel({ name: "rows", deadline: "300ms" });
  const rig = new Rig(MEDIUM, [rows]);
  const random = seededRandom(6);
  const read = (): number[] => [...rig.wait<RecordValues>((done) => openRecords(rig).read("count", done))];
  const ends = { cut: 0, closed: 0, reset: 0 };
  let confirmed = 0;
  let updates = 0;

  rig.boot();
  rig.wait((done) => openRecords(rig).create("count", Int32Array.of(0, ~0), (error) => done(error)));
  rig.reset();
  while (updates < UPDATES) {
    const end = (["cut", "cut", "closed", "reset"] as const)[Math.floor(random() * 4)];
    rig.boot();
    level(rig.store, { life: 400 });
    const [found, check] = read();
    // The update that a cut ended may have got there.
    expect([confirmed, confirmed + 1]).toContain(found);
    expect(check).toBe(~found);
    confirmed = found;

    let left = end === "cut" ? Infinity : Math.floor(random() * 600);
    if (end === "cut") rig.cutInWrite(1 + Math.floor(random() * 1200));
    rig.untilCut(() => {
      for (; left > 0; left--, confirmed++, updates++) {
        if (updates % UPDATES_PER_ROW === 0) rows.offer(rig, updates % 60 === 0);
        rig.wait((done) =>
          rig.store.records!.write("count", Int32Array.of(confirmed + 1, ~(confirmed + 1)), done),
        );
      }
      if (end === "closed") rig.close();
    });
    ends[end]++;
    if (random() < 0.5) rig.chip.decay();
    if (end !== "closed") rig.check(false);
  }
  rig.check();
  expect(Math.min(...Object.values(ends))).toBeGreaterThan(50);
  expect(rows.confirmed).toBeGreaterThan((0.7 * UPDATES) / UPDATES_PER_ROW);
  expect(rig.log.chains[FIRST_LOG_CHAIN][ChainField.First]).toBeGreaterThan(0);
});
