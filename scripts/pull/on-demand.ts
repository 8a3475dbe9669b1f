// A board's store, read on the host. Only the pages that a query turns to cross the link, and each only once.
import { JOURNAL_CHAIN } from "../../firmware/format/chain.ts";
import type { Flash } from "../../hal/flash.ts";
import { Failure } from "../cli/errors.ts";
import { StoreReader } from "../image/store-reader.ts";
import { Snapshot } from "../link/snapshot.ts";
import type { Link } from "../link/transfer.ts";
import { fetchPage, flush, MOST_JOURNAL_PAGES } from "./fetch.ts";

/** How often the board may drop a page that mounting needs before it has been fetched. */
const MOST_OVERTAKEN = 5;

type Place = [chain: number, ordinal: number];

class FetchedPages {
  private readonly held = new Map<string, Uint8Array>();
  /** The first page that has been looked for in vain since `takeMissing`. */
  private missing?: Place;

  constructor(
    private readonly link: Link,
    readonly snapshot: Snapshot,
  ) {}

  readonly get = (...place: Place): Uint8Array | undefined => {
    const bytes = this.held.get(place.join());
    // Past its tail, a chain's block is blank, but for a page that waits to be written again.
    const { tail, requeued } = this.snapshot.chains[place[0]];
    if (!bytes && (place[1] < tail || place[1] === requeued - 1)) this.missing ??= place;
    return bytes;
  };

  takeMissing(): Place | undefined {
    const { missing } = this;
    this.missing = undefined;
    return missing;
  }

  /** False if the board has dropped it. */
  async fetch(place: Place): Promise<boolean> {
    const bytes = await fetchPage(this.link, this.snapshot, ...place);
    if (bytes) this.held.set(place.join(), bytes);
    return !!bytes;
  }
}

/** Mounting cannot wait for a page, so it is tried until it lacks none. Nothing if the board has dropped one. */
async function mount(pages: FetchedPages): Promise<StoreReader | undefined> {
  const { snapshot } = pages;
  for (const ordinal of snapshot.ordinals(snapshot.chains[JOURNAL_CHAIN]))
    if (!(await pages.fetch([JOURNAL_CHAIN, ordinal]))) return undefined;

  for (;;) {
    const { flash, clock, peek } = snapshot.replica(pages.get);
    const waiting: [Place, read: () => void][] = [];
    let reader: StoreReader | undefined;
    const read: Flash["read"] = (page, ...rest) => {
      peek(page);
      const place = pages.takeMissing();
      if (place) waiting.push([place, () => flash.read(page, ...rest)]);
      else flash.read(page, ...rest);
    };
    async function supply(): Promise<boolean> {
      const [place, read] = waiting.shift() ?? [];
      if (!place) return false;
      if (!(await pages.fetch(place)))
        throw new Failure("The board rolled up its oldest rows during the query. Run it again");
      read!();
      return true;
    }

    try {
      reader = StoreReader.mount({ ...flash, read }, clock, supply);
    } catch (error) {
      if (!waiting.length) throw error;
    }
    if (reader) return reader;
    if (!(await pages.fetch(waiting[0][0]))) return undefined;
  }
}

/** It has every row that was logged before the call. */
export async function readerOnDemand(link: Link, warn: (line: string) => void): Promise<StoreReader> {
  await flush(link, warn);
  for (let tries = 0; tries <= MOST_OVERTAKEN; tries++) {
    const snapshot = await Snapshot.take(link);
    const { first, tail } = snapshot.chains[JOURNAL_CHAIN];
    const isLong = !tries && tail - first > MOST_JOURNAL_PAGES;
    const reader = isLong ? undefined : await mount(new FetchedPages(link, snapshot));
    if (reader) return reader;
    await link.shortenJournal();
  }
  throw new Failure("The board writes faster than this link carries its pages. Use a faster link");
}
