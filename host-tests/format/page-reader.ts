// Frames, lists, the map and the chains, as docs/format.md gives them. It shares no code with Varve.
import assert from "node:assert/strict";
import { crc32 } from "node:zlib";

/** The body of one frame, read from start to end. */
export class Body {
  private at = 0;

  constructor(private readonly bytes: Buffer) {}

  get hasMore() {
    return this.at < this.bytes.length;
  }

  get first() {
    return this.bytes[0];
  }

  take(length = this.bytes.length - this.at) {
    assert(this.at + length <= this.bytes.length, "a body ends early");
    return this.bytes.subarray(this.at, (this.at += length));
  }

  list(base?: number[]) {
    const length = this.number();
    if (length >= 0) return Array.from({ length }, () => this.number());
    return base!.map((number, at) => (at < -1 - length ? number : number + this.number()));
  }

  /** Up to an empty one. */
  lists() {
    const lists = [];
    for (let list; (list = this.list()).length;) lists.push(list);
    return lists;
  }

  private number() {
    for (let number = 0n, bits = 7; ; bits += 7) {
      const [byte] = this.take(1);
      number |= BigInt(byte & 127) << BigInt(bits - 7);
      if (byte < 128) return Number(BigInt.asIntN(bits, number));
    }
  }
}

function bodiesOf(bytes: Buffer): Body[] {
  const start = bytes[0] < 128 ? 1 : 2;
  const end = start + (start === 1 ? bytes[0] : (bytes[0] - 128) * 256 + bytes[1]);
  if (!(end > start && end + 4 <= bytes.length)) return [];
  if (crc32(bytes.subarray(0, end)) !== bytes.readUInt32LE(end)) return [];
  return [new Body(bytes.subarray(start, end)), ...bodiesOf(bytes.subarray(end + 4))];
}

export interface Page {
  header: number[];
  /** The first is just past the header. */
  bodies: Body[];
}

export type Chain = Record<
  "id" | "first" | "tail" | "head" | "open" | "stream" | "rule" | "kind" | "seq" | "note",
  number
>;

export class Volume {
  readonly chains: Chain[];
  private readonly table: number[];
  private readonly mapStamp: number;
  /** The rest of the map, from the streams on. */
  readonly rest: Body;
  /** Those of the store as a whole. */
  readonly counters: number[];
  readonly pagesPerBlock: number;
  private readonly pageBytes: number;
  private readonly id: number;
  private readonly born: number;

  constructor(
    private readonly image: Buffer,
    /** From one page to the next in the file. */
    private readonly stride: number,
  ) {
    this.pageBytes = Math.min(stride, 2048);
    let any;
    for (let number = 0; any?.header[4] !== -1; number++) {
      assert(number * stride < image.length, "no map page");
      any = this.page(number);
    }
    const [, pagesPerBlock, blockCount] = any.header.slice(9);
    this.pagesPerBlock = pagesPerBlock;

    const [anchor] = [0, 1, 2, 3, 4, 5]
      .map((block) => ({ block, header: this.pair(block * pagesPerBlock)?.header ?? [] }))
      .filter(({ header }) => header[4] === -1 && !(header[6] && header[7]))
      .sort((a, b) => b.header[2] - a.header[2]);
    this.id = anchor.header[1];
    let parts = this.newestMap(anchor.block, anchor.header[2] - 2);
    if (!parts[0].header[6]) parts = this.newestMap(parts[0].header[7], parts[0].header[8]);
    this.mapStamp = parts.at(-1)!.header[2];

    const whole = Buffer.concat(parts.map((part) => part.bodies[0].take()));
    const tableAt = whole.length - 2 * new Body(whole).list()[5];
    const map = (this.rest = new Body(whole.subarray(0, tableAt)));
    const volume = map.list();
    [this.born, this.counters] = [volume[0], volume.slice(6)];
    map.lists();
    this.chains = map.lists().map(([id, first, tail, head, , , , open, stream, rule, kind, seq, , note]) => {
      return { id, first, tail, head, open, stream, rule, kind, seq, note };
    });
    const table = Buffer.alloc(2 * blockCount);
    whole.copy(table, 0, tableAt);
    this.table = Array.from({ length: blockCount }, (_, block) => table.readUInt16LE(2 * block));
  }

  chainPage(chain: Chain, ordinal: number): Page | undefined {
    const { table, pagesPerBlock } = this;
    const place = Math.floor(ordinal / pagesPerBlock) % table.length;
    const block = table.indexOf(7 + chain.id * table.length + place);
    const page = block < 0 ? undefined : this.page(block * pagesPerBlock + (ordinal % pagesPerBlock));
    const [, id, stamp, , chainId, itsOrdinal] = page?.header ?? [];
    return id === this.id && stamp >= this.born && chainId === chain.id && itsOrdinal === ordinal
      ? page
      : undefined;
  }

  /** The pages that were added after the map. */
  latePages(chain: Chain): Page[] {
    const pages = [];
    for (let ordinal = chain.head, misses = 0; chain.open && misses < 2; ordinal++) {
      const page = this.chainPage(chain, ordinal);
      misses = page && page.header[2] > this.mapStamp ? 0 : misses + 1;
      if (!misses) pages.push(page!);
    }
    return pages;
  }

  private page(number: number): Page | undefined {
    const bodies = bodiesOf(this.image.subarray(number * this.stride).subarray(0, this.pageBytes));
    if (!bodies.length) return undefined;
    const header = bodies[0].list();
    assert(header[0] <= 2, "a newer format");
    return { header, bodies };
  }

  private pair(number: number) {
    return this.page(number + 1) ?? this.page(number);
  }

  /** Its parts, or the one page of a pointer. */
  private newestMap(block: number, since: number): Page[] {
    let newest: Page[] = [];
    let parts: Page[] = [];
    for (let at = 0; at < Math.min(this.pagesPerBlock, 256); at += 2) {
      const page = this.pair(block * this.pagesPerBlock + at);
      const [, id, stamp, , chain, part, count] = page?.header ?? [];
      if (chain !== -1 || id !== this.id || stamp <= since) continue;
      parts = [...parts.slice(0, part).filter(({ header }) => header[6] === count), page!];
      if (parts.length >= count) newest = parts;
    }
    return newest;
  }
}
