// The two invariants of the eMote's DataStore, on the raw chip.
import { describe, expect, test } from "vitest";
import { locate } from "../../../firmware/blocks/table.ts";
import { ChainField, RECORDS_CHAIN } from "../../../firmware/format/chain.ts";
import { CUT_OUTCOMES } from "../../../hal/fake/chips.ts";
import { seededRandom } from "../../../hal/fake/random.ts";
import { SMALL_MEDIA } from "../../../scripts/bench/cuts/media.ts";
import { Rig } from "../../../scripts/bench/cuts/rig.ts";
import { RecordsModel } from "./model.ts";
import { rawBytes, rawContent, rawPage, validPages } from "./raw-chip.ts";

type Kind = "valid" | "invalid" | "padding" | "unused";

/** Throws for a page of the records' blocks that is of no kind. With `mayBeTorn`, garbage counts as invalid. */
function kindsOf(rig: Rig, mayBeTorn: boolean): Kind[] {
  const volume = rig.log;
  const { pagesPerBlock, medium } = volume.flash;
  const chain = volume.chains[RECORDS_CHAIN];
  const valid = new Set(validPages(rig).flatMap((pages) => pages.map((page) => page.ordinal)));
  const end = Math.ceil(chain[ChainField.Head] / pagesPerBlock) * pagesPerBlock;
  for (const ordinal of valid)
    expect(ordinal >= chain[ChainField.First] && ordinal < chain[ChainField.Head]).toBe(true);

  return Array.from({ length: end - chain[ChainField.First] }, (_, offset): Kind => {
    const ordinal = chain[ChainField.First] + offset;
    const number = locate(volume, chain, ordinal);
    const page = rawPage(rig, number);
    if (page?.ordinal === ordinal && ordinal < chain[ChainField.Head]) {
      expect(Math.floor((page.end - 1) / pagesPerBlock)).toBe(Math.floor(page.start / pagesPerBlock));
      return valid.has(ordinal) ? "valid" : "invalid";
    }
    // A card needs no erase, so there a page of an earlier use is as good as blank.
    const isBlank =
      medium === "sd" ? page?.ordinal !== ordinal : rawBytes(rig, number).every((byte) => byte === 255);
    if (isBlank) return ordinal < chain[ChainField.Head] ? "padding" : "unused";
    expect(mayBeTorn && ordinal < chain[ChainField.Head], `page ${ordinal} is of no kind`).toBe(true);
    return "invalid";
  });
}

/** Holds each block against the second invariant, at the moment when its first page is written. */
function watchFreshBlocks(rig: Rig, onErase: (block: number) => void = () => {}): void {
  const { chip } = rig;
  rig.watch = (kind, page) => {
    if (kind === "erase") onErase(page / chip.pagesPerBlock);
    if (kind !== "program" || page % chip.pagesPerBlock || chip.medium === "sd") return;
    const pages = Array.from({ length: 16 }, (_, offset) => Buffer.from(chip.peek(page + offset)));
    expect(pages.every((bytes) => bytes.equals(Buffer.alloc(bytes.length, 255)))).toBe(true);
  };
}

describe.each(SMALL_MEDIA)("on $name", (medium) => {
  test("every page is valid, invalid, padding or unused, and a scan alone finds the records", () => {
    const model = new RecordsModel();
    const rig = new Rig(medium, [model]);
    const random = seededRandom(5);
    const seen = new Set<Kind>();
    for (let round = 0; round < 24; round++) {
      const isCut = round >= 12;
      if (isCut) rig.cutInWrite(1 + Math.floor(random() * 30));
      if (isCut) expect(rig.untilCut(() => rig.workUntil(() => false))).toBe(true);
      if (isCut || !round) rig.boot();
      watchFreshBlocks(rig);
      rig.work(3);
      for (const kind of kindsOf(rig, isCut)) seen.add(kind);
      if (!isCut) expect(rawContent(rig)).toEqual(model.content);
    }
    expect([...seen].sort()).toEqual(["invalid", "padding", "unused", "valid"]);
  });
});

describe.each(SMALL_MEDIA.filter(({ chip }) => chip !== "sd"))("on $name", (medium) => {
  test("a block whose erase was torn is erased again before use", () => {
    const start = new Rig(medium, [new RecordsModel()]);
    start.boot();
    start.workUntil(() => start.store.status().wear > 2);
    start.reset();
    for (const outcome of CUT_OUTCOMES[start.chip.medium]) {
      const rig = start.fork();
      let torn = -1;
      let isErasedAgain = false;
      rig.boot();
      rig.watch = (kind, page) => {
        if (kind !== "erase") return;
        torn = page / rig.chip.pagesPerBlock;
        rig.chip.cutAt(rig.chip.medium === "nand" ? 2 : 1, outcome);
      };
      rig.untilCut(() => rig.workUntil(() => false));
      expect(rig.chip.lastCut).toEqual({ kind: "erase", outcome });
      watchFreshBlocks(rig, (block) => (isErasedAgain ||= block === torn));
      const watch = rig.watch!;
      let isUsed = false;
      rig.watch = (kind, page) => {
        watch(kind, page);
        if (kind === "program" && page === torn * rig.chip.pagesPerBlock) isUsed = true;
      };
      rig.boot();
      rig.workUntil(() => isUsed);
      expect(isErasedAgain).toBe(true);
      rig.check();
    }
  });
});
