import assert from "node:assert/strict";
import { describe, expect, test } from "vitest";
import { ChainField, JOURNAL_CHAIN, LogField } from "../../../firmware/format/chain.ts";
import { Node } from "../../../firmware/format/node.ts";
import { Header, MAP_CHAIN } from "../../../firmware/format/page.ts";
import { unpack } from "../../../firmware/runtime/numbers.ts";
import { groupOf, openPage, rowsIn, streamName } from "../../../firmware/store/inspect.ts";
import type { Chip } from "../../../hal/fake/chips.ts";
import { chipPage, type Medium, SMALL_MEDIA } from "../../../scripts/bench/cuts/media.ts";
import { Rig } from "../../../scripts/bench/cuts/rig.ts";
import { RowsModel, type Workload } from "../../../scripts/bench/cuts/rows-model.ts";
import { WORKLOADS } from "../../../scripts/bench/cuts/scenarios.ts";

const DAMAGES: Record<string, (chip: Chip, page: number) => void> = {
  garbage: (chip, page) => chip.destroyPage(page),
  zeros: (chip, page) => chip.destroyPage(page, "zeros"),
  erased: (chip, page) => chip.destroyPage(page, "erased"),
  uncorrectable: (chip, page) => chip.setReadQuality(page, "uncorrectable"),
};

type Kind = "map" | "journal" | "rows" | "index" | "roll-ups" | "blank";

/** What a page held before the damage. */
interface Content {
  number: number;
  kind: Kind;
  /** "stream:seq" of each row, and of each request of raw bytes that has a piece there. */
  rows: Set<string>;
  rolledUp: number;
  /** The last of a chain that was not closed: damage to it looks like a torn write. */
  isNewest: boolean;
}

function contentOf(rig: Rig, number: number): Content {
  const { chains, flash } = rig.log;
  const bytes = rig.chip.peek(number).subarray(0, flash.pageBytes);
  const page = openPage(bytes);
  const content: Content = { number, kind: "blank", rows: new Set(), rolledUp: 0, isNewest: false };
  if (!page) return content;
  const { header } = page;
  const id = header[Header.Chain];
  if (id === MAP_CHAIN) return { ...content, kind: "map" };
  if (header[Header.Level]) return { ...content, kind: "index" };
  if (id & 1) return { ...content, kind: "roll-ups", rolledUp: unpack(page)[Node.Rows] };
  if (id !== JOURNAL_CHAIN) unpack(page);
  for (const { chain, seq, before } of rowsIn(page, rig.log.mostChannels)) {
    const stream = chains[chain][LogField.Stream];
    content.rows.add(`${streamName(rig.log, stream) ? stream : "bytes"}:${seq - before}`);
  }
  const isNewest = !rig.log.closed && header[Header.Ordinal] === chains[id][ChainField.Tail] - 1;
  return { ...content, kind: id === JOURNAL_CHAIN ? "journal" : "rows", isNewest };
}

/** Every page that has been written, and the blank one after each run of them. */
function pagesOf(rig: Rig): Content[] {
  const { blockCount, pagesPerBlock } = rig.log.flash;
  return Array.from({ length: blockCount * pagesPerBlock }, (_, page) =>
    contentOf(rig, chipPage(rig.medium, rig.chip, page)),
  ).filter(({ kind }, at, all) => kind !== "blank" || (at && all[at - 1].kind !== "blank"));
}

/** Each row found, by "name:number", with its "stream:seq". */
function survey(rig: Rig): { rows: Map<string, string>; rolledUp: number; damaged: number } {
  const reader = rig.reader();
  const found = { rows: new Map<string, string>(), rolledUp: 0, damaged: reader.store.status().damaged };
  for (const model of rig.models as RowsModel[]) {
    const { name, shape } = model.workload;
    const { numbers, seqs, report } = model.read(reader);
    const stream = shape === "bytes" ? shape : groupOf(reader.log, name).id;
    numbers.forEach((n, at) => found.rows.set(`${name}:${n}`, `${stream}:${seqs[at]}`));
    found.rolledUp += report.rolledUp?.rows ?? 0;
    found.damaged += report.damaged;
  }
  return found;
}

/** Returns the kinds of page whose loss cost rows, and those whose loss cost none. */
function destroyEach(start: Rig, pages: Content[]): { costly: Kind[]; free: Kind[] } {
  const whole = survey(start);
  const kinds = { costly: new Set<Kind>(), free: new Set<Kind>() };
  const damages = Object.keys(DAMAGES);
  pages.forEach((page, at) => {
    for (const how of page.kind === "map" && at % 16 < 2 ? damages : [damages[at % damages.length]]) {
      const where = `${how} in page ${page.number} (${page.kind})`;
      const rig = start.fork();
      DAMAGES[how](rig.chip, page.number);
      const left = survey(rig);
      const lost = [...whole.rows].filter(([row]) => !left.rows.has(row));
      const lostRollUps = whole.rolledUp - left.rolledUp;
      const isCostly = lost.length + lostRollUps > 0;
      kinds[isCostly ? "costly" : "free"].add(page.kind);
      for (const [row, place] of lost)
        assert(page.rows.has(place), `${where} lost ${row}, which is elsewhere`);
      assert(lostRollUps >= 0 && lostRollUps <= page.rolledUp, `${where} lost ${lostRollUps} rolled-up rows`);
      assert(!isCostly || page.isNewest || left.damaged, `${where} lost rows without a word`);

      const offered = (rig.models as RowsModel[]).map((model) => model.offered);
      rig.boot();
      rig.pass(1000);
      rig.work();
      rig.flush();
      rig.reset();
      const later = survey(rig);
      const added = (rig.models as RowsModel[]).reduce(
        (sum, model, at) => sum + model.offered - offered[at],
        0,
      );
      const total = (found: typeof left): number => found.rows.size + found.rolledUp;
      assert.equal(total(later), total(left) + added, `After ${where}, logging lost or doubled rows`);
    }
  });
  return { costly: [...kinds.costly].sort(), free: [...kinds.free].sort() };
}

function started(medium: Medium, ...workloads: Workload[]): Rig {
  const rig = new Rig(
    medium,
    workloads.map((workload) => new RowsModel(workload)),
  );
  rig.boot();
  return rig;
}

const { mixed, paged, ruled, bytes } = WORKLOADS;

describe.each(SMALL_MEDIA)("destroying any one page of $name loses at most its rows", (medium) => {
  test.each(["a power cut", "a close"])("after %s", (ending) => {
    const rig = started(medium, mixed, { ...ruled, rows: 8 }, bytes);
    rig.work(4);
    rig.reset();
    rig.boot();
    rig.work(9);
    if (ending === "a close") rig.close();
    else rig.flush();
    rig.reset();
    const { costly, free } = destroyEach(rig, pagesOf(rig));
    expect(costly).toEqual(ending === "a close" ? ["rows"] : ["journal", "rows"]);
    expect(free).toEqual(expect.arrayContaining(["blank", "map"]));
  });

  test("on a full medium", () => {
    const rig = started(medium, paged);
    rig.workUntil(() => rig.log.chains[3]?.[ChainField.Tail] > 2);
    rig.flush();
    rig.reset();
    // Its pages of rows are much alike, and each trial reads them all.
    const pages = pagesOf(rig).filter(
      ({ kind }, at) => (kind !== "rows" && kind !== "index") || at % 9 === 0,
    );
    const { costly, free } = destroyEach(rig, pages);
    expect(costly).toEqual(["journal", "roll-ups", "rows"]);
    expect(free).toEqual(expect.arrayContaining(["index", "map"]));
  });
});
