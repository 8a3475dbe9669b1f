// A board's store at one instant, and a copy of it on the host that the firmware can mount.
import { ChainField, JOURNAL_CHAIN } from "../../firmware/format/chain.ts";
import { THE_MAP } from "../../firmware/format/link.ts";
import { Use } from "../../firmware/format/map.ts";
import { restOf } from "../../firmware/runtime/numbers.ts";
import {
  type ChainInfo,
  chainsOf,
  commit,
  createVolume,
  decodeMap,
  infoOf,
  locate,
  type Volume,
} from "../../firmware/store/inspect.ts";
import type { Done } from "../../hal/errors.ts";
import { VirtualClock } from "../../hal/fake/clock.ts";
import type { Flash, PageNumber } from "../../hal/flash.ts";
import { byName, E } from "../../hal/natives.ts";
import { StoreReader } from "../image/store-reader.ts";
import { type Geometry, geometryOf } from "./geometry.ts";
import type { Link, Transferred } from "./transfer.ts";

/** A page's bytes, which may stop short of its end. Nothing for a blank page. */
export type Pages = (chain: number, ordinal: number) => Uint8Array | undefined;

interface Replica {
  flash: Flash;
  clock: VirtualClock;
  /** A whole page, or nothing if it is blank. */
  peek(page: PageNumber): Uint8Array | undefined;
  /** No block from this one on holds anything. */
  usedBlocks: number;
}

export class Snapshot {
  /** By id, with holes. */
  readonly chains: ChainInfo[];
  /** The store with no page in it: its streams, its schemas and its counts. */
  readonly outline: StoreReader;

  private constructor(
    readonly geometry: Geometry,
    private readonly map: Transferred,
  ) {
    this.chains = chainsOf(this.volumeOn(geometry as Flash, new VirtualClock()));
    this.outline = this.mount(() => undefined, { [JOURNAL_CHAIN]: Infinity });
  }

  static async take(link: Link): Promise<Snapshot> {
    return new Snapshot(await geometryOf(link.session, "varve.flash"), await link.transfer(THE_MAP));
  }

  get storeId(): number {
    return this.outline.store.status().id;
  }

  /** False once the store has been cleared, or the card changed. */
  isSameStore({ volume, born }: Transferred): boolean {
    return volume === this.map.volume && born === this.map.born;
  }

  equals({ map }: Snapshot): boolean {
    return map.stamp === this.map.stamp && map.bytes.equals(this.map.bytes);
  }

  /** The pages that mounting and reading a chain can touch, from `first` on. */
  *ordinals(chain: ChainInfo, first = 0): Generator<number> {
    for (let ordinal = Math.max(first, chain.first); ordinal < chain.tail; ordinal++) yield ordinal;
    // A page of rows that waits to be written again.
    if (chain.requeued > chain.tail) yield chain.requeued - 1;
  }

  /** Only the newest page of a journal on NOR can still change. */
  isFinal(chain: ChainInfo, ordinal: number): boolean {
    return this.geometry.medium !== "nor" || chain.id !== JOURNAL_CHAIN || ordinal < chain.tail - 1;
  }

  /** `firsts` makes chains, by id, start at a later page. */
  mount(pages: Pages, firsts: Record<number, number>): StoreReader {
    const { flash, clock } = this.replica(pages, firsts);
    return StoreReader.mount(flash, clock);
  }

  /** Every page lies where it does on the board. The map is written anew, by the firmware's own code. */
  replica(pages: Pages, firsts: Record<number, number> = {}): Replica {
    const { pageBytes, pagesPerBlock, medium } = this.geometry;
    const clock = new VirtualClock();
    const mapPages = new Map<PageNumber, Uint8Array>();
    const blocks = new Map<number, { id: number; start: number }>();
    const blank = (): Uint8Array => new Uint8Array(pageBytes).fill(medium === "sd" ? 0 : 255);
    const succeed = (done: Done): void => void clock.later(done, 0);

    function peek(page: PageNumber): Uint8Array | undefined {
      const block = blocks.get(Math.floor(page / pagesPerBlock));
      const bytes = block ? pages(block.id, block.start + (page % pagesPerBlock)) : mapPages.get(page);
      if (!bytes?.length) return undefined;
      const whole = blank();
      whole.set(bytes);
      return whole;
    }
    const flash: Flash = {
      ...this.geometry,
      corrected: 0,
      open: succeed,
      read: (page, done) => succeed(() => done(null, peek(page) ?? blank())),
      program(page, _offset, data, done) {
        mapPages.set(page, E.toUint8Array(E.toString(data)));
        succeed(done);
      },
      erase: (_block, done) => succeed(done),
      sleep() {},
    };

    const volume = this.volumeOn(flash, clock);
    volume.chains.forEach((chain) => {
      const { id, first, tail, head } = infoOf(chain);
      const kept = (chain[ChainField.First] = Math.max(first, Math.min(firsts[id] ?? 0, tail)));
      for (let start = kept - (kept % pagesPerBlock); start < head; start += pagesPerBlock)
        blocks.set(locate(volume, chain, start) / pagesPerBlock, { id, start });
    });
    const { table } = volume;
    volume.map = { block: table.indexOf(table.includes(Use.Map) ? Use.Map : Use.Anchor), wear: 0, page: 0 };
    volume.unpointed = volume.stamp;
    clock.wait((done) => commit(volume, done));
    return {
      flash,
      clock,
      peek,
      usedBlocks: 1 + table.findLastIndex((use) => use !== Use.Free && use !== Use.Bad),
    };
  }

  private volumeOn(flash: Flash, clock: VirtualClock): Volume {
    const volume = createVolume(flash, clock);
    const rest = E.toString(restOf(decodeMap(volume, this.map.bytes)));
    return Object.assign(volume, {
      id: this.map.volume,
      stamp: this.map.stamp,
      describe: byName(() => rest),
    });
  }
}
