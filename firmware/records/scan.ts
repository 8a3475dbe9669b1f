// @module varve-records-scan cold
// Finds every sheet's valid version by reading the chain. No directory is stored.
import { type Done, fault } from "../../hal/errors.ts";
import { readChain, settle } from "../blocks/chain.ts";
import type { Page } from "../blocks/page.ts";
import { locate } from "../blocks/table.ts";
import { createChain, markStale } from "../blocks/volume.ts";
import { ChainField, RECORDS_CHAIN, RecordsField } from "../format/chain.ts";
import { Header } from "../format/page.ts";
import { Version } from "../format/records.ts";
import { report, useChip } from "../queue/queue.ts";
import { readNext } from "../runtime/numbers.ts";
import { after } from "../runtime/steps.ts";
import { MOST_BLOCK_PAGES, MOST_SHEETS, PART_OVERHEAD, type Shelf } from "./layout.ts";
import { claimBlocks, readPair } from "./sheet-reader.ts";

export function scan(shelf: Shelf, done: Done): void {
  const log = shelf.log;
  const flash = log.flash;
  const pagesPerBlock = flash.pagesPerBlock;
  const blockPages = (shelf.blockPages = Math.min(pagesPerBlock, MOST_BLOCK_PAGES));
  const blockBytes = ((shelf.partBytes = flash.pageBytes - PART_OVERHEAD) * blockPages) / 2;
  // With the blocks that collection needs, records take a quarter of the medium at most.
  const mostBytes = blockBytes * Math.min((2 * MOST_SHEETS) / blockPages, (flash.blockCount >> 3) - 1);
  if (!(shelf.wantedBytes > 0 && shelf.wantedBytes <= mostBytes)) {
    return done(fault("RANGE", "capacityBytes may be up to " + mostBytes));
  }
  if (!log.chains[RECORDS_CHAIN]) createChain(log, RECORDS_CHAIN)[RecordsField.Capacity] = 1;
  const chain = (shelf.chain = log.chains[RECORDS_CHAIN]);
  chain[RecordsField.Capacity] = Math.max(
    chain[RecordsField.Capacity],
    Math.ceil(shelf.wantedBytes / blockBytes),
  );
  const sheets = (chain[RecordsField.Capacity] * blockPages) / 2;
  const seen = new Uint8Array(sheets);
  const starts = (shelf.starts = new Float64Array(sheets).fill(Infinity));
  const parts = (shelf.parts = new Uint8Array(sheets));
  let newestEnd = chain[RecordsField.End];
  /** Nothing before this is valid. */
  let first = chain[ChainField.First];
  let isLost = false;

  const finish = (): void => {
    shelf.isScanned = true;
    shelf.recent = 0;
    claimBlocks(shelf);
    if (isLost) {
      log.damaged++;
      report(log, fault("DAMAGED", "records may be missing or older"));
    }
    done();
  };

  /** Looks at the version that ends at `end`, by its pair before `ordinal`: the last, unless that is lost. */
  const walkBack = (end: number, ordinal: number): void => {
    if (ordinal <= first) return finish();
    const visit = (page?: Page): void => {
      if (!page) {
        isLost = true;
        const offset = (ordinal - 2) % pagesPerBlock;
        return walkBack(end, ordinal - 2 - Math.max(0, offset - blockPages));
      }
      const version = page.list!;
      const start = version[Version.Start];
      const sheet = version[Version.Sheet];
      const previous = start - version[Version.Back];
      // Past lost pages, a version may also be one that a cut left unfinished.
      const counts = version[Version.End] === end || version[Version.End] <= ordinal;
      const adopt = (opening?: Page): void => {
        if (!opening) isLost = true;
        else if (!seen[sheet]++ && opening.at < opening.bytes.length) {
          starts[sheet] = start;
          parts[sheet] = (version[Version.End] - start) / 2;
        }
        walkBack(previous, previous);
      };
      if (counts) first = Math.max(first, start - version[Version.Reach]);
      if (!counts || seen[sheet]) walkBack(previous, previous);
      else if (page.header![Header.Ordinal] < start + 2) adopt(page);
      else readPair(shelf, start, sheet, after(done, adopt));
    };
    readPair(shelf, ordinal - 2, undefined, after(done, visit));
  };

  // The head moves past any page that a cut may have left blank but weak. If versions were found, the map records
  // them at once: the last page of the newest may be torn, and read well only today.
  const keep = (head: number, next: Done): void => {
    const isNews = newestEnd > chain[RecordsField.End] && !log.readOnly && !log.failure;
    chain[RecordsField.End] = newestEnd;
    chain[ChainField.Head] = head;
    chain[RecordsField.Boot] = chain[ChainField.Open] = 0;
    if (!isNews) return next();
    chain[RecordsField.Boot] = log.boots;
    chain[RecordsField.Since] = log.stamp;
    chain[ChainField.Open] = 1;
    markStale(log);
    // A chip that takes no more writes is still read.
    settle(log, () => next());
  };

  const walkAll = after(done, () => walkBack(chain[RecordsField.End], chain[RecordsField.End]));

  /** Reads on to the end of the head's block. Whatever lies in a later one, a map has recorded. */
  const rollForward = (ordinal: number, misses: number): void => {
    if (
      misses > 1 ||
      (ordinal > chain[ChainField.Head] && ordinal % blockPages === 0) ||
      locate(log, chain, ordinal) < 0
    ) {
      return useChip(log, (next) => keep(ordinal, next), walkAll);
    }
    const visit = (page: Page): void => {
      if (!page.header || page.header[Header.Stamp] <= chain[RecordsField.Since]) {
        return rollForward(ordinal + 1, page.blank || flash.medium === "sd" ? misses + 1 : 0);
      }
      const version = readNext(page);
      const isLast = version[Version.End] === ordinal + 1;
      newestEnd = isLast ? ordinal + 1 : version[Version.Start] - version[Version.Back];
      chain[RecordsField.LastId] = Math.max(chain[RecordsField.LastId], version[Version.LastId]);
      rollForward(ordinal + 1, 0);
    };
    useChip<Page>(log, (next) => readChain(log, chain, ordinal, next), after(done, visit));
  };

  if (chain[RecordsField.Boot] && chain[RecordsField.Boot] !== log.boots)
    rollForward(chain[ChainField.Head], 0);
  else walkAll();
}
